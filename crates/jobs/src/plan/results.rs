//! Defines the results of `viewcast plan`, and formats them as JSON, CSV, GeoJSON and text: the planned mast angles,
//! their forecast odometry drift, and the fixed-mast baselines. J_E is the expected odometry error of a step.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use viewcast_planners::mast::{Metric, Plan, Step, TreeNode};

use super::{
    comparison::Comparison, diagnosis::Cause, forecast::Forecast, monitor::StopReason, problem::Problem,
    search::Solution,
};
use crate::common::{
    arguments::symbol,
    columns::{Table, rows},
    drift::MapSupport,
    geojson::Layer,
    output::{Folder, degrees},
    run::Run,
    table,
};
use crate::config::Steer;

const MAX_SUMMARY_STEPS: usize = 24;

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    steer: Steer,
    /// How `viewcast route` chose the path.
    #[serde(skip_serializing_if = "Option::is_none")]
    route: Option<serde_json::Value>,
    /// The names of the fixed cameras that the plan chooses among, by their numbers.
    cameras: Vec<String>,
    /// Null for a custom cost.
    metric: Option<Metric>,
    cost: f64,
    nodes: usize,
    edges: usize,
    /// The edges whose scores came from a checkpoint.
    resumed_edges: usize,
    stopped: Option<StopReason>,
    map: MapSupport,
    #[serde(flatten)]
    forecast: Totals,
    /// Null unless a step fails.
    failure_cause: Option<Cause>,
    fixed_mast: FixedMast,
    /// Null if the search was stopped.
    best_fixed_mast: Option<FixedMast>,
    /// The fraction of `fixed_mast`'s drift that the plan saves.
    gain: f64,
    planning_helps: bool,
    steps: Vec<StepRow>,
}

#[derive(Serialize)]
struct Totals {
    expected_drift_m: f64,
    drift_covariance_m2: [[f64; 3]; 3],
    /// J_E, or null if its odometry fails on every step.
    expected_error_m: Option<f64>,
    failed_steps: usize,
    steps_at_risk: usize,
}

#[derive(Serialize)]
struct FixedMast {
    pan_deg: f64,
    tilt_deg: f64,
    fixed_camera: Option<usize>,
    stops: usize,
    #[serde(flatten)]
    forecast: Totals,
}

rows! {
    #[derive(Serialize)]
    struct ViewRow {
        t_s: f64,
        x_m: f64,
        y_m: f64,
        heading_deg: f64,
        pan_deg: f64,
        tilt_deg: f64,
        /// These are left out unless the robot flies, or has fixed cameras.
        #[serde(skip_serializing_if = "Option::is_none")]
        z_m: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        roll_deg: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        fixed_camera: Option<u32>,
    }

    #[derive(Serialize)]
    struct StepRow {
        #[serde(flatten)]
        view: ViewRow,
        distance_m: f64,
        cost: Option<f64>,
        inliers: Option<u32>,
        expected_error_m: Option<f64>,
        at_risk: bool,
        failure_chance: f64,
        /// The drift accumulated up to this view.
        expected_drift_m: f64,
    }
}

impl Totals {
    /// Takes the drift from `by_drift`, and the other totals from `by_error`.
    fn new(by_drift: &Forecast, by_error: &Forecast) -> Self {
        let has_error = by_error.steps.is_empty() || by_error.steps.iter().any(|step| step.error.is_some());
        Self {
            expected_drift_m: by_drift.drift.expected(),
            drift_covariance_m2: by_drift.drift.covariance(),
            expected_error_m: has_error.then(|| by_error.error()),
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
            fixed_camera: by_drift.views[0].camera,
            stops: by_drift.views.len(),
            forecast: Totals::new(by_drift, by_error.unwrap_or(by_drift)),
        }
    }
}

impl ViewRow {
    fn new(Step { time, view, .. }: &Step) -> Self {
        Self {
            t_s: *time,
            x_m: view.x,
            y_m: view.y,
            heading_deg: degrees(view.heading),
            pan_deg: degrees(view.pan),
            tilt_deg: degrees(view.tilt),
            z_m: view.z,
            roll_deg: view.camera.map(|_| degrees(view.roll)),
            fixed_camera: view.camera.map(|number| number as u32),
        }
    }
}

impl Results {
    pub fn new(
        run: Run,
        problem: &Problem,
        solution: &Solution,
        comparison: &Comparison,
        map: MapSupport,
        failure_cause: Option<Cause>,
    ) -> Self {
        let plan = &solution.plan;
        let planned = &comparison.planned;

        let mut steps = Vec::new();
        for (index, (step, expected_drift_m)) in plan.steps.iter().zip(planned.drift.so_far()).enumerate() {
            let forecast = planned.step_to(index);
            steps.push(StepRow {
                view: ViewRow::new(step),
                distance_m: step.distance,
                cost: step.cost,
                inliers: forecast.map(|step| step.inliers),
                expected_error_m: forecast.map_or(Some(0.0), |step| step.error),
                at_risk: forecast.is_some_and(|step| step.at_risk),
                failure_chance: if index == 0 { 0.0 } else { planned.drift.steps[index - 1].failure_chance },
                expected_drift_m,
            });
        }

        let steer = comparison.steer;
        let cameras = problem.config.view_settings().cameras.into_iter().filter(|_| steer == Steer::Cameras);
        Self {
            run,
            steer,
            route: problem.route.as_ref().map(|route| route.json.clone()),
            cameras: cameras.map(|camera| camera.name).collect(),
            metric: solution.metric,
            cost: plan.cost,
            nodes: plan.tree.len(),
            edges: plan.edges,
            resumed_edges: solution.resumed_edges,
            stopped: solution.stopped,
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

    pub fn tables(&self) -> Vec<Table> {
        let mut steps = Table::new("/steps", &self.steps);
        let first = json!(self.steps[0]);
        steps.columns.retain(|(name, _)| first.get(name).is_some());
        vec![steps]
    }

    pub fn chosen_by(&self) -> &'static str {
        self.metric.map_or("your own cost", symbol)
    }

    pub fn write(&self, folder: &Folder, problem: &Problem, plan: &Plan) -> Result<()> {
        folder.write_json(&format!("{}.json", problem.command()), self)?;
        let columns = [&view_columns(plan)[..], &["expected_error_m", "at_risk", "expected_drift_m"]].concat();
        folder.write("steps.csv", table::csv(&self.steps, &columns, None)?)?;

        if let Some(georeference) = &problem.georeference {
            let mut layer = Layer::new(Some(georeference));
            let route = problem.path.waypoints().iter().map(|point| [point.x, point.y]);
            layer.line("route", route, json!({"length_m": problem.path.length()}));
            for step in &self.steps {
                layer.point("view", [step.view.x_m, step.view.y_m], step);
            }
            folder.write(&format!("{}.geojson", problem.command()), layer.text())?;
        }

        if problem.options.tree {
            folder.write("tree.csv", tree_csv(plan)?)?;
        }
        Ok(())
    }

    pub fn summary(&self, comparison: &Comparison) -> Result<String> {
        let Self { run, nodes, edges, steps, .. } = self;
        let length = steps.last().map_or(0.0, |step| step.distance_m);
        let mut text = format!("{} views over {length:.2} m, chosen by {}\n", steps.len(), self.chosen_by());
        writeln!(text, "{nodes} nodes and {edges} edges {}\n", run.time_and_device())?;

        let pointing_title = match self.steer {
            Steer::Mast => " pan_deg tilt_deg",
            Steer::Yaw => "heading_deg",
            Steer::Cameras => "camera",
        };
        writeln!(text, "      t_s       x_m       y_m {pointing_title:>17}  drift_mm")?;
        for step in steps.iter().take(MAX_SUMMARY_STEPS) {
            let ViewRow { t_s, x_m, y_m, heading_deg, pan_deg, tilt_deg, fixed_camera, .. } = step.view;
            let pointing = match fixed_camera {
                Some(number) => self.cameras[number as usize].escape_debug().to_string(),
                None if self.steer == Steer::Yaw => format!("{heading_deg:.1}"),
                None => format!("{pan_deg:>8.1} {tilt_deg:>8.1}"),
            };
            let drift = 1e3 * step.expected_drift_m;
            let risk = if step.at_risk { "  at risk" } else { "" };
            writeln!(text, "{t_s:>9.1} {x_m:>9.2} {y_m:>9.2} {pointing:>17} {drift:>9.1}{risk}")?;
        }
        if steps.len() > MAX_SUMMARY_STEPS {
            writeln!(text, "  and {} more", steps.len() - MAX_SUMMARY_STEPS)?;
        }

        let Comparison { planned, fixed, fixed_by_error, best_fixed, .. } = comparison;
        if self.metric.is_none() {
            write!(text, "\nBy your own cost: {}", self.cost as f32)?;
        }
        if let Some(fixed) = fixed_by_error {
            write!(text, "\nExpected odometry error, by J_E: {}", planned.error_outcome())?;
            write!(text, "; with a fixed mast, {}", fixed.error_outcome())?;
        }
        writeln!(text, "\nExpected drift at the goal: {}", planned.outcome())?;
        let fixed_name = if self.steer == Steer::Mast { "a fixed mast" } else { comparison.fixed_name() };
        let at = if self.steer == Steer::Cameras { "which is" } else { "at" };
        writeln!(text, "With {fixed_name}, {at} {}: {}", fixed.pointing(), fixed.outcome())?;
        if let Some(best) = best_fixed {
            writeln!(text, "With {}, {at} {}: {}", comparison.best_fixed_name(), best.pointing(), best.outcome())?;
        }
        Ok(text + &comparison.verdict())
    }
}

/// The columns that `steps.csv` and `tree.csv` share, which make both files valid input for `render` and `score`.
fn view_columns(plan: &Plan) -> Vec<&'static str> {
    let first = plan.steps[0].view;
    let mut columns = vec!["t_s", "x_m", "y_m", "heading_deg", "pan_deg", "tilt_deg"];
    columns.extend(first.z.map(|_| "z_m"));
    columns.extend(first.camera.iter().flat_map(|_| ["roll_deg", "fixed_camera"]));
    columns
}

/// Formats the search tree as CSV. `node` and `parent` are row indices, from 0.
fn tree_csv(plan: &Plan) -> Result<String> {
    let rows = plan.tree.iter().enumerate().map(|(node, TreeNode { step, parent, total_cost, .. })| {
        let first = plan.steps.partition_point(|planned| planned.time < step.time);
        let mut simultaneous = plan.steps[first..].iter().take_while(|planned| planned.time == step.time);

        let mut row = json!(ViewRow::new(step));
        row["node"] = node.into();
        row["parent"] = json!(parent);
        row["cost"] = total_cost.and(step.cost).into();
        row["total_cost"] = json!(total_cost);
        row["in_plan"] = simultaneous.any(|planned| planned.view == step.view).into();
        row
    });
    table::csv(rows, &[&["node", "parent"], &view_columns(plan)[..], &["cost", "total_cost", "in_plan"]].concat(), None)
}
