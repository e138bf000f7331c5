//! Lays a window of an elevation model on a north-up grid in the map's world.

use viewcast_core::Heights;

use super::{Area, Placement, cells, overlap};
use crate::{error::Fault, geo::Affine, raster::Window};

/// Posts that any model may be resampled to, and beyond that, posts for each of its own.
const FEW_POSTS: usize = 1 << 24;
const MAX_GROWTH: usize = 64;
/// Posts along an area's longer side at the least, so that a coarse model is not smoothed by resampling.
const MIN_POSTS_A_SIDE: f64 = 256.0;
/// Of the posts in a row, one in so many is projected. A projection is straight between them.
const PROJECTED_EVERY: usize = 16;

/// `values` are those of `window`, which lies under `area`.
pub(super) fn onto_map(
    values: Vec<f64>,
    window: &Window,
    placement: &Placement,
    area: Area,
    notes: &mut Vec<String>,
) -> Result<Heights, Fault> {
    if values.iter().all(|value| value.is_nan()) {
        return Err(Fault::new("the elevation model has only holes under the map"));
    }
    if let Some(world_from_cell) = placement.world_from_cell().filter(Affine::is_along_axes) {
        return on_own_grid(&values, window, world_from_cell);
    }

    let heights = resampled(values, window, placement, area)?;
    let [columns, rows] = heights.size();
    notes.push(format!(
        "the elevation model is resampled to {columns} x {rows} cells of {:.4} m, along the map's axes",
        heights.spacing()[0]
    ));
    Ok(heights)
}

fn corners([columns, rows]: &Window) -> Area {
    [[columns.start, rows.start], [columns.end, rows.end]].map(|corner| corner.map(|at| at as f64))
}

/// Every post is kept. Rows that run north, or columns that run west, are only put in the other order.
fn on_own_grid(values: &[f64], window: &Window, world_from_cell: Affine) -> Result<Heights, Fault> {
    let [columns, rows] = window.clone().map(|range| range.len());
    let [[east, _], [_, north]] = world_from_cell.steps;
    let ordered = (0..rows).flat_map(|row| {
        let line = &values[if north < 0.0 { row } else { rows - 1 - row } * columns..][..columns];
        (0..columns).map(move |column| line[if east > 0.0 { column } else { columns - 1 - column }])
    });

    let [origin, _] = world_from_cell.bounds(corners(window));
    Ok(Heights::new([columns, rows], ordered, world_from_cell.pixel(), origin)?)
}

fn resampled(values: Vec<f64>, window: &Window, placement: &Placement, area: Area) -> Result<Heights, Fault> {
    let world_from_cell = linearised(placement, area)?;
    let [low, high] = overlap(area, world_from_cell.bounds(corners(window))).ok_or_else(|| placement.miss(area))?;
    let [width, height] = world_from_cell.pixel();
    let spacing = width.min(height).min((high[0] - low[0]).max(high[1] - low[1]) / MIN_POSTS_A_SIDE);

    // The outermost posts stand on the area's edges, so that the surface keeps its slope as far as those.
    let origin = low.map(|at| at - spacing / 2.0);
    let [columns, rows] = [0, 1].map(|axis| (((high[axis] - low[axis]) / spacing).ceil() + 1.0) as usize);
    Heights::check_size([columns, rows])?;
    if columns * rows > cells(window).saturating_mul(MAX_GROWTH).max(FEW_POSTS) {
        return Err(Fault::new(format!("would be {columns} x {rows} square cells; resample it with `gdalwarp -tr`")));
    }

    // The window's own surface, in units of its cells from its lower-left corner.
    let surface = Heights::new(window.clone().map(|range| range.len()), values, [1.0; 2], [0.0; 2])?;
    let height_at = |[column, row]: [f64; 2]| surface.at([column - window[0].start as f64, window[1].end as f64 - row]);

    let mut posts = Vec::with_capacity(columns * rows);
    for row in (0..rows).rev() {
        let place = |knot: usize| [low[0] + (knot * PROJECTED_EVERY) as f64 * spacing, low[1] + row as f64 * spacing];
        let mut knots: Vec<_> = (0..columns / PROJECTED_EVERY + 2).map(place).collect();
        placement.to_cells(&mut knots)?;

        posts.extend((0..columns).map(|column| {
            let knot = column / PROJECTED_EVERY;
            let share = (column % PROJECTED_EVERY) as f64 / PROJECTED_EVERY as f64;
            let cell = [0, 1].map(|axis| knots[knot][axis] + share * (knots[knot + 1][axis] - knots[knot][axis]));
            height_at(cell).unwrap_or(f64::NAN)
        }));
    }
    if posts.iter().all(|post| post.is_nan()) {
        return Err(placement.miss(area));
    }
    Ok(Heights::new([columns, rows], posts, [spacing; 2], origin)?)
}

/// The affine map from cells to the world that is exact at three of the area's corners.
fn linearised(placement: &Placement, [low, high]: Area) -> Result<Affine, Fault> {
    let mut cells = [low, [high[0], low[1]], [low[0], high[1]]];
    placement.to_cells(&mut cells)?;
    let step = |axis: usize| [0, 1].map(|part| (cells[axis + 1][part] - cells[0][part]) / (high[axis] - low[axis]));
    Ok(Affine { anchor: low, place: cells[0], steps: [step(0), step(1)] }.inverse())
}
