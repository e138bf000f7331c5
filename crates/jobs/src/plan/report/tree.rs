//! The search tree in pan and time, coloured by cost (the paper's Figure 10).

use viewcast_planners::mast::{Metric, Step, TreeNode};

use super::MastReport;
use crate::{
    common::{arguments::symbol, output::degrees},
    config::Steer,
    report::{
        Axis, BLACK, ColourBar, Figure, RISK,
        colour::{css, ramp},
        min_max, spread,
    },
};

pub const MAX_NODES: usize = 3000;
const UNREACHED_COLOUR: &str = "#cfd5dc";

pub struct Tree {
    pub chart: Figure,
    pub colour_bar: Option<ColourBar>,
    /// The number of nodes in the chart's span of time, and how many of them are drawn.
    pub nodes: usize,
    pub drawn: usize,
}

impl Tree {
    /// Draws the tree from the first of `steps` to the last.
    pub fn new(report @ MastReport { plan, config, .. }: &MastReport, steps: &[Step], max_nodes: usize) -> Self {
        let start = plan.steps[0].time;
        let first = steps[0].time;
        let last = steps[steps.len() - 1].time;
        let is_within = |node: &&TreeNode| (first..=last).contains(&node.step.time);
        let nodes: Vec<_> = plan.tree.iter().filter(is_within).collect();
        let drawn: Vec<_> = spread(nodes.len(), max_nodes).map(|index| nodes[index]).collect();

        let margin = 0.01 * (last - first).max(1e-3);
        let is_by_yaw = config.steer() == Steer::Yaw;
        let angle = |step: &Step| degrees(if is_by_yaw { step.view.heading } else { step.view.pan });
        let [min, max] = min_max(nodes.iter().map(|node| angle(&node.step)));
        let times = Axis::new("time from the start (s)", [first - start - margin, last - start + margin]);
        let title = if is_by_yaw { "heading (degrees from east)" } else { "pan (degrees, left is up)" };
        let mut chart = Figure::chart("The search tree", times, Axis::new(title, [min - 5.0, max + 5.0]), 460.0);
        let legend = [("the plan", BLACK), ("not reached", UNREACHED_COLOUR), ("fails", RISK)];
        chart.legend(legend.into_iter().take(if report.is_for_drift() { 2 } else { 3 }));

        // Drift's costs are variances, whose square roots are lengths.
        let cost = |step: &Step| step.cost.map(|cost| if report.is_for_drift() { cost.sqrt() } else { cost }.max(1e-9));
        let mut costs: Vec<f64> = drawn.iter().filter_map(|node| node.parent.and(cost(&node.step))).collect();
        costs.sort_by(f64::total_cmp);
        let [low, high] = [3, 97].map(|percent| costs.get(costs.len() * percent / 100).copied().unwrap_or(1.0));
        let colour = |cost: f64| css(ramp((cost / low).ln() / (high / low).ln().max(1e-9)));

        let point = |step: &Step| [step.time - start, angle(step)];
        // A heading that wraps round is not joined across the chart.
        let are_joined = |from: &Step, to: &Step| !is_by_yaw || (angle(from) - angle(to)).abs() < 180.0;
        for node in &drawn {
            let Some(parent) = node.parent.map(|index| &plan.tree[index]) else {
                chart.dot(point(&node.step), 2.0, UNREACHED_COLOUR);
                continue;
            };
            let colour = cost(&node.step).map_or(RISK.into(), colour);
            if is_within(&parent) && are_joined(&parent.step, &node.step) {
                chart.line([point(&parent.step), point(&node.step)], &colour, 1.0).opacity(0.55);
            }
            chart.dot(point(&node.step), 2.4, &colour);
        }
        let shown: Vec<_> = spread(steps.len(), MAX_NODES).map(|index| steps[index]).collect();
        for stretch in shown.chunk_by(are_joined) {
            chart.line(stretch.iter().map(point), BLACK, 2.5);
        }

        let colour_bar = (!costs.is_empty()).then(|| colour_bar(report, [low, high]));
        Self { chart, colour_bar, nodes: nodes.len(), drawn: drawn.len() }
    }
}

fn colour_bar(report: &MastReport, range: [f64; 2]) -> ColourBar {
    let name = if report.is_for_drift() { "Drift" } else { "Cost" };
    let is_in_metres =
        [Metric::Drift, Metric::ExpectedError, Metric::DisplacementError].map(symbol).contains(&report.chosen_by);
    let [low, high] =
        range.map(|cost| if is_in_metres { format!("{:.2} mm", 1e3 * cost) } else { format!("{cost:.3}") });
    ColourBar::new([format!("{name}: {low}"), high], ramp)
}
