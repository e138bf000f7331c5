//! The CPU's `warp` stage, which renders a view of flat ground in fixed point. Each image row projects to a straight
//! line on the map, and each pixel is the mean of a few bilinear samples (*taps*) of the map.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod gather;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(target_arch = "x86_64")]
mod windows;

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use viewcast_shaders::layouts::Row;

use super::image::PaddedImage;
use crate::views::pyramid::Pyramid;

/// Columns and rows of the image.
pub(super) type Area = [Range<usize>; 2];

/// One thread's buffers for rendering flat ground.
pub(super) struct Warper {
    level: Level,
    positions: Box<gather::TapPositions>,
}

impl Warper {
    pub fn new(level: Level) -> Self {
        Self { level, positions: Box::default() }
    }

    /// Writes the mean of each pixel's taps, or with `HOLES` a value above 0 where any touches unknown ground.
    ///
    /// Pixels outside a row's span, and up to 15 past the area's right edge, are left with any value.
    pub fn render<const HOLES: bool>(&mut self, pyramid: &Pyramid, rows: &[Row], area: Area, image: &mut PaddedImage) {
        let [columns, lines] = area;
        let mut y = lines.start;
        while y < lines.end {
            // Rows with the same filter are rendered together, up to four taps in all.
            let has_same_filter =
                |row: &&Row| row.first < row.end && (row.level, row.taps_log2) == (rows[y].level, rows[y].taps_log2);
            let group = &rows[y..]
                [..rows[y..lines.end].iter().take(4 >> rows[y].taps_log2).take_while(has_same_filter).count()];
            let first = group.iter().map(|row| row.first as usize).min().unwrap_or(0).max(columns.start);
            let end = group.iter().map(|row| row.end as usize).max().unwrap_or(0).min(columns.end);
            let planes = &pyramid.levels[rows[y].level as usize];
            let plane = if HOLES { planes.holes.as_ref() } else { Some(&planes.brightness) };
            if let Some(plane) = plane.filter(|_| first < end) {
                #[cfg(target_arch = "x86_64")]
                if windows::sample::<HOLES>(self.level, plane, group, first..end, y, image) {
                    y += group.len();
                    continue;
                }
                dispatch!(self.level, simd => for (y, row) in (y..).zip(group) {
                    let span = first.max(row.first as usize)..end.min(row.end as usize);
                    gather::sample_row::<_, HOLES>(simd, plane, row, span, &mut self.positions, image.row_mut(y));
                });
            }
            y += group.len().max(1);
        }
    }
}

/// A tap's position at pixel 0 and its step, in 16.16 fixed point from the row's cell.
#[inline(always)]
pub(super) fn line(row: &Row, tap: usize, axis: usize) -> [i32; 2] {
    [(row.start, row.tap_start), (row.stride, row.tap_stride)]
        .map(|(first, each)| first[axis].wrapping_add(each[axis].wrapping_mul(tap as i32)))
}
