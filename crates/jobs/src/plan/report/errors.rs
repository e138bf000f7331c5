//! The predicted error of each step, beside a fixed mast's.

use std::{
    fmt::{Result, Write},
    ops::Range,
};

use super::{MastReport, along::Along, risk::Risk};
use crate::{
    plan::{Comparison, Forecast},
    report::chart::{Axis, Chart, legend, points},
};

const MAX_BARS: usize = 250;
/// A fixed mast's worst steps would flatten the plan's bars, so the axis ends at this many times the plan's worst.
const MAX_HEADROOM: f64 = 8.0;

/// One step, or the worst of several.
struct Bar {
    span: [f64; 2],
    /// Infinite if it fails.
    millimetres: f64,
    risk: Risk,
}

pub fn section(out: &mut String, report: &MastReport) -> Result {
    let Comparison { planned, fixed, fixed_by_error, .. } = &report.comparison;
    introduce(out, report)?;

    let along = Along::suiting(planned);
    let [ours, held] = [planned, fixed_by_error.as_ref().unwrap_or(fixed)].map(|forecast| bars(forecast, along));
    let largest =
        |bars: &[Bar]| bars.iter().map(|bar| bar.millimetres).filter(|it| it.is_finite()).fold(0.01, f64::max);
    let top = 1.08 * largest(&held).clamp(largest(&ours), MAX_HEADROOM * largest(&ours));
    let chart = Chart {
        x: along.axis(planned),
        y: Axis { title: "error (mm)", range: [0.0, top], finest: 0.0 },
        height: 330.0,
    };

    chart.draw(out, "Predicted error of each step", |out| {
        legend(out, 0, "var(--plan)", "planned")?;
        legend(out, 1, Risk::High.colour(), "at risk")?;
        legend(out, 2, Risk::Fails.colour(), "fails")?;
        legend(out, 3, "var(--fixed)", "fixed mast")?;
        ours.iter().try_for_each(|bar| draw_bar(out, &chart, bar))?;
        draw_outline(out, &chart, &held)
    })
}

fn introduce(out: &mut String, report @ MastReport { config, comparison, .. }: &MastReport) -> Result {
    let error = if report.is_for_drift() { "Stereo odometry's error of position" } else { "J_E" };
    write!(
        out,
        "<h2>Predicted error of each step</h2><p>{error} from each view to the next. A step is at risk if it may well fail, \
         has under {} inliers, or is expected to err by over {} mm. One that fails reaches the top. The grey line is \
         the fixed mast, at its own stops.",
        2 * config.view_settings().min_inliers,
        (1e3 * config.risk_error()) as f32,
    )?;
    let group = steps_per_bar(&comparison.planned);
    if group > 1 {
        write!(out, " Each bar is the worst of {group} steps.")?;
    }
    write!(out, "</p>")
}

fn steps_per_bar(forecast: &Forecast) -> usize {
    forecast.steps.len().div_ceil(MAX_BARS)
}

fn bars(forecast: &Forecast, along: Along) -> Vec<Bar> {
    let stops = along.of(forecast);
    let bar = |steps: Range<usize>| {
        let errors = forecast.steps[steps.clone()].iter().map(|step| step.step_error.unwrap_or(f64::INFINITY));
        Bar {
            span: [stops[steps.start], stops[steps.end]],
            millimetres: 1e3 * errors.fold(0.0, f64::max),
            risk: steps.map(|step| Risk::of(forecast, step)).fold(Risk::Low, Risk::max),
        }
    };

    let count = forecast.steps.len();
    let group = steps_per_bar(forecast);
    (0..count).step_by(group).map(|first| bar(first..count.min(first + group))).collect()
}

/// A bar's two upper corners.
fn top_of(chart: &Chart, bar: &Bar) -> [[f64; 2]; 2] {
    bar.span.map(|x| chart.at(x, bar.millimetres.min(chart.y.range[1])))
}

fn draw_bar(out: &mut String, chart: &Chart, bar: &Bar) -> Result {
    let [[left, y], [right, _]] = top_of(chart, bar);
    let [_, base] = chart.at(0.0, 0.0);
    let gap = (0.1 * (right - left)).min(2.0);
    let colour = if bar.risk >= Risk::High { bar.risk.colour() } else { "var(--plan)" };
    let title = if bar.risk == Risk::Fails { "fails".into() } else { format!("{:.2} mm", bar.millimetres) };
    write!(
        out,
        "<rect x='{:.1}' y='{y:.1}' width='{:.1}' height='{:.1}' fill='{colour}'><title>{title}</title></rect>",
        left + gap,
        (right - left - 2.0 * gap).max(1.0),
        base - y
    )
}

fn draw_outline(out: &mut String, chart: &Chart, bars: &[Bar]) -> Result {
    let line = points(bars.iter().flat_map(|bar| top_of(chart, bar)));
    write!(out, "<polyline class='curve' points='{line}' stroke='var(--fixed)' stroke-width='3'/>")
}
