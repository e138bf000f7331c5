//! The page of `cover`: the trajectory over its density.

use std::fmt::Write;

use anyhow::Result;
use viewcast_core::{Grid, Raster};
use viewcast_engine::ergodic::Density;

use super::{PointRow, Results};
use crate::{
    config::Config,
    report::{
        chart::{self, Axis, Chart, points},
        page,
        plan_view::{PlanView, Scale},
    },
};

/// A domain that is longer than this many times its width is drawn stretched.
const MAX_SLENDER: f64 = 8.0;

pub fn page(results: &Results, density: &Density, config: &Config) -> Result<String> {
    let Results { run, metric, path, path_length_m, modes, .. } = results;
    let mut out = String::new();
    page::facts(
        &mut out,
        [
            ("Steps", format!("{} over {path_length_m:.1} m", path.len() - 1)),
            ("Ergodic metric", format!("{metric:.3e}")),
            ("Modes", modes.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ")),
            ("Planned in", format!("{:.3} s on {}", run.timing.compute_s, page::escape(&run.device))),
        ],
    )?;
    if modes.len() > 1 {
        from_above(&mut out, path, density)?;
    } else {
        along_a_line(&mut out, path, density)?;
    }
    match *density.bounds() {
        [range] => against_steps(&mut out, "x (m)", range, path.iter().map(|it| it.x_m).collect())?,
        [_, _, range] => against_steps(&mut out, "z (m)", range, path.iter().filter_map(|it| it.z_m).collect())?,
        _ => {}
    }
    page::settings(&mut out, config)?;
    Ok(page::document("An ergodic trajectory", &out))
}

fn from_above(out: &mut String, path: &[PointRow], density: &Density) -> Result<()> {
    let [columns, rows] = [0, 1].map(|axis| density.cells()[axis]);
    let [x, y] = [0, 1].map(|axis| density.bounds()[axis]);
    let own = [x[1] - x[0], y[1] - y[0]];
    let layers = density.cells().get(2).copied().unwrap_or(1);
    let longer = own[0].max(own[1]);
    let extent = own.map(|length| (length / longer).max(MAX_SLENDER.recip()) * 1e3);
    let pile = |cell: usize| {
        density.weights()[(cell % columns * rows + rows - 1 - cell / columns) * layers..][..layers].iter().sum::<f64>()
    };
    let values = (0..columns * rows).map(|cell| pile(cell) * (columns * rows) as f64);
    let raster = Raster::new(Grid::new([columns, rows], [0.0; 2], extent)?, values.collect())?;
    let view = PlanView::over(raster.grid());
    let scale = Scale::spanning(raster.values().iter().copied().chain([0.0]), chart::colour);
    let places = || {
        path.iter()
            .map(|it| [(it.x_m - x[0]) / own[0] * extent[0], (it.y_m.unwrap_or(0.0) - y[0]) / own[1] * extent[1]])
    };
    write!(
        out,
        "<h2>From above</h2><p>x runs from {} to {} and y from {} to {}{}. Colour is the density beside its mean. Each dot \
         ends a step, and the red one is the start.</p>",
        x[0],
        x[1],
        y[0],
        y[1],
        if longer > MAX_SLENDER * own[0].min(own[1]) { ", with the shorter side stretched" } else { "" }
    )?;
    view.draw_plain(out, "The trajectory over the density", &view.picture(&raster, &scale)?, |out| {
        view.line(out, places(), "stroke='#fff' stroke-width='2'")?;
        places().enumerate().rev().try_for_each(|(index, place)| {
            let [x, y] = view.at(place);
            let (radius, fill) = if index == 0 { (8, "var(--risk)") } else { (4, "#fff") };
            write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='{radius}' fill='{fill}' stroke='#000'/>")
        })
    })?;
    Ok(scale.legend(out)?)
}

/// The share of the density and of the points that lie below each x.
fn along_a_line(out: &mut String, path: &[PointRow], density: &Density) -> Result<()> {
    let [low, high] = density.bounds()[0];
    let weights = density.weights();
    let x = Axis { title: "x (m)", range: [low, high], finest: 0.0 };
    let chart = Chart { x, y: Axis { title: "Share below x", range: [0.0, 1.0], finest: 0.0 }, height: 340.0 };
    let mut places: Vec<f64> = path.iter().map(|it| it.x_m).collect();
    let stride = weights.len().div_ceil(1000);
    places.sort_by(f64::total_cmp);
    let wanted = weights.chunks(stride).scan([low, 0.0], |[x, share], cells| {
        *x = *x + (high - low) * cells.len() as f64 / weights.len() as f64;
        *share = *share + cells.iter().sum::<f64>();
        Some(chart.at(*x, *share))
    });
    let spent = places
        .iter()
        .enumerate()
        .flat_map(|(at, &x)| [at, at + 1].map(|count| chart.at(x, count as f64 / path.len() as f64)));
    let lines = [
        ("Density", "var(--fixed)", points([chart.at(low, 0.0)].into_iter().chain(wanted))),
        ("Points", "var(--plan)", points(spent)),
    ];
    *out += "<h2>Beside the density</h2>";
    Ok(chart.draw(out, "The points beside the density", |out| {
        lines.iter().enumerate().try_for_each(|(place, (name, colour, line))| {
            write!(out, "<polyline points='{line}' fill='none' stroke='{colour}' stroke-width='2'/>")?;
            chart::legend(out, place, colour, name)
        })
    })?)
}

fn against_steps(out: &mut String, title: &'static str, range: [f64; 2], values: Vec<f64>) -> Result<()> {
    let x = Axis { title: "Step", range: [0.0, values.len() as f64 - 1.0], finest: 1.0 };
    let chart = Chart { x, y: Axis { title, range, finest: 0.0 }, height: 340.0 };
    let line = points(values.iter().enumerate().map(|(step, &value)| chart.at(step as f64, value)));
    write!(out, "<h2>{title} at each step</h2>")?;
    Ok(chart.draw(out, title, |out| {
        write!(out, "<polyline points='{line}' fill='none' stroke='var(--plan)' stroke-width='2'/>")
    })?)
}
