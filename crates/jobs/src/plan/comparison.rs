//! Compares the mast plan of `viewcast plan` with baselines whose mast is fixed, by their forecast odometry drift. Each
//! baseline chooses its own best places to stop for images. J_E is the expected odometry error of one step.

use std::f64::consts::PI;

use anyhow::Result;
use viewcast_core::{Path, Pointing, Progress};
use viewcast_engine::ViewScorer;
use viewcast_planners::{
    PlanError,
    mast::{self, Cost, MastSettings, Metric, Plan, Steering},
};

use super::{
    forecast::Forecast,
    problem::Problem,
    search::{Scoring, Solution},
};
use crate::{
    common::Listener,
    config::{Config, Steer},
};

/// Two forecasts of one drive differ by about this fraction, divided by the square root of its number of steps. A
/// smaller gain is only noise.
const FORECAST_NOISE: f64 = 0.3;
const MIN_GAIN: f64 = 0.03;

pub struct Comparison {
    pub steer: Steer,
    pub planned: Forecast,
    /// The mast fixed at its starting angles, the body facing along its path, or the first fixed camera alone. It has
    /// the stops that minimise drift.
    pub fixed: Forecast,
    /// The mast fixed at its starting angles, with the stops that minimise J_E. `None` if the plan minimises drift.
    pub fixed_by_error: Option<Forecast>,
    /// The mast fixed at the best angles, unless the search was stopped.
    pub best_fixed: Option<Forecast>,
}

impl Comparison {
    /// If the fixed mast beats the plan by the plan's own metric, it replaces the plan in `solution`.
    pub(super) fn new(
        Problem { path, config, .. }: &Problem,
        scorer: &mut ViewScorer,
        scoring: Scoring<'_>,
        solution: &mut Solution,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let metric = solution.metric;
        let settings = &config.mast_settings();
        let mut baselines = Baselines { path, config, settings, scorer, scoring, metric, listener };
        let mut planned = baselines.forecast(&solution.plan)?;

        let fixed_plan = baselines.plan_as_it_starts(Metric::Drift)?;
        let fixed = baselines.forecast(&fixed_plan)?;
        let mut fixed_by_error = None;
        let better_plan = if metric == Some(Metric::Drift) {
            (fixed.drift.expected() < planned.drift.expected()).then_some(fixed_plan)
        } else {
            let plan = baselines.plan_as_it_starts(Metric::ExpectedError)?;
            let forecast = fixed_by_error.insert(baselines.forecast(&plan)?);
            let is_better = (forecast.failed(), forecast.error()) < (planned.failed(), planned.error());
            (metric == Some(Metric::ExpectedError) && is_better).then_some(plan)
        };

        if let Some(plan) = better_plan
            && mast::can_hold_start(path, config.camera_height(), settings)?
        {
            planned = fixed_by_error.as_ref().unwrap_or(&fixed).clone();
            solution.plan.steps = plan.steps;
            solution.plan.cost = plan.cost;
        }

        let best_fixed = if solution.stopped.is_none() { Some(baselines.best_fixed(&fixed)?) } else { None };
        Ok(Self { steer: config.steer(), planned, fixed, fixed_by_error, best_fixed })
    }

    /// The fraction of `fixed`'s drift that the plan saves.
    pub fn gain(&self) -> f64 {
        self.gain_over(&self.fixed)
    }

    fn gain_over(&self, baseline: &Forecast) -> f64 {
        let drift = baseline.drift.expected();
        // A path that only waits has no drift to divide by.
        if drift > 0.0 { 1.0 - self.planned.drift.expected() / drift } else { 0.0 }
    }

    fn min_gain(&self) -> f64 {
        MIN_GAIN.max(FORECAST_NOISE / (self.planned.steps.len() as f64).sqrt())
    }

    /// Whether moving the mast beats every fixed one.
    pub fn planning_helps(&self) -> bool {
        self.gain_over(self.best_fixed.as_ref().unwrap_or(&self.fixed)) > self.min_gain()
    }

    /// What `fixed` is, in words.
    pub fn fixed_name(&self) -> &'static str {
        match self.steer {
            Steer::Mast => "the mast held as it starts",
            Steer::Yaw => "the body facing along its path",
            Steer::Cameras => "the first camera alone",
        }
    }

    /// What `best_fixed` is, in words.
    pub fn best_fixed_name(&self) -> &'static str {
        match self.steer {
            Steer::Mast => "the best fixed mast",
            Steer::Yaw => "the best fixed angle to the path",
            Steer::Cameras => "the best camera alone",
        }
    }

    /// States in a sentence or two how much moving the mast gains over a fixed one.
    pub fn verdict(&self) -> String {
        let min_gain = self.min_gain();
        let held = self.fixed_name();
        let verdict = match self.gain() {
            gain if gain > min_gain => format!("The plan drifts {:.0}% less than {held}.", 100.0 * gain),
            gain if gain < -min_gain => format!("The plan drifts {:.0}% more than {held}.", -100.0 * gain),
            _ => format!("Planning gains nothing here over {held}."),
        };

        let Some(best) = self.best_fixed.as_ref().filter(|best| best.views != self.fixed.views) else { return verdict };
        let camera = match self.steer {
            Steer::Cameras => format!("{} alone", best.pointing()),
            Steer::Mast | Steer::Yaw => format!("a camera fixed at {}", best.pointing()),
        };
        match self.gain_over(best) {
            gain if gain > min_gain => format!("{verdict} It drifts {:.0}% less than {camera}.", 100.0 * gain),
            gain if gain < -min_gain => {
                let percent = 100.0 * gain / (gain - 1.0);
                format!("{verdict} You would do better with {camera}, which drifts {percent:.0}% less.")
            }
            _ => format!("{verdict} You would do as well with {camera}."),
        }
    }
}

/// Plans and scores the baselines.
struct Baselines<'a, 'b> {
    path: &'a Path,
    config: &'a Config,
    settings: &'a MastSettings,
    scorer: &'a mut ViewScorer,
    scoring: Scoring<'b>,
    /// The metric that chose the plan.
    metric: Option<Metric>,
    listener: &'a dyn Listener,
}

impl Baselines<'_, '_> {
    fn forecast(&mut self, plan: &Plan) -> Result<Forecast> {
        Forecast::along(self.scorer, &plan.steps, self.metric, self.config, self.listener)
    }

    fn plan_fixed(&mut self, metric: Metric, pointing: Pointing) -> Result<Plan> {
        let Self { path, config, settings, .. } = *self;
        self.with_cost(metric, |cost, task| mast::hold(cost, path, config.camera_height(), pointing, settings, task))
    }

    fn plan_camera(&mut self, metric: Metric, camera: usize) -> Result<Plan> {
        let Self { path, settings, .. } = *self;
        self.with_cost(metric, |cost, task| mast::hold_camera(cost, path, camera, settings, task))
    }

    fn plan_as_it_starts(&mut self, metric: Metric) -> Result<Plan> {
        match self.config.steer() {
            Steer::Cameras => self.plan_camera(metric, 0),
            Steer::Mast | Steer::Yaw => self.plan_fixed(metric, self.config.start_pointing()),
        }
    }

    fn best_fixed(&mut self, at_start: &Forecast) -> Result<Forecast> {
        let Self { path, config, settings, .. } = *self;
        let mut reach = settings.clone();
        match &settings.steering {
            Steering::Cameras(cameras) => return self.best_camera(cameras.len(), at_start),
            Steering::Yaw => {
                reach.pan = [-PI, PI];
                reach.tilt = [settings.start_tilt; 2];
                reach.start_pan = 0.0;
            }
            _ => (),
        }
        let pointing = self.with_cost(Metric::Drift, |cost, task| {
            mast::best_pointing(cost, path, config.camera_height(), &reach, task)
        })?;
        let plan = self.plan_fixed(Metric::Drift, pointing)?;
        let best = self.forecast(&plan)?;

        // The angles were compared on only some of the steps, so the starting ones may still be better.
        Ok(if best.drift.expected() < at_start.drift.expected() { best } else { at_start.clone() })
    }

    fn best_camera(&mut self, count: usize, first: &Forecast) -> Result<Forecast> {
        let mut best = first.clone();
        for camera in 1..count {
            let plan = self.plan_camera(Metric::Drift, camera)?;
            let forecast = self.forecast(&plan)?;
            if forecast.drift.expected() < best.drift.expected() {
                best = forecast;
            }
        }
        Ok(best)
    }

    /// Runs `search` with the cost of `metric`. If remote workers scored the plan for drift, they score these steps
    /// too.
    fn with_cost<T>(
        &mut self,
        metric: Metric,
        search: impl FnOnce(&mut dyn Cost, &mut dyn Progress) -> Result<T, PlanError>,
    ) -> Result<T> {
        let mut task = self.listener.task("comparing");
        let mut local = metric.cost(self.scorer);
        let cost: &mut dyn Cost = match &mut self.scoring {
            // A remote cost has no value for a failed step, but under the drift metric no step fails.
            Scoring::Remote(cost) if metric == Metric::Drift && self.metric == Some(metric) => *cost,
            _ => &mut local,
        };
        Ok(search(cost, &mut *task)?)
    }
}
