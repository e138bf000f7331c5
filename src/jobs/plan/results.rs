//! A plan as JSON, as CSV and as a summary.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use viewcast::mast::{self, Metric, Plan, TreeNode};
use viewcast_formats::Georeference;

use super::{Forecast, search::Found, watch::Stopped};
use crate::{arguments::symbol, geojson::Layer, output::degrees, run::Run};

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
    #[serde(flatten)]
    forecast: Totals,
    fixed_mast: Totals,
    steps: Vec<StepRow>,
}

#[derive(Serialize)]
struct Totals {
    expected_error_m: f64,
    failed_steps: usize,
    steps_at_risk: usize,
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
}

impl Results {
    pub fn new(run: Run, found: &Found, planned: &Forecast, fixed: &Forecast) -> Self {
        let &Found { ref plan, metric, stopped, resumed_edges } = found;
        let row = |(index, step): (usize, &mast::Step)| StepRow {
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
        };
        let [forecast, fixed_mast] = [planned, fixed].map(|forecast| Totals {
            expected_error_m: forecast.error(),
            failed_steps: forecast.failed(),
            steps_at_risk: forecast.at_risk(),
        });
        let steps = plan.steps.iter().enumerate().map(row).collect();
        Self {
            run,
            metric,
            cost: plan.cost,
            nodes: plan.tree.len(),
            edges: plan.edges,
            resumed_edges,
            stopped,
            forecast,
            fixed_mast,
            steps,
        }
    }

    pub fn chosen_by(&self) -> &'static str {
        self.metric.map_or("your own cost", symbol)
    }

    /// A view list, which `render` and `score` take.
    pub fn csv(&self) -> Result<String> {
        let mut csv = "t_s,x_m,y_m,heading_deg,pan_deg,tilt_deg,expected_error_m,at_risk\n".to_owned();
        for StepRow { t_s, x_m, y_m, heading_deg, pan_deg, tilt_deg, expected_error_m, at_risk, .. } in &self.steps {
            let error = expected_error_m.map(|error| error.to_string()).unwrap_or_default();
            writeln!(csv, "{t_s},{x_m},{y_m},{heading_deg},{pan_deg},{tilt_deg},{error},{at_risk}")?;
        }
        Ok(csv)
    }

    /// The path as a line, and each view as a point.
    pub fn geojson(&self, path: &viewcast::Path, place: &Georeference) -> String {
        let mut layer = Layer::new(Some(place));
        layer.line("route", path.waypoints().iter().map(|at| [at.x, at.y]), json!({"length_m": path.length()}));
        self.steps.iter().for_each(|step| layer.point("view", [step.x_m, step.y_m], step));
        layer.text()
    }

    pub fn summary(&self, planned: &Forecast, fixed: &Forecast) -> Result<String> {
        let Self { run: Run { device, timing, .. }, nodes, edges, steps, .. } = self;
        let (metric, length) = (self.chosen_by(), steps.last().map_or(0.0, |step| step.distance_m));
        let mut text = format!("{} views over {length:.2} m, chosen by {metric}\n", steps.len());
        writeln!(text, "{nodes} nodes and {edges} edges in {:.3} s on {device}\n", timing.compute_s)?;
        writeln!(text, "{:>9} {:>9} {:>9} {:>8} {:>8} {:>9}", "t_s", "x_m", "y_m", "pan_deg", "tilt_deg", "error_mm")?;
        for StepRow { t_s, x_m, y_m, pan_deg, tilt_deg, expected_error_m, at_risk, .. } in steps.iter().take(LISTED) {
            let error = expected_error_m.map_or("fails".into(), |error| format!("{:.2}", 1e3 * error));
            let risk = if *at_risk { "  at risk" } else { "" };
            writeln!(text, "{t_s:>9.1} {x_m:>9.2} {y_m:>9.2} {pan_deg:>8.1} {tilt_deg:>8.1} {error:>9}{risk}")?;
        }
        if steps.len() > LISTED {
            writeln!(text, "  and {} more", steps.len() - LISTED)?;
        }
        if self.metric.is_none() {
            write!(text, "\nBy your own cost: {}", self.cost as f32)?;
        }
        writeln!(text, "\nExpected odometry error: {}", planned.outcome())?;
        writeln!(text, "With a fixed mast: {}", fixed.outcome())?;
        Ok(text)
    }
}

/// A view list too. `node` and `parent` count its rows from 0.
pub fn tree_csv(plan: &Plan) -> Result<String> {
    let end = plan.tree.iter().position(|node| Some(&node.step) == plan.steps.last());
    let mut is_in_plan = vec![false; plan.tree.len()];
    std::iter::successors(end, |&node| plan.tree[node].parent).for_each(|node| is_in_plan[node] = true);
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
