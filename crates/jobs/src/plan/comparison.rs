//! Holds a plan against masts that do not move, each at the stops that suit it best.

use anyhow::Result;
use viewcast_core::{Pointing, Progress};
use viewcast_engine::ViewScorer;
use viewcast_planners::{
    PlanError,
    mast::{self, Cost, Metric, Plan},
};

use super::{Forecast, Job, Scoring, search::Found};
use crate::common::Listener;

/// Two forecasts of one drive differ by about this share over the root of its steps, so a smaller gain is none.
const SCATTER: f64 = 0.3;
const MIN_GAIN: f64 = 0.03;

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
    pub fn make(
        job: &Job,
        scorer: &mut ViewScorer,
        scoring: Scoring<'_>,
        found: &mut Found,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let metric = found.metric;
        let start = job.config.start_pointing();
        let mut baselines = Baselines { job, scorer, scoring, metric, listener };
        let mut planned = baselines.forecast(&found.plan)?;

        let held = baselines.hold(Metric::Drift, start)?;
        let fixed = baselines.forecast(&held)?;
        let held_by_error =
            (metric != Some(Metric::Drift)).then(|| baselines.hold(Metric::ExpectedError, start)).transpose()?;
        let fixed_by_error = held_by_error.as_ref().map(|plan| baselines.forecast(plan)).transpose()?;

        let better = match metric {
            Some(Metric::Drift) => (fixed.drift.expected() < planned.drift.expected()).then_some(held),
            Some(Metric::ExpectedError) => {
                let rank = |forecast: &Forecast| (forecast.failed(), forecast.error());
                held_by_error.filter(|_| fixed_by_error.as_ref().is_some_and(|fixed| rank(fixed) < rank(&planned)))
            }
            _ => None,
        };
        if let Some(held) = better
            && mast::can_hold_start(&job.path, job.config.camera_height(), &job.config.mast_settings())?
        {
            planned = fixed_by_error.as_ref().unwrap_or(&fixed).clone();
            found.plan.steps = held.steps;
            found.plan.cost = held.cost;
        }

        let best_fixed = found.stopped.is_none().then(|| baselines.best_fixed(&fixed)).transpose()?;
        Ok(Self { planned, fixed, fixed_by_error, best_fixed })
    }

    /// The share of the starting pointing's drift that the plan saves.
    pub fn gain(&self) -> f64 {
        self.gain_over(&self.fixed)
    }

    fn gain_over(&self, baseline: &Forecast) -> f64 {
        let drift = baseline.drift.expected();
        // A path that only waits has no drift to divide by.
        if drift > 0.0 { 1.0 - self.planned.drift.expected() / drift } else { 0.0 }
    }

    fn min_gain(&self) -> f64 {
        MIN_GAIN.max(SCATTER / (self.planned.steps.len() as f64).sqrt())
    }

    /// Whether moving the mast beats every fixed one.
    pub fn planning_helps(&self) -> bool {
        self.gain_over(self.best_fixed.as_ref().unwrap_or(&self.fixed)) > self.min_gain()
    }

    /// What moving the mast is worth here, in a sentence or two.
    pub fn verdict(&self) -> String {
        let held = "the mast held as it starts";
        let mut verdict = match self.gain() {
            gain if gain > self.min_gain() => format!("The plan drifts {:.0}% less than {held}.", 100.0 * gain),
            gain if gain < -self.min_gain() => format!("The plan drifts {:.0}% more than {held}.", -100.0 * gain),
            _ => format!("Planning gains nothing here over {held}."),
        };
        let Some(best) = self.best_fixed.as_ref().filter(|best| best.views != self.fixed.views) else { return verdict };
        let camera = format!("a camera fixed at {}", best.pointing());
        verdict += &match self.gain_over(best) {
            gain if gain > self.min_gain() => format!(" It drifts {:.0}% less than {camera}.", 100.0 * gain),
            gain if gain < -self.min_gain() => {
                format!(" You would do better with {camera}, which drifts {:.0}% less.", 100.0 * gain / (gain - 1.0))
            }
            _ => format!(" You would do as well with {camera}."),
        };
        verdict
    }
}

/// Finds and scores the baselines.
struct Baselines<'a, 'b> {
    job: &'a Job,
    scorer: &'a mut ViewScorer,
    scoring: Scoring<'b>,
    /// The one that chose the plan.
    metric: Option<Metric>,
    listener: &'a dyn Listener,
}

impl Baselines<'_, '_> {
    fn forecast(&mut self, plan: &Plan) -> Result<Forecast> {
        Forecast::along(self.scorer, &plan.steps, self.metric, &self.job.config, self.listener)
    }

    fn hold(&mut self, metric: Metric, pointing: Pointing) -> Result<Plan> {
        let Job { path, config, .. } = self.job;
        let settings = config.mast_settings();
        self.search(metric, |cost, task| mast::hold(cost, path, config.camera_height(), pointing, &settings, task))
    }

    fn best_fixed(&mut self, starting: &Forecast) -> Result<Forecast> {
        let Job { path, config, .. } = self.job;
        let settings = config.mast_settings();
        let pointing = self.search(Metric::Drift, |cost, task| {
            mast::best_pointing(cost, path, config.camera_height(), &settings, task)
        })?;
        let held = self.hold(Metric::Drift, pointing)?;
        let best = self.forecast(&held)?;
        // Pointings were compared on only some steps, and the starting one is a single pointing too.
        Ok(if best.drift.expected() < starting.drift.expected() { best } else { starting.clone() })
    }

    /// Whoever scored the plan for drift scores these steps too.
    fn search<T>(
        &mut self,
        metric: Metric,
        work: impl FnOnce(&mut dyn Cost, &mut dyn Progress) -> Result<T, PlanError>,
    ) -> Result<T> {
        let mut task = self.listener.task("comparing");
        let mut here = metric.cost(self.scorer);
        Ok(match &mut self.scoring {
            // A cluster's cost leaves the price of a failed step to the job, and in drift no step fails.
            Scoring::Elsewhere(cost) if metric == Metric::Drift && self.metric == Some(metric) => {
                work(*cost, &mut *task)
            }
            _ => work(&mut here, &mut *task),
        }?)
    }
}
