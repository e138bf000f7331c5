//! Lines and steps over a grid.

use viewcast_core::Grid;

use crate::geometry::{distance, lerp};

/// A stretch of a line that lies in one cell.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub cell: usize,
    pub middle: [f64; 2],
    pub length: f64,
}

/// Cuts a line at the cells' edges, and again wherever a stretch would be over `longest` metres.
#[inline]
pub(super) fn walk(grid: &Grid, from: [f64; 2], to: [f64; 2], longest: f64, mut visit: impl FnMut(Stretch)) {
    let first = grid.locate(from);
    let last = grid.locate(to);
    let length = distance(from, to);
    let [columns, rows] = grid.size();
    let pitch = [0, 1].map(|axis| (last[axis] - first[axis]).abs().recip());
    let mut edge = [0, 1].map(|axis| {
        let within = first[axis] - first[axis].floor();
        let ahead = if last[axis] > first[axis] { 1.0 - within } else { within };
        if pitch[axis].is_finite() { ahead * pitch[axis] } else { f64::INFINITY }
    });
    let mut done = 0.0;
    let stride = longest / length;
    while done < 1.0 {
        let end = edge[0].min(edge[1]).min(done + stride).min(1.0);
        // A line through a corner only grazes the cells beside it.
        if end - done > 1e-12 {
            let [column, row] = lerp(first, last, 0.5 * (done + end));
            let cell = (row as usize).min(rows - 1) * columns + (column as usize).min(columns - 1);
            visit(Stretch { cell, middle: lerp(from, to, 0.5 * (done + end)), length: length * (end - done) });
        }
        for axis in 0..2 {
            edge[axis] += if edge[axis] <= end { pitch[axis] } else { 0.0 };
        }
        done = end;
    }
}

/// Whether `is_blocked` holds for a cell that a line crosses or touches. So no line slips between two corners.
pub(super) fn touches(grid: &Grid, from: [f64; 2], to: [f64; 2], is_blocked: impl Fn(usize) -> bool) -> bool {
    const NEAR: f64 = 1e-6;
    let a = grid.locate(from);
    let b = grid.locate(to);
    let [columns, rows] = grid.size();
    let (west, east) = if a[0] <= b[0] { (a, b) } else { (b, a) };
    let span = |low: f64, high: f64, cells: usize| (low - NEAR) as usize..((high + NEAR) as usize + 1).min(cells);
    let slope = (east[1] - west[1]) / (east[0] - west[0]);
    span(west[0], east[0], columns).any(|column| {
        let at = |x: f64| west[1] + (x.clamp(west[0], east[0]) - west[0]) * slope;
        let [enters, leaves] =
            if slope.is_finite() { [at(column as f64 - NEAR), at(column as f64 + 1.0 + NEAR)] } else { [a[1], b[1]] };
        span(enters.min(leaves), enters.max(leaves), rows).any(|row| is_blocked(row * columns + column))
    })
}

/// The cell so many columns and rows from another, if the grid has it.
#[inline]
pub(super) fn shifted(
    [columns, rows]: [usize; 2],
    [column, row]: [usize; 2],
    [across, down]: [isize; 2],
) -> Option<usize> {
    let column = column.wrapping_add_signed(across);
    let row = row.wrapping_add_signed(down);
    (column < columns && row < rows).then(|| row * columns + column)
}
