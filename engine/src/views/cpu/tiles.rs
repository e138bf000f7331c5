//! Speeds up the `mask` stage, which finds the pixels that show mapped ground. It divides the image into tiles and
//! bounds the part of the map that each tile samples. A few cells (map pixels) of a coarse mip level then show whether
//! the whole tile is mapped.

use std::ops::Range;

use viewcast_shaders::layouts::Row;

use super::warp::line;
use crate::views::pyramid::{Plane, Pyramid};

pub(super) const WIDTH: usize = 64;
pub(super) const HEIGHT: usize = 16;

/// The first and last column, and row, of the map's own cells.
pub(super) type CellBounds = [[usize; 2]; 2];

/// A few rows of the image. They run in order over the ground, so the first and the last bound the others.
pub(super) struct Band<'a> {
    ends: [&'a Row; 2],
    pub columns: Range<usize>,
    coarsest: u32,
}

impl<'a> Band<'a> {
    /// `None` if no row sees the map.
    pub fn new(rows: &'a [Row]) -> Option<Self> {
        let seen = || rows.iter().filter(|row| row.first < row.end);
        Some(Self {
            ends: [seen().next()?, seen().next_back()?],
            columns: seen().map(|row| row.first).min()? as usize..seen().map(|row| row.end).max()? as usize,
            coarsest: seen().map(|row| row.level).max()?,
        })
    }

    /// The bounds of every cell that the taps of these columns blend.
    pub fn bounds(&self, columns: Range<usize>, pyramid: &Pyramid) -> CellBounds {
        let mut bounds = [[0; 2]; 2];
        for (axis, (bounds, side)) in bounds.iter_mut().zip(pyramid.size()).enumerate() {
            let mut low = i64::MAX;
            let mut high = i64::MIN;
            for (row, tap) in self.ends.into_iter().flat_map(|row| [(row, 0), (row, (1 << row.taps_log2) - 1)]) {
                let [start, stride] = line(row, tap, axis);

                // Positions wrap around, and are valid only within the row's span.
                let known = i64::from(start.wrapping_add(stride.wrapping_mul(row.first as i32)));
                for pixel in [columns.start, columns.end - 1] {
                    let entry = i64::from(row.cell[axis])
                        + ((known + i64::from(stride) * (pixel as i64 - i64::from(row.first))) >> 16);
                    low = low.min(entry << row.level);
                    high = high.max(entry << row.level);
                }
            }
            *bounds = [low - (3 << self.coarsest), high + (2 << self.coarsest)]
                .map(|cell| cell.clamp(0, side as i64 - 1) as usize);
        }
        bounds
    }
}

/// The level on which `CellBounds` spans at most five cells each way, but none finer than `finest`.
pub(super) fn level_for([columns, rows]: &CellBounds, finest: usize, pyramid: &Pyramid) -> usize {
    let longest = (columns[1] - columns[0]).max(rows[1] - rows[0]);
    (longest.div_ceil(4).next_power_of_two().ilog2() as usize).max(finest).min(pyramid.levels.len() - 1)
}

/// The cells of a level's plane that cover these bounds.
pub(super) fn cells<'a>(
    plane: &'a Plane,
    level: usize,
    &[columns, rows]: &CellBounds,
) -> impl Iterator<Item = u8> + use<'a> {
    let lines =
        (rows[0] >> level..=rows[1] >> level).map(move |y| &plane.row(y)[columns[0] >> level..=columns[1] >> level]);
    lines.flatten().map(|entry| entry[0])
}
