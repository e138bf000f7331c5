//! The charts that follow the path: the drift so far, each step's error, and the ground's height.

use std::ops::Range;

use super::{MastReport, risk::Risk, route::Route};
use crate::{
    plan::{comparison::Comparison, forecast::Forecast},
    report::{Axis, FIXED, Figure, PLAN, Shape, colour::INK, corners, min_max, spread},
};

const MAX_POINTS: usize = 500;
const MAX_BARS: usize = 250;
/// A fixed mast's worst steps would flatten the plan's bars, so the axis ends at this many times the plan's worst.
const MAX_HEADROOM: f64 = 8.0;
/// The axis of height spans at least this many metres, so that level ground looks level.
const MIN_HEIGHT_SPAN: f64 = 0.1;

/// The horizontal axis. Masts stop at different positions, so their steps cannot be compared by number.
#[derive(Clone, Copy)]
enum Progress {
    Distance,
    /// For a drive with a turn on the spot, whose steps have no length.
    Time,
}

impl Progress {
    fn suiting(forecast: &Forecast) -> Self {
        let mut steps = forecast.distances.array_windows().zip(&forecast.drift.steps);
        if steps.all(|([from, to], step)| from < to || step.is_hand_over) { Self::Distance } else { Self::Time }
    }

    fn at_views(self, forecast: &Forecast) -> Vec<f64> {
        match self {
            Self::Distance => forecast.distances.clone(),
            Self::Time => forecast.times.iter().map(|time| time - forecast.times[0]).collect(),
        }
    }

    fn axis(self, forecast: &Forecast) -> Axis {
        let title = match self {
            Self::Distance => "distance along the path (m)",
            Self::Time => "time from the start (s)",
        };
        Axis::new(title, [0.0, self.at_views(forecast).into_iter().fold(1e-6, f64::max)])
    }
}

pub fn drift(Comparison { planned, fixed, best_fixed, .. }: &Comparison) -> Figure {
    // Each curve is thinner than the one under it, so that equal curves all show.
    let mut curves = vec![(planned, "planned", PLAN, 3.0)];
    curves.extend(best_fixed.iter().map(|best| (best, "best fixed", "var(--best)", 5.0)));
    curves.push((fixed, "not steered", FIXED, 8.0));

    let progress = Progress::suiting(planned);
    let max = curves.iter().flat_map(|(forecast, ..)| forecast.drift.so_far()).fold(1e-5, f64::max);
    let y_axis = Axis::new("drift (mm)", [0.0, 1.05 * 1e3 * max]);
    let mut chart = Figure::chart("Expected drift along the path", progress.axis(planned), y_axis, 360.0);
    chart.legend(curves.iter().map(|&(_, name, colour, _)| (name, colour)));

    for (forecast, name, colour, width) in curves.into_iter().rev() {
        let drifts = progress.at_views(forecast).into_iter().zip(forecast.drift.so_far());
        let points: Vec<_> = drifts.map(|(x, drift)| [x, 1e3 * drift]).collect();
        let line = spread(points.len(), MAX_POINTS).map(|index| points[index]);
        chart.line(line, colour, width).class("round").title(format!("{name}: {}", forecast.outcome()));
    }
    chart
}

/// One step, or the worst of several.
struct Bar {
    span: [f64; 2],
    /// This is infinite if the step fails.
    millimetres: f64,
    risk: Risk,
}

pub fn steps_per_bar(forecast: &Forecast) -> usize {
    forecast.steps.len().div_ceil(MAX_BARS)
}

fn bars(forecast: &Forecast, progress: Progress) -> Vec<Bar> {
    let stops = progress.at_views(forecast);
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

pub fn step_errors(Comparison { planned, fixed, fixed_by_error, .. }: &Comparison) -> Figure {
    let progress = Progress::suiting(planned);
    let planned_bars = bars(planned, progress);
    let fixed_bars = bars(fixed_by_error.as_ref().unwrap_or(fixed), progress);
    let max = |bars: &[Bar]| bars.iter().map(|bar| bar.millimetres).filter(|mm| mm.is_finite()).fold(0.01, f64::max);
    let top = 1.08 * max(&fixed_bars).clamp(max(&planned_bars), MAX_HEADROOM * max(&planned_bars));
    let upper_corners = |bar: &Bar| bar.span.map(|x| [x, bar.millimetres.min(top)]);

    let y_axis = Axis::new("error (mm)", [0.0, top]);
    let mut chart = Figure::chart("Predicted error of each step", progress.axis(planned), y_axis, 330.0);
    chart.legend([
        ("planned", PLAN),
        ("at risk", Risk::High.colour()),
        ("fails", Risk::Fails.colour()),
        ("not steered", FIXED),
    ]);

    let [_, bottom] = chart.frame.to_figure([0.0; 2]);
    for bar in &planned_bars {
        let [[left, y], [right, _]] = upper_corners(bar).map(|corner| chart.frame.to_figure(corner));
        let gap = (0.1 * (right - left)).min(2.0);
        let outline = corners([left + gap, y], [(right - left - 2.0 * gap).max(1.0), bottom - y]);
        let colour = if bar.risk >= Risk::High { bar.risk.colour() } else { PLAN };
        let tooltip = if bar.risk == Risk::Fails { "fails".into() } else { format!("{:.2} mm", bar.millimetres) };
        chart.add(Shape::Polygon(outline)).fill(colour).title(tooltip);
    }
    chart.line(fixed_bars.iter().flat_map(upper_corners), FIXED, 3.0).class("round");
    chart
}

/// The height at the start and a chart of the rise from there, if the map has heights along the path.
pub fn heights(MastReport { map, path, comparison, .. }: &MastReport) -> Option<(f64, Figure)> {
    let heights = map.heights().filter(|_| path.length() > 0.0)?;
    let route = Route::of(path);
    let distances = (0..=MAX_POINTS).map(|sample| path.length() * sample as f64 / MAX_POINTS as f64);
    let profile: Vec<_> = distances.filter_map(|driven| Some([driven, heights.at(route.at(driven))?])).collect();
    let start = profile.first()?[1];
    let rises = profile.iter().map(|&[driven, height]| [driven, height - start]);

    let [min, max] = min_max(rises.clone().map(|[_, rise]| rise));
    let margin = 0.05 * (max - min) + 0.5 * (MIN_HEIGHT_SPAN - (max - min)).max(0.0);
    let y_axis = Axis::new("rise (m)", [min - margin, max + margin]).min_tick_step((max - min + 2.0 * margin) / 4.0);
    let mut chart = Figure::chart("Height along the path", Progress::Distance.axis(&comparison.planned), y_axis, 250.0);
    chart.line(rises, INK, 2.5).class("round");
    Some((start, chart))
}
