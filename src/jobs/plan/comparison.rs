//! Holds a plan against masts that do not move, each at the stops that suit it best.

use anyhow::Result;
use viewcast::{
    Pointing, ViewScorer,
    mast::{self, Metric, Plan},
};

use super::{Forecast, Job, search::Found};
use crate::jobs::Listener;

/// Two forecasts of one drive differ by about this share, so a smaller gain is none.
const MIN_GAIN: f64 = 0.03;
const COMPARING: &str = "comparing";

pub struct Comparison {
    pub planned: Forecast,
    /// The starting pointing, at its best stops for drift.
    pub fixed: Forecast,
    /// The same at its best stops for J_E, unless the plan is for drift.
    pub fixed_by_error: Option<Forecast>,
    /// The best single pointing, unless the search was stopped.
    pub best_fixed: Option<Forecast>,
}

impl Comparison {
    /// If the plan does no better by its own metric than holding still, holding still becomes the plan.
    pub fn make(job: &Job, scorer: &mut ViewScorer, found: &mut Found, listener: &dyn Listener) -> Result<Self> {
        let metric = found.metric;
        let start = job.config.start_pointing();
        let forecast =
            |scorer: &mut ViewScorer, plan: &Plan| Forecast::along(scorer, &plan.steps, metric, &job.config, listener);
        let mut planned = forecast(scorer, &found.plan)?;

        let held = hold(job, scorer, Metric::Drift, start, listener)?;
        let fixed = forecast(scorer, &held)?;
        let held_by_error = match metric {
            Some(Metric::Drift) => None,
            _ => Some(hold(job, scorer, Metric::ExpectedError, start, listener)?),
        };
        let fixed_by_error = held_by_error.as_ref().map(|plan| forecast(scorer, plan)).transpose()?;

        let better = match metric {
            Some(Metric::Drift) => (fixed.drift.expected() < planned.drift.expected()).then_some(held),
            Some(Metric::ExpectedError) => held_by_error.filter(|held| held.cost < found.plan.cost),
            _ => None,
        };
        if let Some(held) = better
            && mast::can_hold_start(&job.path, job.config.camera.height_m, &job.config.mast_settings())?
        {
            planned = forecast(scorer, &held)?;
            found.plan.steps = held.steps;
            found.plan.cost = held.cost;
        }

        let mut best_fixed = None;
        if found.stopped.is_none() {
            let pointing = best_pointing(job, scorer, listener)?;
            let held = hold(job, scorer, Metric::Drift, pointing, listener)?;
            best_fixed = Some(forecast(scorer, &held)?);
        }
        // Pointings were compared on only some steps, and the starting one is a single pointing too.
        let best_fixed =
            best_fixed.map(|best| if best.drift.expected() < fixed.drift.expected() { best } else { fixed.clone() });
        Ok(Self { planned, fixed, fixed_by_error, best_fixed })
    }

    /// The share of the starting pointing's drift that the plan saves.
    pub fn gain(&self) -> f64 {
        self.gain_over(&self.fixed)
    }

    fn gain_over(&self, baseline: &Forecast) -> f64 {
        let drift = baseline.drift.expected();
        // Waiting in one place leaves none.
        if drift > 0.0 { 1.0 - self.planned.drift.expected() / drift } else { 0.0 }
    }

    /// Whether moving the mast beats every fixed one.
    pub fn planning_helps(&self) -> bool {
        self.gain_over(self.best_fixed.as_ref().unwrap_or(&self.fixed)) > MIN_GAIN
    }

    /// What moving the mast is worth here, in a sentence or two.
    pub fn verdict(&self) -> String {
        let held = "the mast held as it starts";
        let mut verdict = match self.gain() {
            gain if gain > MIN_GAIN => format!("The plan drifts {:.0}% less than {held}.", 100.0 * gain),
            gain if gain < -MIN_GAIN => format!("The plan drifts {:.0}% more than {held}.", -100.0 * gain),
            _ => format!("Planning gains nothing here over {held}."),
        };
        let Some(best) = self.best_fixed.as_ref().filter(|best| best.views != self.fixed.views) else { return verdict };
        let camera = format!("a camera fixed at {}", best.pointing());
        verdict += &match self.gain_over(best) {
            gain if gain > MIN_GAIN => format!(" It drifts {:.0}% less than {camera}.", 100.0 * gain),
            gain if gain < -MIN_GAIN => {
                format!(" You would do better with {camera}, which drifts {:.0}% less.", 100.0 * gain / (gain - 1.0))
            }
            _ => format!(" You would do as well with {camera}."),
        };
        verdict
    }
}

fn hold(
    job: &Job,
    scorer: &mut ViewScorer,
    metric: Metric,
    pointing: Pointing,
    listener: &dyn Listener,
) -> Result<Plan> {
    let settings = job.config.mast_settings();
    let height = job.config.camera.height_m;
    Ok(mast::hold(&mut metric.cost(scorer), &job.path, height, pointing, &settings, &mut *listener.task(COMPARING))?)
}

fn best_pointing(job: &Job, scorer: &mut ViewScorer, listener: &dyn Listener) -> Result<Pointing> {
    let settings = job.config.mast_settings();
    let height = job.config.camera.height_m;
    Ok(mast::best_pointing(
        &mut Metric::Drift.cost(scorer),
        &job.path,
        height,
        &settings,
        &mut *listener.task(COMPARING),
    )?)
}
