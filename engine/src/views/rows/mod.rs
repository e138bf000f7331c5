//! The geometry of the flat-ground renderer. It projects each image row to a line on the map, finds which of the row's
//! pixels are on the map, and chooses the mip level and the number of bilinear samples (*taps*) per pixel. A *cell* is
//! a pixel of the map.
//!
//! `job` reduces a view to a few hundred bytes of integers. This file and `rows.wgsl` then compute its rows from those
//! with the same integer arithmetic, so both backends get the same bits.
//!
//! *Lines* are an eighth of a row apart, and count from the image's edge that sees the nearest ground. A ray's
//! *descent* is how far it falls for each unit of depth, so depth is inversely proportional to it. Descent is linear in
//! the line, and pixel `u` of a line sees the map at
//!
//! ```text
//! origin + depth * (line * along + (u - principal) * across)
//! ```

mod job;

pub use job::job;
use viewcast_shaders::{
    constants::{ONE_THIRD, ROW_TO_ENTRIES},
    layouts::{Row, RowsJob},
};

use super::{edges, pose::CameraPose, scene::Scene};

/// Rows that share a mip level and a number of taps.
#[derive(Clone, Copy, PartialEq)]
struct Filter {
    level: u32,
    taps_log2: u32,
}

/// One line of the image on a mip level.
#[derive(Clone, Copy)]
struct Line {
    /// The entry that one pixel sees, with 16 bits of fraction.
    position: [i64; 2],
    /// Cells from one pixel to the next, with 27 bits of fraction.
    stride: [i32; 2],
}

/// Fills one `Row` for each row of the image.
pub fn lay_out(scene: &Scene, pose: &CameraPose, rows: &mut [Row]) {
    let job = job(scene, pose);
    let width = scene.params.size[0];
    let last = rows.len() - 1;
    let y_of = |from_nearest: usize| if job.is_top_nearest != 0 { from_nearest } else { last - from_nearest };

    let mut first = 0;
    for (end, filter) in bands(&job) {
        for from_nearest in first..end {
            rows[y_of(from_nearest as usize)] = row_of(&job, width, middle_line(from_nearest), filter);
        }
        first = end;
    }
    (first as usize..rows.len()).for_each(|from_nearest| rows[y_of(from_nearest)] = Row::default());
}

/// Each band's end, in rows from the nearest, and its filter.
fn bands(job: &RowsJob) -> impl Iterator<Item = (u32, Filter)> {
    let unpack = |&band: &u32| (band >> 16, Filter { level: band >> 8 & 255, taps_log2: band & 255 });
    job.bands.iter().take_while(|&&band| band != 0).map(unpack)
}

/// The line through the middle of a row, which is counted from the nearest.
fn middle_line(from_nearest: u32) -> u32 {
    8 * from_nearest + 4
}

impl Filter {
    /// The lines from a row's middle to its outermost taps.
    fn reach(self) -> u32 {
        4 - (4 >> self.taps_log2)
    }
}

#[inline(always)]
fn row_of(job: &RowsJob, width: u32, line: u32, filter: Filter) -> Row {
    let Filter { level, taps_log2 } = filter;
    let reach = filter.reach();
    let span = edges::clip(&job.edges, width, line, reach);
    if span.is_empty() {
        return Row::default();
    }

    // Positions are fixed at the middle of the span, where the stride's rounding adds least.
    let middle = (span.start + span.end - 1) / 2;
    let [top_line, bottom_line] =
        if job.is_top_nearest != 0 { [line - reach, line + reach] } else { [line + reach, line - reach] };
    let top = project(job, top_line, level, middle);
    let bottom = if reach == 0 { top } else { project(job, bottom_line, level, middle) };

    let per_tap = |whole: i32| if taps_log2 == 2 { high_product(whole, ONE_THIRD) } else { whole };
    // Even strides let a kernel step eight pixels at a time in 4.12 fixed point, and stay exact.
    let even = |stride: i32| ((stride + 2048) >> 12) * 2;
    let at_zero = |position: i32, stride: i32| position.wrapping_sub(stride.wrapping_mul(middle as i32));

    let mut row = Row { first: span.start, end: span.end, level, taps_log2, ..Row::default() };
    for axis in 0..2 {
        let between_taps = per_tap((bottom.position[axis] - top.position[axis]) as i32);
        row.cell[axis] = (top.position[axis] >> 16) as i32;
        row.stride[axis] = even(top.stride[axis]);
        row.start[axis] = at_zero(top.position[axis] as i32 & 0xffff, row.stride[axis]);
        row.tap_stride[axis] = even(per_tap(bottom.stride[axis] - top.stride[axis]));
        row.tap_start[axis] = at_zero(between_taps, row.tap_stride[axis]);
    }
    row
}

/// Where pixel `u` of a line lies on a mip level.
#[inline(always)]
fn project(job: &RowsJob, line: u32, level: u32, u: u32) -> Line {
    let dividend = (u64::from(job.scale) << 30) >> (level - job.first_level);
    let depth = (dividend / u64::from(job.descent - job.descent_step * line)) as i32;
    let lines = i64::from(line << 14);
    let pixels = i64::from((u << 14) as i32 - job.principal);

    let mut projected = Line { position: [0; 2], stride: [0; 2] };
    for axis in 0..2 {
        let along = high_product(depth, job.along[axis]);
        let across = high_product(depth, job.across[axis]);
        let offset = (i64::from(along) * lines + i64::from(across) * pixels) >> 25;
        let origin: i64 = bytemuck::cast(job.origin[axis]);
        projected.position[axis] = (origin >> level) + offset + i64::from(ROW_TO_ENTRIES);
        projected.stride[axis] = across;
    }
    projected
}

/// The product over 2^32, rounded down.
#[inline(always)]
fn high_product(a: i32, b: i32) -> i32 {
    ((i64::from(a) * i64::from(b)) >> 32) as i32
}
