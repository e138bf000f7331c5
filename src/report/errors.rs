//! The predicted error of each step, beside a fixed mast's.

use std::fmt::{Result, Write};

use super::{
    MastReport,
    chart::{Axis, Chart, legend},
};
use crate::jobs::plan::StepForecast;

const MOST_BARS: usize = 250;

pub fn section(
    out: &mut String,
    MastReport { config, comparison: crate::jobs::plan::Comparison { planned, fixed, .. }, .. }: &MastReport,
) -> Result {
    let (steps, group) = (planned.steps.len(), planned.steps.len().div_ceil(MOST_BARS));
    write!(
        out,
        "<h2>Predicted error of each step</h2><p>J_E from each view to the next. A step is at risk if it fails, has under {} inliers, or is expected to err by over {} mm. A step that fails is a pale bar of full height.",
        2 * config.odometry.min_inliers,
        (1e3 * config.plan.risk_error_m) as f32,
    )?;
    if group > 1 {
        write!(out, " Each bar is the worst of {group} steps.")?;
    }
    out.push_str("</p>");

    // A fixed mast's worst steps would flatten the plan's bars, so they may run off the top.
    let largest = |steps: &[StepForecast]| steps.iter().filter_map(|step| step.error).fold(0.0, f64::max) * 1e3;
    let top = 1.08 * largest(&fixed.steps).min(8.0 * largest(&planned.steps)).max(largest(&planned.steps)).max(0.01);
    let chart = Chart {
        x: Axis { title: "step, by the view that ends it", range: [0.5, steps as f64 + 0.5], finest: 1.0 },
        y: Axis { title: "error (mm)", range: [0.0, top], finest: 0.0 },
        height: 330.0,
    };
    chart.draw(out, "Predicted error of each step", |out| {
        legend(out, 0, "var(--plan)", "planned")?;
        legend(out, 1, "var(--risk)", "planned, at risk")?;
        legend(out, 2, "var(--fixed)", "fixed mast")?;
        for (forecast, is_plan) in [(planned, true), (fixed, false)] {
            for (bar, steps) in forecast.steps.chunks(group).enumerate() {
                let worst = steps.iter().map(|step| step.error.map_or(f64::INFINITY, |error| 1e3 * error)).fold(0.0, f64::max);
                let start = (bar * group) as f64 + 0.5 + steps.len() as f64 * if is_plan { 0.1 } else { 0.5 };
                let ([left, y], [right, base]) = (chart.at(start, worst.min(top)), chart.at(start + 0.4 * steps.len() as f64, 0.0));
                let at_risk = steps.iter().any(|step| step.at_risk);
                let colour = if !is_plan { "fixed" } else if at_risk { "risk" } else { "plan" };
                let (opacity, title) = if worst.is_finite() { (1.0, format!("{worst:.2} mm")) } else { (0.35, "fails".into()) };
                write!(out, "<rect x='{left:.1}' y='{y:.1}' width='{:.1}' height='{:.1}' fill='var(--{colour})' opacity='{opacity}'><title>{title}</title></rect>", right - left, base - y)?;
                if worst > top && right - left > 28.0 {
                    let text = if worst.is_finite() { format!("{worst:.0}") } else { title };
                    write!(out, "<text x='{:.1}' y='{:.1}' text-anchor='middle'>{text}</text>", (left + right) / 2.0, y - 3.0)?;
                }
            }
        }
        Ok(())
    })
}
