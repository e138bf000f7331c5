//! Resamples a window of an elevation model onto a north-up grid in the map's world coordinates. A model that is
//! already aligned with the map's axes keeps its own samples.

use viewcast_core::Heights;

use super::{Area, Placement, cells, overlap};
use crate::{error::ReadError, geo::Affine, raster::Window};

/// Any model may be resampled to this many samples. A larger output may have at most `MAX_GROWTH` samples per input
/// cell.
const MAX_UNCHECKED_SAMPLES: usize = 1 << 24;
const MAX_GROWTH: usize = 64;
/// An area's longer side gets at least this many samples, so that resampling does not smooth a coarse model.
const MIN_SAMPLES_PER_SIDE: f64 = 256.0;
/// Only one in this many samples of a row is projected. The samples between them are interpolated linearly.
const PROJECTED_EVERY: usize = 16;

/// Returns the heights on a north-up grid. `values` are the model's heights in `window`, which covers `area`.
pub(super) fn onto_map(
    values: Vec<f64>,
    window: &Window,
    placement: &Placement,
    area: Area,
    notes: &mut Vec<String>,
) -> Result<Heights, ReadError> {
    if values.iter().all(|value| value.is_nan()) {
        return Err(ReadError::new("the elevation model has only holes under the map"));
    }
    if let Some(world_from_cell) = placement.world_from_cell().filter(Affine::is_along_axes) {
        return without_resampling(&values, window, world_from_cell);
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

/// Uses the model's own grid, without interpolation. Rows that run north, or columns that run west, are reversed.
fn without_resampling(values: &[f64], window: &Window, world_from_cell: Affine) -> Result<Heights, ReadError> {
    let [columns, rows] = window.clone().map(|range| range.len());
    let [[east, _], [_, north]] = world_from_cell.steps;
    let ordered = (0..rows).flat_map(|row| {
        let line = &values[if north < 0.0 { row } else { rows - 1 - row } * columns..][..columns];
        (0..columns).map(move |column| line[if east > 0.0 { column } else { columns - 1 - column }])
    });

    let [origin, _] = world_from_cell.bounds(corners(window));
    Ok(Heights::new([columns, rows], ordered, world_from_cell.pixel(), origin)?)
}

fn resampled(values: Vec<f64>, window: &Window, placement: &Placement, area: Area) -> Result<Heights, ReadError> {
    let world_from_cell = linearised(placement, area)?;
    let [low, high] =
        overlap(area, world_from_cell.bounds(corners(window))).ok_or_else(|| placement.no_overlap_error(area))?;
    let [width, height] = world_from_cell.pixel();
    let spacing = width.min(height).min((high[0] - low[0]).max(high[1] - low[1]) / MIN_SAMPLES_PER_SIDE);

    // The outermost samples lie on the area's edges, so that the surface keeps its slope up to them.
    let origin = low.map(|at| at - spacing / 2.0);
    let [columns, rows] = [0, 1].map(|axis| (((high[axis] - low[axis]) / spacing).ceil() + 1.0) as usize);
    Heights::check_size([columns, rows])?;
    if columns * rows > cells(window).saturating_mul(MAX_GROWTH).max(MAX_UNCHECKED_SAMPLES) {
        return Err(ReadError::new(format!(
            "would be {columns} x {rows} square cells; resample it with `gdalwarp -tr`"
        )));
    }

    // This is the window's own surface, in units of its cells from its lower-left corner.
    let surface = Heights::new(window.clone().map(|range| range.len()), values, [1.0; 2], [0.0; 2])?;
    let height_at = |[column, row]: [f64; 2]| surface.at([column - window[0].start as f64, window[1].end as f64 - row]);

    let mut samples = Vec::with_capacity(columns * rows);
    for row in (0..rows).rev() {
        let position =
            |knot: usize| [low[0] + (knot * PROJECTED_EVERY) as f64 * spacing, low[1] + row as f64 * spacing];
        let mut knots: Vec<_> = (0..columns / PROJECTED_EVERY + 2).map(position).collect();
        placement.to_cells(&mut knots)?;

        samples.extend((0..columns).map(|column| {
            let knot = column / PROJECTED_EVERY;
            let fraction = (column % PROJECTED_EVERY) as f64 / PROJECTED_EVERY as f64;
            let cell = [0, 1].map(|axis| knots[knot][axis] + fraction * (knots[knot + 1][axis] - knots[knot][axis]));
            height_at(cell).unwrap_or(f64::NAN)
        }));
    }
    if samples.iter().all(|sample| sample.is_nan()) {
        return Err(placement.no_overlap_error(area));
    }
    Ok(Heights::new([columns, rows], samples, [spacing; 2], origin)?)
}

/// Returns the affine transform from cells to the world that is exact at three of the area's corners.
fn linearised(placement: &Placement, [low, high]: Area) -> Result<Affine, ReadError> {
    let mut cells = [low, [high[0], low[1]], [low[0], high[1]]];
    placement.to_cells(&mut cells)?;
    let step = |axis: usize| [0, 1].map(|part| (cells[axis + 1][part] - cells[0][part]) / (high[axis] - low[axis]));
    Ok(Affine { anchor: low, position: cells[0], steps: [step(0), step(1)] }.inverse())
}
