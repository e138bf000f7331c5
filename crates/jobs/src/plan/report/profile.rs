//! The ground's height along the path.

use std::fmt::{Result, Write};

use super::{MastReport, along::Along, route::Route};
use crate::report::chart::{Axis, Chart, points};

const SAMPLES: u32 = 500;
/// Metres that the axis spans at least, so that level ground looks level.
const MIN_SPAN: f64 = 0.1;

pub fn section(out: &mut String, MastReport { map, path, comparison, .. }: &MastReport) -> Result {
    let Some(heights) = map.heights().filter(|_| path.length() > 0.0) else { return Ok(()) };
    let route = Route::of(path);
    let distances = (0..=SAMPLES).map(|sample| path.length() * f64::from(sample) / f64::from(SAMPLES));
    let profile: Vec<_> = distances.filter_map(|driven| Some([driven, heights.at(route.at(driven))?])).collect();
    let Some(&[_, start]) = profile.first() else { return Ok(()) };

    let rises = || profile.iter().map(|[_, height]| height - start);
    let lowest = rises().fold(0.0, f64::min);
    let highest = rises().fold(0.0, f64::max);
    let margin = 0.05 * (highest - lowest) + 0.5 * (MIN_SPAN - (highest - lowest)).max(0.0);
    let chart = Chart {
        x: Along::Distance.axis(&comparison.planned),
        y: Axis {
            title: "rise (m)",
            range: [lowest - margin, highest + margin],
            finest: (highest - lowest + 2.0 * margin) / 4.0,
        },
        height: 250.0,
    };

    write!(out, "<h2>Height along the path</h2><p>The ground's rise from the start, which is at {start:.2} m.</p>")?;
    chart.draw(out, "Height along the path", |out| {
        let line = points(profile.iter().map(|&[driven, height]| chart.at(driven, height - start)));
        write!(out, "<polyline class='curve' points='{line}' stroke='var(--ink)' stroke-width='2.5'/>")
    })
}
