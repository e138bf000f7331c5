//! A plan as JSON, as CSV and as a summary.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use viewcast_formats::Georeference;
use viewcast_planners::mast::{self, Metric, Plan, TreeNode};

use super::{Comparison, Forecast, diagnosis::Cause, search::Found, watch::Stopped};
use crate::common::{arguments::symbol, drift::MapSupport, geojson::Layer, output::degrees, run::Run};

/// Steps that the summary lists.
const LISTED: usize = 24;

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    /// Null for a cost of the user's own.
    metric: Option<Metric>,
    cost: f64,
    nodes: usize,
    edges: usize,
    /// Those of them that came from a checkpoint.
    resumed_edges: usize,
    stopped: Option<Stopped>,
    map: MapSupport,
    #[serde(flatten)]
    forecast: Totals,
    /// Null unless a step fails.
    failure_cause: Option<Cause>,
    fixed_mast: FixedMast,
    /// Null if the search was stopped.
    best_fixed_mast: Option<FixedMast>,
    /// The share of `fixed_mast`'s drift that the plan saves.
    gain: f64,
    planning_helps: bool,
    steps: Vec<StepRow>,
}

#[derive(Serialize)]
struct Totals {
    expected_drift_m: f64,
    drift_covariance_m2: [[f64; 3]; 3],
    /// Null if its odometry fails on every step.
    expected_error_m: Option<f64>,
    failed_steps: usize,
    steps_at_risk: usize,
}

#[derive(Serialize)]
struct FixedMast {
    pan_deg: f64,
    tilt_deg: f64,
    stops: usize,
    #[serde(flatten)]
    forecast: Totals,
}

impl Totals {
    /// The drift of one forecast, and the rest of another.
    fn new(by_drift: &Forecast, by_error: &Forecast) -> Self {
        Self {
            expected_drift_m: by_drift.drift.expected(),
            drift_covariance_m2: by_drift.drift.covariance(),
            expected_error_m: (by_error.steps.is_empty() || by_error.steps.iter().any(|step| step.error.is_some()))
                .then(|| by_error.error()),
            failed_steps: by_error.failed(),
            steps_at_risk: by_error.at_risk(),
        }
    }
}

impl FixedMast {
    fn new(by_drift: &Forecast, by_error: Option<&Forecast>) -> Self {
        Self {
            pan_deg: degrees(by_drift.views[0].pan),
            tilt_deg: degrees(by_drift.views[0].tilt),
            stops: by_drift.views.len(),
            forecast: Totals::new(by_drift, by_error.unwrap_or(by_drift)),
        }
    }
}

#[derive(Serialize)]
struct StepRow {
    t_s: f64,
    x_m: f64,
    y_m: f64,
    heading_deg: f64,
    pan_deg: f64,
    tilt_deg: f64,
    distance_m: f64,
    cost: Option<f64>,
    inliers: Option<u32>,
    expected_error_m: Option<f64>,
    at_risk: bool,
    failure_chance: f64,
    /// So far.
    expected_drift_m: f64,
}

impl Results {
    pub fn new(
        run: Run,
        found: &Found,
        comparison: &Comparison,
        map: MapSupport,
        failure_cause: Option<Cause>,
    ) -> Self {
        let planned = &comparison.planned;
        let &Found { ref plan, metric, stopped, resumed_edges } = found;
        let row = |(index, (step, expected_drift_m)): (usize, (&mast::Step, f64))| StepRow {
            t_s: step.time,
            x_m: step.view.x,
            y_m: step.view.y,
            heading_deg: degrees(step.view.heading),
            pan_deg: degrees(step.view.pan),
            tilt_deg: degrees(step.view.tilt),
            distance_m: step.distance,
            cost: step.cost,
            inliers: planned.step_to(index).map(|step| step.inliers),
            expected_error_m: planned.step_to(index).map_or(Some(0.0), |step| step.error),
            at_risk: planned.step_to(index).is_some_and(|step| step.at_risk),
            failure_chance: index.checked_sub(1).map_or(0.0, |step| planned.drift.steps[step].failure_chance),
            expected_drift_m,
        };
        let steps = plan.steps.iter().zip(planned.drift.so_far()).enumerate().map(row).collect();
        Self {
            run,
            metric,
            cost: plan.cost,
            nodes: plan.tree.len(),
            edges: plan.edges,
            resumed_edges,
            stopped,
            map,
            forecast: Totals::new(planned, planned),
            failure_cause,
            fixed_mast: FixedMast::new(&comparison.fixed, comparison.fixed_by_error.as_ref()),
            best_fixed_mast: comparison.best_fixed.as_ref().map(|best| FixedMast::new(best, None)),
            gain: comparison.gain(),
            planning_helps: comparison.planning_helps(),
            steps,
        }
    }

    pub fn chosen_by_own_cost(&self) -> bool {
        self.metric.is_none()
    }

    pub fn chosen_by(&self) -> &'static str {
        self.metric.map_or("your own cost", symbol)
    }

    /// A view list, which `render` and `score` take.
    pub fn csv(&self) -> Result<String> {
        let mut csv = "t_s,x_m,y_m,heading_deg,pan_deg,tilt_deg,expected_error_m,at_risk,expected_drift_m\n".to_owned();
        for row @ StepRow { t_s, x_m, y_m, heading_deg, pan_deg, tilt_deg, expected_error_m, at_risk, .. } in
            &self.steps
        {
            let error = expected_error_m.map(|error| error.to_string()).unwrap_or_default();
            writeln!(
                csv,
                "{t_s},{x_m},{y_m},{heading_deg},{pan_deg},{tilt_deg},{error},{at_risk},{}",
                row.expected_drift_m
            )?;
        }
        Ok(csv)
    }

    /// The path as a line, and each view as a point.
    pub fn geojson(&self, path: &viewcast_core::Path, place: &Georeference) -> String {
        let mut layer = Layer::new(Some(place));
        layer.line("route", path.waypoints().iter().map(|at| [at.x, at.y]), json!({"length_m": path.length()}));
        self.steps.iter().for_each(|step| layer.point("view", [step.x_m, step.y_m], step));
        layer.text()
    }

    pub fn summary(&self, comparison: &Comparison) -> Result<String> {
        let Self { run: Run { device, timing, .. }, nodes, edges, steps, .. } = self;
        let metric = self.chosen_by();
        let length = steps.last().map_or(0.0, |step| step.distance_m);
        let mut text = format!("{} views over {length:.2} m, chosen by {metric}\n", steps.len());
        writeln!(text, "{nodes} nodes and {edges} edges in {:.3} s on {device}\n", timing.compute_s)?;
        writeln!(text, "{:>9} {:>9} {:>9} {:>8} {:>8} {:>9}", "t_s", "x_m", "y_m", "pan_deg", "tilt_deg", "drift_mm")?;
        for StepRow { t_s, x_m, y_m, pan_deg, tilt_deg, expected_drift_m, at_risk, .. } in steps.iter().take(LISTED) {
            let drift = 1e3 * expected_drift_m;
            let risk = if *at_risk { "  at risk" } else { "" };
            writeln!(text, "{t_s:>9.1} {x_m:>9.2} {y_m:>9.2} {pan_deg:>8.1} {tilt_deg:>8.1} {drift:>9.1}{risk}")?;
        }
        if steps.len() > LISTED {
            writeln!(text, "  and {} more", steps.len() - LISTED)?;
        }
        let Comparison { planned, fixed, fixed_by_error, best_fixed } = comparison;
        if self.metric.is_none() {
            write!(text, "\nBy your own cost: {}", self.cost as f32)?;
        }
        if let Some(fixed) = fixed_by_error {
            let errors = [planned, fixed].map(Forecast::error_outcome);
            write!(text, "\nExpected odometry error, by J_E: {}; with a fixed mast, {}", errors[0], errors[1])?;
        }
        writeln!(text, "\nExpected drift at the goal: {}", planned.outcome())?;
        writeln!(text, "With a fixed mast, at {}: {}", fixed.pointing(), fixed.outcome())?;
        if let Some(best) = best_fixed {
            writeln!(text, "With the best fixed mast, at {}: {}", best.pointing(), best.outcome())?;
        }
        writeln!(text, "{}", comparison.verdict())?;
        Ok(text)
    }
}

/// A view list too. `node` and `parent` count its rows from 0.
pub fn tree_csv(plan: &Plan) -> Result<String> {
    let is_in_plan = |node: &TreeNode| {
        let first = plan.steps.partition_point(|step| step.time < node.step.time);
        plan.steps[first..]
            .iter()
            .take_while(|step| step.time == node.step.time)
            .any(|step| step.view == node.step.view)
    };
    let is_in_plan = plan.tree.iter().map(is_in_plan);
    let mut csv = "node,parent,t_s,x_m,y_m,heading_deg,pan_deg,tilt_deg,cost,total_cost,in_plan\n".to_owned();
    for (node, (TreeNode { step, parent, total_cost, .. }, in_plan)) in plan.tree.iter().zip(is_in_plan).enumerate() {
        let [heading, pan, tilt] = [step.view.heading, step.view.pan, step.view.tilt].map(degrees);
        let [parent, cost, total] = [parent.map(|it| it as f64), total_cost.and(step.cost), *total_cost]
            .map(|number| number.map(|number| number.to_string()).unwrap_or_default());
        write!(csv, "{node},{parent},{},{},{},", step.time, step.view.x, step.view.y)?;
        writeln!(csv, "{heading},{pan},{tilt},{cost},{total},{in_plan}")?;
    }
    Ok(csv)
}
