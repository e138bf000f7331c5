//! The AVX-512 window renderer. A *block* is eight taps on each of four lines. Its 32 taps take 16 bits each, in 4.12
//! fixed point. A pixel's taps on two lines are neighbours, and the other two lines fill the upper half.

mod pixels;

use std::{arch::x86_64::*, array::from_fn, ops::Range};

use bytemuck::cast;
use fearless_simd::kernel;
use viewcast_shaders::layouts::Row;

use self::pixels::{blend, distribute, finish};
use super::{
    Out, RUN, Sweep,
    lines::{Anchor, Lines},
};
use crate::views::pyramid::Plane;

/// A window is 16 cells wide, and 8 or 16 high. It starts on an even row, so that odd ones never enter the cache.
/// These are the extents of taps that fit, in 16.16 fixed point.
const MAX_WIDTH: i32 = 14 << 16;
const MAX_HEIGHT: i32 = 13 << 16;
const MAX_SHORT_HEIGHT: i32 = 5 << 16;

kernel!(
    pub(super) fn render_if_fits<const HOLES: bool, const TAPS: usize>(
        simd: Avx512,
        plane: &Plane,
        rows: &[Row],
        span: Range<usize>,
        out: Out<'_>,
    ) -> Option<()> {
        let lines = [Lines::new::<TAPS>(rows, 0, span.start)?, Lines::new::<TAPS>(rows, 1, span.start)?];
        let runs = span.len().div_ceil(RUN);
        if plane.stride.min(plane.rows) < 16 {
            return None;
        }

        // If a block is too long for one window, use a window for each half.
        let mut split = 1;
        let mut anchors = [lines[0].anchor(8, 2 * runs as i32), lines[1].anchor(8, 2 * runs as i32)];
        if anchors[0].extent > MAX_WIDTH || anchors[1].extent > MAX_HEIGHT {
            split = 2;
            anchors = [lines[0].anchor(4, 4 * runs as i32), lines[1].anchor(4, 4 * runs as i32)];
        }

        if anchors[0].extent > MAX_WIDTH || anchors[1].extent > MAX_HEIGHT {
            return None;
        }

        let sweep = Sweep { plane, origin: rows[0].cell, lines, anchors, runs };
        match (split, anchors[1].extent > MAX_SHORT_HEIGHT) {
            (1, false) => run::<HOLES, TAPS, 1, 4>(simd, &sweep, out),
            (1, true) => run::<HOLES, TAPS, 1, 8>(simd, &sweep, out),
            (_, false) => run::<HOLES, TAPS, 2, 4>(simd, &sweep, out),
            (_, true) => run::<HOLES, TAPS, 2, 8>(simd, &sweep, out),
        }
        Some(())
    }
);

/// Sixteen windows in a row: each one's first entry, and its corner in the taps' own format, twice to a word.
struct Windows {
    entries: [u32; 16],
    corners: [[i32; 16]; 2],
}

kernel!(
    #[inline]
    fn run<const HOLES: bool, const TAPS: usize, const SPLIT: usize, const LOADS: usize>(
        simd: Avx512,
        sweep: &Sweep<'_>,
        out: Out<'_>,
    ) {
        let (mut x, x_step) = first_positions(simd, &sweep.lines[0]);
        let (mut y, y_step) = first_positions(simd, &sweep.lines[1]);
        let entries = &sweep.plane.entries[..];
        let stride = sweep.plane.stride;

        for first in (0..sweep.runs).step_by(8 / SPLIT) {
            // Hide the windows from the optimiser, which would otherwise keep them in registers and need a shuffle to
            // extract each.
            let windows = locate_windows::<LOADS>(simd, sweep, 2 * SPLIT * first);
            let windows = std::hint::black_box(&windows);
            for run in 0..(sweep.runs - first).min(8 / SPLIT) {
                let mut blocks = [x; 2];
                for (block, values) in blocks.iter_mut().enumerate() {
                    let window = (2 * run + block) * SPLIT;
                    let [across, down] = [(x, 0), (y, 1)].map(|(positions, axis)| {
                        let corner = |half: usize| _mm512_set1_epi32(windows.corners[axis][window + half]);
                        _mm512_sub_epi16(positions, _mm512_mask_blend_epi32(0xf0f0, corner(0), corner(SPLIT - 1)))
                    });
                    let mut cells = [x; 2];
                    for half in 0..SPLIT {
                        let window = read::<LOADS>(entries, stride, windows.entries[window + half] as usize);
                        let permuted = distribute::<LOADS>(simd, &window, across, down);
                        cells = from_fn(|i| _mm512_mask_blend_epi32([!0, 0xf0f0][half], cells[i], permuted[i]));
                    }
                    *values = blend::<HOLES, TAPS>(simd, cells, x, y);
                    x = _mm512_add_epi16(x, x_step);
                    y = _mm512_add_epi16(y, y_step);
                }

                for (row, pixels) in finish::<HOLES, TAPS>(simd, blocks).iter().take(4 / TAPS).enumerate() {
                    let at = row * out.stride + (first + run) * RUN;
                    if let Some(out) = out.bytes.get_mut(at..at + RUN) {
                        out.copy_from_slice(pixels);
                    }
                }
            }
        }
    }
);

kernel!(
    /// The first block's positions, and their steps to the next.
    #[inline]
    fn first_positions(_simd: Avx512, lines: &Lines) -> (__m512i, __m512i) {
        let pixels: __m512i = cast(from_fn::<i32, 16, _>(|lane| lane as i32 % 8));
        let pair = |of: &[i32; 4], line: usize| {
            _mm512_mask_blend_epi32(0xff00, _mm512_set1_epi32(of[line]), _mm512_set1_epi32(of[line + 2]))
        };
        let positions =
            |line| _mm512_add_epi32(pair(&lines.starts, line), _mm512_mullo_epi32(pair(&lines.strides, line), pixels));
        let steps = |line| _mm512_slli_epi32::<3>(pair(&lines.strides, line));
        let packed = |even, odd| {
            _mm512_mask_blend_epi16(0xaaaa_aaaa, _mm512_srli_epi32::<4>(even), _mm512_slli_epi32::<12>(odd))
        };
        (packed(positions(0), positions(1)), packed(steps(0), steps(1)))
    }
);

kernel!(
    /// A window that would stick out of the plane is moved within it, where it still holds every tap on the map.
    #[inline]
    fn locate_windows<const LOADS: usize>(_simd: Avx512, sweep: &Sweep<'_>, first: usize) -> Windows {
        let all = |value: i32| _mm512_set1_epi32(value);
        let numbers = _mm512_add_epi32(cast(from_fn::<i32, 16, _>(|lane| lane as i32)), all(first as i32));
        let cells = |axis: usize, last: usize| {
            let Anchor { start, step, .. } = sweep.anchors[axis];
            let moved = _mm512_srai_epi32::<16>(_mm512_add_epi32(_mm512_mullo_epi32(numbers, all(step)), all(start)));
            _mm512_min_epi32(
                _mm512_max_epi32(_mm512_add_epi32(moved, all(sweep.origin[axis])), all(0)),
                all(last as i32),
            )
        };

        let columns = cells(0, sweep.plane.stride - 16);
        let rows = _mm512_and_si512(cells(1, sweep.plane.rows + 1 - 2 * LOADS), all(!1));
        let corners = |cells, axis: usize| {
            let cells = _mm512_sub_epi32(cells, all(sweep.origin[axis]));
            cast(_mm512_or_si512(_mm512_slli_epi32::<28>(cells), _mm512_maskz_slli_epi16::<12>(0x5555_5555, cells)))
        };
        Windows {
            entries: cast(_mm512_add_epi32(_mm512_mullo_epi32(rows, all(sweep.plane.stride as i32)), columns)),
            corners: [corners(columns, 0), corners(rows, 1)],
        }
    }
);

/// Sixteen entries from every other row, since each entry holds the cell below it too. `corner` is from
/// `locate_windows`.
#[inline(always)]
#[allow(unsafe_code)]
fn read<const LOADS: usize>(entries: &[[u8; 2]], stride: usize, corner: usize) -> [__m256i; LOADS] {
    debug_assert!(corner + 2 * (LOADS - 1) * stride + 16 <= entries.len());
    // SAFETY: `locate_windows` keeps every window within the plane, and the reads are unaligned.
    from_fn(|load| unsafe { entries.as_ptr().add(corner + 2 * load * stride).cast::<__m256i>().read_unaligned() })
}
