//! How drift grows along the path, for the plan and for the fixed masts.

use std::fmt::{Result, Write};

use super::{MastReport, along::Along};
use crate::{
    plan::{Comparison, Forecast},
    report::{
        chart::{Axis, Chart, legend, points},
        spread,
    },
};

const MAX_POINTS: usize = 500;

struct Curve<'a> {
    forecast: &'a Forecast,
    name: &'static str,
    colour: &'static str,
    width: f64,
}

pub fn section(out: &mut String, report: &MastReport) -> Result {
    let Comparison { planned, fixed, best_fixed, .. } = &report.comparison;
    out.push_str(
        "<h2>Drift along the path</h2><p>The expected drift so far. Each fixed mast stops where it suits that mast \
         best. An error of heading counts for more the further the rover gets from where it was made.</p>",
    );

    // Each is thinner than the one under it, so that equal curves all show.
    let mut curves = vec![Curve { forecast: fixed, name: "held as it starts", colour: "var(--fixed)", width: 8.0 }];
    curves.extend(best_fixed.iter().map(|best| Curve {
        forecast: best,
        name: "best fixed",
        colour: "var(--best)",
        width: 5.0,
    }));
    curves.push(Curve { forecast: planned, name: "planned", colour: "var(--plan)", width: 3.0 });

    let along = Along::suiting(planned);
    let largest = curves.iter().flat_map(|curve| curve.forecast.drift.so_far()).fold(1e-5, f64::max);
    let chart = Chart {
        x: along.axis(planned),
        y: Axis { title: "drift (mm)", range: [0.0, 1.05 * 1e3 * largest], finest: 0.0 },
        height: 360.0,
    };
    chart.draw(out, "Expected drift along the path", |out| {
        for (place, Curve { forecast, name, colour, width }) in (0..curves.len()).rev().zip(&curves) {
            let so_far = along.of(forecast).into_iter().zip(forecast.drift.so_far());
            let all: Vec<_> = so_far.map(|(x, drift)| chart.at(x, 1e3 * drift)).collect();
            let line = points(spread(all.len(), MAX_POINTS).map(|index| all[index]));
            legend(out, place, colour, name)?;
            write!(
                out,
                "<polyline class='curve' points='{line}' stroke='{colour}' stroke-width='{width}'>\
                 <title>{name}: {}</title></polyline>",
                forecast.outcome()
            )?;
        }
        Ok(())
    })
}
