//! Marks what a route must keep away from, on a grid: unknown ground, hazards, and steps in the elevation model.

use std::ops::Range;

use rayon::prelude::*;
use viewcast_core::{GreyImage, Grid, Heights, Map};

use super::{Mission, RouteSettings};

/// A step is sought within a square that reaches this fraction of the clearance to each side of a cell's centre.
const STEP_REACH: f64 = 0.25;

/// Why the rover cannot be somewhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Obstruction {
    UnknownGround,
    Hazard,
    Step,
}

/// The obstruction in each cell, if it has one. Cells whose centre is not `wanted` get none.
pub(super) fn mark(
    grid: &Grid,
    map: &Map,
    mission: &Mission,
    settings: &RouteSettings,
    is_wanted: impl Fn([f64; 2]) -> bool + Sync,
) -> Vec<Option<Obstruction>> {
    let half_side = 0.5 * grid.resolution()[0].max(grid.resolution()[1]);
    let obstruction_at = |centre: [f64; 2]| {
        let has_pixel = |mask: Option<&GreyImage>, is_sought: fn(u8) -> bool| {
            mask.is_some_and(|mask| pixels_near(mask, map, centre, half_side).any(is_sought))
        };
        if has_pixel(mission.hazards.as_ref(), |pixel| pixel != 0) {
            return Some(Obstruction::Hazard);
        }
        if has_pixel(map.mask(), |pixel| pixel == 0) {
            return Some(Obstruction::UnknownGround);
        }
        in_heights(map.heights()?, centre, half_side, settings)
    };
    let of_cell = |cell: usize| Some(grid.centre(cell)).filter(|&centre| is_wanted(centre)).and_then(obstruction_at);
    (0..grid.cells()).into_par_iter().map(of_cell).collect()
}

/// The hole or the step, if there is one, in the square that reaches `half_side` metres from its centre.
pub(crate) fn in_heights(
    heights: &Heights,
    centre: [f64; 2],
    half_side: f64,
    settings: &RouteSettings,
) -> Option<Obstruction> {
    let reach = (STEP_REACH * settings.clearance).max(1.5 * half_side);
    match step_height(heights, centre, reach, settings.clearance.max(reach)) {
        None => Some(Obstruction::UnknownGround),
        Some(height) => (height > settings.max_step_height).then_some(Obstruction::Step),
    }
}

/// The pixels of a mask, which is stretched over the map, that overlap a square.
fn pixels_near(mask: &GreyImage, map: &Map, [x, y]: [f64; 2], half_side: f64) -> impl Iterator<Item = u8> {
    let span = |from_edge: f64, extent: f64, pixels: usize| -> Range<usize> {
        let [first, last] = [-half_side, half_side].map(|offset| (from_edge + offset) / extent * pixels as f64);
        (first as usize).min(pixels - 1)..(last.ceil() as usize).clamp(1, pixels)
    };
    let [width, height] = map.extent();
    let columns = span(x - map.origin()[0], width, mask.width());
    let rows = span(map.origin()[1] + height - y, height, mask.height());
    rows.flat_map(move |row| mask.pixels()[row * mask.width()..][columns.clone()].iter().copied())
}

/// The range of the heights within `reach` of a position, less any part that the slope over `baseline` to each side
/// explains. It is `None` if any of those heights is unknown.
fn step_height(heights: &Heights, [x, y]: [f64; 2], reach: f64, baseline: f64) -> Option<f64> {
    heights.at([x, y])?;
    let slope = |[east, north]: [f64; 2]| {
        let rise = heights.at([x + east, y + north])? - heights.at([x - east, y - north])?;
        Some(rise / (2.0 * baseline))
    };
    let eastwards = slope([baseline, 0.0]).unwrap_or(0.0);
    let northwards = slope([0.0, baseline]).unwrap_or(0.0);

    // Every post is visited, so that a thin wall or a pole is found.
    let (datum, posts) = heights.above_datum();
    let [columns, rows] = heights.size();
    let [across, down] = heights.spacing();
    let column = (x - heights.origin()[0]) / across - 0.5;
    let row = rows as f64 - 0.5 - (y - heights.origin()[1]) / down;
    let span = |middle: f64, half: f64, count: usize| {
        (middle - half).ceil().max(0.0) as usize..((middle + half + 1.0) as usize).min(count)
    };

    // The heights count both as they are and less the slope, since a tall wall nearby makes level ground seem to slope.
    let mut ranges = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
    let mut include = |height: f64, [east, north]: [f64; 2]| {
        let residual = height - eastwards * east - northwards * north;
        for ([min, max], value) in ranges.iter_mut().zip([height, residual]) {
            *min = min.min(value);
            *max = max.max(value);
        }
    };

    // The surface between the posts counts too, where they are far apart.
    let corners = [[-reach, -reach], [-reach, reach], [reach, -reach], [reach, reach]];
    for [east, north] in corners.into_iter().filter(|[east, north]| heights.covers([x + east, y + north])) {
        include(heights.at([x + east, y + north])? - datum, [east, north]);
    }
    for post_row in span(row, reach / down, rows) {
        for post_column in span(column, reach / across, columns) {
            let height = Some(posts[post_row * columns + post_column]).filter(|height| !height.is_nan())?;
            include(height.into(), [(post_column as f64 - column) * across, (row - post_row as f64) * down]);
        }
    }
    let [plain, less_slope] = ranges.map(|[min, max]| (max - min).max(0.0));
    Some(plain.min(less_slope))
}
