//! The report of `viewcast mount`: the ranking, the drift by pan and tilt, and what each other choice does to it.

use anyhow::Result;
use askama::Template;

use super::results::{MAX_LISTED, MIN_GAIN, MountRow, Results};
use crate::report::{
    Axis, Base, ColourBar, Figure, Report, Shape, WHITE,
    colour::{css, ramp},
    filters, min_max, render,
};

/// The width in degrees of a row or a column that has no neighbours.
const LONE_CELL_DEGREES: f64 = 10.0;

#[derive(Template)]
#[template(path = "../src/mount/report.html")]
struct Page<'a> {
    base: Base,
    results: &'a Results,
    pointings: Figure,
    colour_bar: ColourBar,
    /// For the height, the lens and the baseline: a name, and each value with its drift if the rest is the best mount's.
    choices: Vec<(&'static str, Vec<[f64; 2]>)>,
}

pub fn page(results: &Results, map_name: &str, settings: &str) -> Result<Report> {
    let best = &results.mounts[0];
    let millimetres = |metres: f64| format!("{:.1} mm", 1e3 * metres);
    let facts = [
        ("Best mount", format!("pan {:.0}°, tilt {:.0}°", best.pan_deg, best.tilt_deg)),
        ("Its expected drift", millimetres(best.expected_drift_m)),
        ("With the camera as it is set", millimetres(results.current.expected_drift_m)),
        (
            "A mast would save",
            if results.mast.gain > MIN_GAIN { format!("{:.0}%", 100.0 * results.mast.gain) } else { "nothing".into() },
        ),
    ];
    let base = Base::new(format!("Camera mounts on {map_name}"), facts).with_settings(settings.into());

    let with_best_rig: Vec<_> = results.mounts.iter().filter(|mount| mount.rig() == best.rig()).collect();
    let range = min_max(with_best_rig.iter().map(|mount| mount.expected_drift_m.max(1e-9)));
    let names = ["Height (m)", "Lens (degrees)", "Baseline (m)"];
    let page = Page {
        base,
        results,
        pointings: by_pointing(&with_best_rig, range),
        colour_bar: ColourBar::new(range.map(millimetres), ramp),
        choices: names.into_iter().enumerate().map(|(part, name)| (name, by_part(&results.mounts, part))).collect(),
    };
    render(&page, &page.pointings)
}

/// The first mount is the best.
fn by_pointing(mounts: &[&MountRow], [least, most]: [f64; 2]) -> Figure {
    let pans = Cells::of(mounts.iter().map(|mount| mount.pan_deg));
    let tilts = Cells::of(mounts.iter().map(|mount| mount.tilt_deg));
    let x_axis = Axis::new("pan (degrees, positive to the left)", pans.range());
    let y_axis = Axis::new("tilt (degrees down)", tilts.range());
    let mut chart = Figure::chart("Drift by pan and tilt", x_axis, y_axis, 460.0);

    for mount in mounts {
        let [left, right] = pans.around(mount.pan_deg);
        let [low, high] = tilts.around(mount.tilt_deg);
        let outline = chart.frame.project([[left, low], [right, low], [right, high], [left, high]]);
        let colour = css(ramp((mount.expected_drift_m / least).ln() / (most / least).ln().max(1e-9)));
        let tooltip = format!("pan {}, tilt {}: {:.1} mm", mount.pan_deg, mount.tilt_deg, 1e3 * mount.expected_drift_m);
        chart.add(Shape::Polygon(outline)).fill(&colour).title(tooltip);
    }
    chart.ring([mounts[0].pan_deg, mounts[0].tilt_deg], 12.0, WHITE, 3.0);
    chart
}

/// The distinct values along one axis of the chart, each of which has a cell up to half-way to the next.
struct Cells(Vec<f64>);

impl Cells {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        Self(values)
    }

    fn around(&self, value: f64) -> [f64; 2] {
        let index = self.0.partition_point(|&other| other < value);
        let below = index.checked_sub(1).map(|before| value - self.0[before]);
        let above = self.0.get(index + 1).map(|after| after - value);
        let [below, above] = [below.or(above), above.or(below)].map(|gap| gap.unwrap_or(LONE_CELL_DEGREES));
        [value - 0.5 * below, value + 0.5 * above]
    }

    fn range(&self) -> [f64; 2] {
        [self.around(self.0[0])[0], self.around(self.0[self.0.len() - 1])[1]]
    }
}

/// Each value of one part of the rig, with the least drift of the mounts that have the best one's other two parts.
fn by_part(mounts: &[MountRow], part: usize) -> Vec<[f64; 2]> {
    let has_other_parts =
        |mount: &&MountRow| (0..3).all(|other| other == part || mount.rig()[other] == mounts[0].rig()[other]);
    let mut values: Vec<_> =
        mounts.iter().filter(has_other_parts).map(|mount| [mount.rig()[part], mount.expected_drift_m]).collect();
    // The sort is stable, so the best mount of each value stays first.
    values.sort_by(|a, b| a[0].total_cmp(&b[0]));
    values.dedup_by_key(|[value, _]| *value);
    values
}
