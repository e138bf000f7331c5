//! The AVX2 and AVX-512 paths of the flat-ground renderer, which avoid gathers. An image row's bilinear samples (*taps*)
//! follow straight lines on the map, and a *block* of a few taps on each of four lines lies close together. A few loads
//! therefore fetch a small *window* of map pixels (*cells*) that covers the block, and byte permutes distribute the
//! cells to the lanes.

mod avx2;
mod avx512;
mod lines;

use std::ops::Range;

use fearless_simd::Level;
use viewcast_shaders::layouts::Row;

use self::lines::{Anchor, Lines};
use super::super::image::PaddedImage;
use crate::views::pyramid::Plane;

/// Pixels of each row in one iteration of a kernel's loop.
const RUN: usize = 16;

/// All that a kernel's loop needs to render a group of rows.
struct Sweep<'a> {
    plane: &'a Plane,
    /// The first row's cell.
    origin: [i32; 2],
    lines: [Lines; 2],
    anchors: [Anchor; 2],
    runs: usize,
}

/// The group's rows, from the span's first pixel.
struct Out<'a> {
    bytes: &'a mut [u8],
    stride: usize,
}

/// Renders a group of rows with four taps or fewer in all, from row `y` on. Returns false, having done nothing, if they
/// do not fit a window or the level has no kernel for them.
#[inline(always)]
pub(super) fn sample<const HOLES: bool>(
    level: Level,
    plane: &Plane,
    rows: &[Row],
    span: Range<usize>,
    y: usize,
    image: &mut PaddedImage,
) -> bool {
    let at = image.at(span.start, y);
    let stride = image.stride;
    let runs = span.len().div_ceil(RUN);
    let out = Out { bytes: &mut image.bytes[at..][..(rows.len() - 1) * stride + runs * RUN], stride };
    match rows[0].taps_log2 {
        0 => render_if_fits::<HOLES, 1>(level, plane, rows, span, out),
        1 => render_if_fits::<HOLES, 2>(level, plane, rows, span, out),
        _ => render_if_fits::<HOLES, 4>(level, plane, rows, span, out),
    }
    .is_some()
}

#[inline(always)]
fn render_if_fits<const HOLES: bool, const TAPS: usize>(
    level: Level,
    plane: &Plane,
    rows: &[Row],
    span: Range<usize>,
    out: Out<'_>,
) -> Option<()> {
    match level.as_avx512() {
        Some(simd) => avx512::render_if_fits::<HOLES, TAPS>(simd, plane, rows, span, out),
        // Only the edges of holes are sampled, which is too little work to need a second kernel.
        None if HOLES => None,
        None => avx2::render_if_fits::<TAPS>(level.as_avx2()?, plane, rows, span, out),
    }
}
