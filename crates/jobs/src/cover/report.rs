//! The report of `cover`: the trajectory over its density.

use anyhow::Result;
use askama::Template;
use viewcast_core::{Grid, Raster};
use viewcast_engine::ergodic::Density;

use super::results::{PointRow, Results};
use crate::{
    config::Config,
    report::{
        Axis, BLACK, Base, ColourScale, FIXED, Figure, PLAN, PlanView, RISK, Report, WHITE, colour::ramp, render,
    },
};

/// A domain that is longer than this many times its width is drawn stretched.
const MAX_ASPECT_RATIO: f64 = 8.0;
const CHART_HEIGHT: f64 = 340.0;

#[derive(Template)]
#[template(path = "../src/cover/report.html")]
struct Page<'a> {
    base: Base,
    ranges: &'a [[f64; 2]],
    figure: Figure,
    /// Only a figure from above has one.
    scale: Option<ColourScale>,
    by_step: Option<Figure>,
}

impl Page<'_> {
    fn is_stretched(&self) -> bool {
        let [width, height] = extent(self.ranges);
        width.max(height) > MAX_ASPECT_RATIO * width.min(height)
    }
}

pub fn page(results: &Results, density: &Density, config: &Config) -> Result<Report> {
    let Results { run, metric, path, path_length_m, modes, .. } = results;
    let facts = [
        ("Steps", format!("{} over {path_length_m:.1} m", path.len() - 1)),
        ("Ergodic metric", format!("{metric:.3e}")),
        ("Modes", modes.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ")),
        ("Planned in", format!("{:.3} s on {}", run.timing.compute_s, run.device)),
    ];
    let base = Base::new("An ergodic trajectory", facts).with_settings(config.text()?);

    let ranges = density.bounds();
    let (figure, scale) = if ranges.len() > 1 { from_above(path, density)? } else { (cumulative(path, density), None) };
    let by_step = match *ranges {
        [range] => Some(by_step("x (m)", range, path.iter().map(|point| point.x_m).collect())),
        [_, _, range] => Some(by_step("z (m)", range, path.iter().filter_map(|point| point.z_m).collect())),
        _ => None,
    };

    let page = Page { base, ranges, figure, scale, by_step };
    render(&page, &page.figure)
}

fn extent(ranges: &[[f64; 2]]) -> [f64; 2] {
    [0, 1].map(|axis| ranges[axis][1] - ranges[axis][0])
}

fn from_above(path: &[PointRow], density: &Density) -> Result<(Figure, Option<ColourScale>)> {
    let ranges = density.bounds();
    let extent = extent(ranges);
    let shown = extent.map(|length| (length / extent[0].max(extent[1])).max(MAX_ASPECT_RATIO.recip()) * 1e3);
    let stretch = |point: &PointRow| {
        let position = [point.x_m, point.y_m.unwrap_or(0.0)];
        [0, 1].map(|axis| (position[axis] - ranges[axis][0]) / extent[axis] * shown[axis])
    };

    let grid = Grid::new([0, 1].map(|axis| density.cells()[axis]), [0.0; 2], shown)?;
    let raster =
        Raster::new(grid, (0..grid.cells()).map(|cell| density.map_weight(cell) * grid.cells() as f64).collect())?;
    let view = PlanView::over(&grid);
    let scale = ColourScale::spanning(raster.values().iter().copied().chain([0.0]), ramp);

    let mut figure = Figure::new("The trajectory over the density", "map", view.frame);
    figure.add(view.image(view.values(&raster), &scale)?);
    figure.line(path.iter().map(stretch), WHITE, 2.0);
    for point in path[1..].iter().rev() {
        figure.dot(stretch(point), 4.0, WHITE).stroke(BLACK, 1.0);
    }
    figure.dot(stretch(&path[0]), 8.0, RISK).stroke(BLACK, 1.0);
    Ok((figure, Some(scale)))
}

/// The fractions of the density and of the points that lie below each x.
fn cumulative(path: &[PointRow], density: &Density) -> Figure {
    let [min, max] = density.bounds()[0];
    let weights = density.weights();
    let mut of_density = vec![[min, 0.0]];
    for (index, cells) in weights.chunks(weights.len().div_ceil(1000)).enumerate() {
        let [x, below] = of_density[index];
        let width = (max - min) * cells.len() as f64 / weights.len() as f64;
        of_density.push([x + width, below + cells.iter().sum::<f64>()]);
    }

    let mut sorted: Vec<f64> = path.iter().map(|point| point.x_m).collect();
    sorted.sort_by(f64::total_cmp);
    let stair = |(index, &x)| [index, index + 1].map(|count: usize| [x, count as f64 / path.len() as f64]);

    let y_axis = Axis::new("Fraction below x", [0.0, 1.0]);
    let mut chart =
        Figure::chart("The points beside the density", Axis::new("x (m)", [min, max]), y_axis, CHART_HEIGHT);
    chart.legend([("Density", FIXED), ("Points", PLAN)]);
    chart.line(of_density, FIXED, 2.0);
    chart.line(sorted.iter().enumerate().flat_map(stair), PLAN, 2.0);
    chart
}

fn by_step(title: &'static str, range: [f64; 2], values: Vec<f64>) -> Figure {
    let steps = Axis::new("Step", [0.0, values.len() as f64 - 1.0]).min_tick_step(1.0);
    let mut chart = Figure::chart(title, steps, Axis::new(title, range), CHART_HEIGHT);
    chart.line(values.iter().enumerate().map(|(step, &value)| [step as f64, value]), PLAN, 2.0);
    chart
}
