//! Grid helpers for the scout planner's maps: finds the cells that a line segment crosses, and the index of a
//! neighbouring cell.

use viewcast_core::Grid;

use crate::geometry::{distance, lerp};

/// The part of a line that lies in one cell.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub cell: usize,
    pub middle: [f64; 2],
    pub length: f64,
}

/// Visits the stretches of a line in order. The line is cut at the cells' edges, and again wherever a stretch would be
/// longer than `max_length` metres.
#[inline]
pub(super) fn walk(grid: &Grid, from: [f64; 2], to: [f64; 2], max_length: f64, mut visit: impl FnMut(Stretch)) {
    let first = grid.locate(from);
    let last = grid.locate(to);
    let length = distance(from, to);
    let [columns, rows] = grid.size();

    // From here on, everything along the line is measured as a fraction of its length.
    let max_stretch = max_length / length;
    let edge_spacing = [0, 1].map(|axis| (last[axis] - first[axis]).abs().recip());
    let mut next_edge = [0, 1].map(|axis| {
        let within = first[axis] - first[axis].floor();
        let ahead = if last[axis] > first[axis] { 1.0 - within } else { within };
        if edge_spacing[axis].is_finite() { ahead * edge_spacing[axis] } else { f64::INFINITY }
    });

    let mut done = 0.0;
    while done < 1.0 {
        let end = next_edge[0].min(next_edge[1]).min(done + max_stretch).min(1.0);
        // A line through a corner only grazes the cells beside it.
        if end - done > 1e-12 {
            let [column, row] = lerp(first, last, 0.5 * (done + end));
            let cell = (row as usize).min(rows - 1) * columns + (column as usize).min(columns - 1);
            visit(Stretch { cell, middle: lerp(from, to, 0.5 * (done + end)), length: length * (end - done) });
        }
        for axis in 0..2 {
            next_edge[axis] += if next_edge[axis] <= end { edge_spacing[axis] } else { 0.0 };
        }
        done = end;
    }
}

/// Whether `is_blocked` is true for any cell that a line crosses or touches. Touching counts, so that no line slips
/// between two cells that meet at a corner.
pub(super) fn touches(grid: &Grid, from: [f64; 2], to: [f64; 2], is_blocked: impl Fn(usize) -> bool) -> bool {
    /// A line that comes within this fraction of a cell touches it.
    const TOLERANCE: f64 = 1e-6;

    let a = grid.locate(from);
    let b = grid.locate(to);
    let [columns, rows] = grid.size();
    let (west, east) = if a[0] <= b[0] { (a, b) } else { (b, a) };
    let slope = (east[1] - west[1]) / (east[0] - west[0]);

    let row_at = |x: f64| west[1] + (x.clamp(west[0], east[0]) - west[0]) * slope;
    let span =
        |low: f64, high: f64, cells: usize| (low - TOLERANCE) as usize..((high + TOLERANCE) as usize + 1).min(cells);
    span(west[0], east[0], columns).any(|column| {
        let [enters, leaves] = if slope.is_finite() {
            [row_at(column as f64 - TOLERANCE), row_at(column as f64 + 1.0 + TOLERANCE)]
        } else {
            [a[1], b[1]]
        };
        span(enters.min(leaves), enters.max(leaves), rows).any(|row| is_blocked(row * columns + column))
    })
}

/// The index of the cell that lies `across` columns and `down` rows from another, if that is on the grid.
#[inline]
pub(crate) fn shifted(
    [columns, rows]: [usize; 2],
    [column, row]: [usize; 2],
    [across, down]: [isize; 2],
) -> Option<usize> {
    let column = column.wrapping_add_signed(across);
    let row = row.wrapping_add_signed(down);
    (column < columns && row < rows).then(|| row * columns + column)
}
