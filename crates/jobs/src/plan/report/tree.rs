//! The search tree in pan and time, coloured by cost (the paper's Figure 10).

use std::fmt::{Result, Write};

use viewcast_planners::mast::{Metric, Step, TreeNode};

use super::MastReport;
use crate::{
    common::arguments::symbol,
    report::{
        chart::{Axis, Chart, legend, points, ramp},
        spread,
    },
};

const MAX_NODES: usize = 3000;
const UNREACHED: &str = "#cfd5dc";

pub fn section(out: &mut String, report @ MastReport { plan, .. }: &MastReport) -> Result {
    let cost = if report.is_for_drift() {
        "the drift that this step alone leaves at the goal"
    } else {
        "the cost of that step"
    };
    write!(
        out,
        "<h2>The search tree</h2><p>Each node is joined to the one before it on its best way from the start, and \
         coloured by {cost}."
    )?;
    draw(out, report, &plan.steps, MAX_NODES)?;
    let Some(near) = report.close_up() else { return Ok(()) };
    write!(out, "<p>From view {} to view {}.", near.start, near.end - 1)?;
    draw(out, report, &plan.steps[near], MAX_NODES / 3)
}

/// Ends the open paragraph, and draws the tree from the first of `steps` to the last.
fn draw(
    out: &mut String,
    report @ MastReport { plan, config, .. }: &MastReport,
    steps: &[Step],
    most: usize,
) -> Result {
    let start = plan.steps[0].time;
    let times = steps[0].time..=steps[steps.len() - 1].time;
    let is_within = |node: &TreeNode| times.contains(&node.step.time);
    let within: Vec<_> = plan.tree.iter().filter(|node| is_within(node)).collect();
    let shown: Vec<_> = spread(within.len(), most).map(|index| within[index]).collect();
    if shown.len() < within.len() {
        write!(out, " {} of the {} nodes are drawn.", shown.len(), within.len())?;
    }
    out.push_str("</p>");

    let margin = 0.01 * (times.end() - times.start()).max(1e-3);
    let range = [times.start() - start - margin, times.end() - start + margin];
    let [least, greatest] = config.mast_settings().pan.map(crate::common::output::degrees);
    let pans = [
        least.min(crate::common::output::degrees(config.start_pointing().pan)) - 5.0,
        greatest.max(crate::common::output::degrees(config.start_pointing().pan)) + 5.0,
    ];
    let chart = Chart {
        x: Axis { title: "time from the start (s)", range, finest: 0.0 },
        y: Axis { title: "pan (degrees, left is up)", range: pans, finest: 0.0 },
        height: 460.0,
    };
    let place = |step: &Step| chart.at(step.time - start, step.view.pan.to_degrees());

    // Drift's costs are variances, whose roots are lengths.
    let cost_of = |step: &Step| step.cost.map(|cost| if report.is_for_drift() { cost.sqrt() } else { cost }.max(1e-9));
    let mut costs: Vec<f64> = shown.iter().filter_map(|node| node.parent.and(cost_of(&node.step))).collect();
    costs.sort_by(f64::total_cmp);
    let [low, high] = [3, 97].map(|percent| costs.get(costs.len() * percent / 100).copied().unwrap_or(1.0));
    let colour = |cost: f64| ramp((cost / low).ln() / (high / low).ln().max(1e-9));

    chart.draw(out, "The search tree in pan and time", |out| {
        legend(out, 0, "#000", "the plan")?;
        legend(out, 1, UNREACHED, "not reached")?;
        if !report.is_for_drift() {
            legend(out, 2, "var(--risk)", "fails")?;
        }
        for node in &shown {
            let [x, y] = place(&node.step);
            let Some(parent) = node.parent else {
                write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='2' fill='{UNREACHED}'/>")?;
                continue;
            };
            let [from_x, from_y] = place(&plan.tree[parent].step);
            let colour = cost_of(&node.step).map_or("var(--risk)".into(), colour);
            if is_within(&plan.tree[parent]) {
                write!(out, "<path d='M{from_x:.1} {from_y:.1}L{x:.1} {y:.1}' stroke='{colour}' opacity='0.55'/>")?;
            }
            write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='2.4' fill='{colour}'/>")?;
        }
        let line = points(spread(steps.len(), MAX_NODES).map(|index| place(&steps[index])));
        write!(out, "<polyline points='{line}' fill='none' stroke='#000' stroke-width='2.5' stroke-linejoin='round'/>")
    })?;
    if costs.is_empty() { Ok(()) } else { colour_bar(out, report, [low, high]) }
}

fn colour_bar(out: &mut String, report: &MastReport, range: [f64; 2]) -> Result {
    let name = if report.is_for_drift() { "Drift" } else { "Cost" };
    let is_in_metres =
        [Metric::Drift, Metric::ExpectedError, Metric::DisplacementError].map(symbol).contains(&report.chosen_by);
    let [low, high] =
        range.map(|cost| if is_in_metres { format!("{:.2} mm", 1e3 * cost) } else { format!("{cost:.3}") });
    let stops = [0.0, 1.0, 2.0, 3.0].map(|stop| ramp(stop / 3.0)).join(",");
    write!(
        out,
        "<p class='scale'>{name}: {low}<span style='background:linear-gradient(90deg,{stops})'></span>{high}</p>"
    )
}
