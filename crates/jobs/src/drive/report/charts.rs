//! The charts of a drive's report, by the distance driven.

use super::MAST_COLOURS;
use crate::{
    drive::results::{Results, StepRow},
    report::{Axis, Figure, RISK},
};

/// The colour of what the rover expected.
const EXPECTED_COLOUR: &str = "#8d96a0";

fn distance_axis(results: &Results) -> Axis {
    Axis::new("distance driven (m)", [0.0, results.path_length_m.max(0.1)])
}

/// Each mast's true drift if that is known, and the drift that the rover expected.
pub fn drift(results: &Results, names: &[String]) -> Figure {
    let Results { steps, masts, .. } = results;
    let count = if masts.planned.drift_m.is_some() { masts.all().len() } else { 0 };
    let millimetres =
        |step: &StepRow, mast: usize| 1e3 * step.masts.all().get(mast).and_then(|mast| mast.drift_m).unwrap_or(0.0);
    let expected = |step: &StepRow| 1e3 * step.masts.planned.confidence.expected_drift_m.unwrap_or(0.0);
    let [planned, fixed, steep] =
        [0, 1, 2].map(|mast| steps.iter().map(|step| millimetres(step, mast)).fold(0.1, f64::max));
    let top = 1.08 * steps.iter().map(expected).fold(planned.max(fixed).max(steep.min(3.0 * fixed)), f64::max);

    let drift_axis = Axis::new("drift (mm)", [0.0, top]);
    let mut chart = Figure::chart("Drift along the way", distance_axis(results), drift_axis, 340.0);
    chart.legend(names[..count].iter().map(String::as_str).zip(MAST_COLOURS).chain([("Expected", EXPECTED_COLOUR)]));
    chart.line(steps.iter().map(|step| [step.distance_m, expected(step)]), EXPECTED_COLOUR, 2.5);
    for step in steps.iter().filter(|step| count == 0 && step.masts.planned.failed) {
        chart.dot([step.distance_m, expected(step)], 4.0, RISK);
    }

    for mast in (0..count).rev() {
        let point = |step: &StepRow| [step.distance_m, millimetres(step, mast).min(top)];
        chart.line(steps.iter().map(point), MAST_COLOURS[mast], 2.5);
        for step in steps.iter().filter(|step| step.masts.all().get(mast).is_some_and(|mast| mast.failed)) {
            chart.dot(point(step), 4.0, RISK);
        }
    }
    chart
}

/// The inliers of each step that has a prediction, if any has.
pub fn inliers(results: &Results) -> Option<Figure> {
    let counts =
        |step: &StepRow| Some((step.distance_m, [step.masts.planned.inliers as f64, step.predicted?.inliers.into()]));
    let steps: Vec<(f64, [f64; 2])> = results.steps.iter().filter_map(counts).collect();
    let most = steps.iter().flat_map(|(_, counts)| *counts).reduce(f64::max)?;

    let inliers_axis = Axis::new("inliers", [0.0, 1.08 * most.max(10.0)]);
    let mut chart = Figure::chart("Inliers along the way", distance_axis(results), inliers_axis, 260.0);
    let lines = [("Measured", MAST_COLOURS[0]), ("Predicted", EXPECTED_COLOUR)];
    chart.legend(lines);
    for (line, (_, colour)) in lines.into_iter().enumerate() {
        chart.line(steps.iter().map(|(metres, counts)| [*metres, counts[line]]), colour, 2.5);
    }
    Some(chart)
}
