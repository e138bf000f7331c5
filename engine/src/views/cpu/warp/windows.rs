//! The warp with no gather, for AVX-512. Eight pixels on each of four lines lie close together on the map, so a few
//! loads fetch a window that holds all their cells, and byte permutes deal them out.
//!
//! A block's 32 taps take 16 bits each, in 4.12 fixed point. A pixel's taps on two lines are neighbours, and the
//! other two lines fill the upper half.

use std::{arch::x86_64::*, array::from_fn, ops::Range};

use bytemuck::cast;
use fearless_simd::{Avx512, kernel};
use viewcast_shaders::layouts::Row;

use super::{super::canvas::Canvas, line};
use crate::views::pyramid::Plane;

/// A window is 16 cells wide, and 8 or 16 high. It starts on an even row, so that odd ones never enter the cache.
/// These are the extents of taps that fit, in 16.16 fixed point.
const WIDE: i32 = 14 << 16;
const TALL: i32 = 13 << 16;
const SHORT: i32 = 5 << 16;
/// Pixels in one turn of the loop: two blocks.
const RUN: usize = 16;

/// For each row of a window, where a cell and the one below it lie. Each 32 bytes hold two rows, interleaved.
const ROWS: [u16; 32] = {
    let (mut rows, mut y) = ([0; 32], 0u16);
    while y < 16 {
        rows[y as usize] = u16::from_le_bytes([(y / 2 * 32 + y % 2) as u8, (y.div_ceil(2) * 32 + (y + 1) % 2) as u8]);
        y += 1;
    }
    rows
};

/// Four lines along one axis of the map, in 16.16 fixed point from the first row's cell.
struct Lines {
    starts: [i32; 4],
    strides: [i32; 4],
}

/// A position that is never beyond any tap's in its window, and its step to the next window.
#[derive(Clone, Copy)]
struct Anchor {
    start: i32,
    step: i32,
    /// The furthest that a tap gets from it.
    extent: i32,
}

impl Lines {
    /// `None` if they are so far apart, or so long, that positions might wrap.
    #[inline(always)]
    fn new<const TAPS: usize>(rows: &[Row], axis: usize, first: usize) -> Option<Self> {
        let (mut lines, mut is_tame) = (Self { starts: [0; 4], strides: [0; 4] }, true);
        for index in 0..4 {
            let row = &rows[(index / TAPS).min(rows.len() - 1)];
            let ([start, stride], apart) = (line(row, index % TAPS, axis), row.cell[axis] - rows[0].cell[axis]);
            is_tame &= stride.unsigned_abs() < 5 << 15 && apart.abs() < 8192;
            lines.starts[index] = start.wrapping_add(stride.wrapping_mul(first as i32)).wrapping_add(apart << 16);
            lines.strides[index] = stride;
        }
        is_tame.then_some(lines)
    }

    #[inline(always)]
    fn bounds(&self, first: i32, pixels: i32) -> [i64; 2] {
        let (mut low, mut high) = (i64::MAX, i64::MIN);
        for (&start, &stride) in self.starts.iter().zip(&self.strides) {
            let (place, across) = (i64::from(start) + i64::from(stride * first), i64::from(stride * (pixels - 1)));
            (low, high) = (low.min(place + across.min(0)), high.max(place + across.max(0)));
        }
        [low, high]
    }

    /// For windows of so many `pixels`. The taps' least position is concave along the row and their greatest is
    /// convex, so the ends bound both.
    #[inline(always)]
    fn anchor(&self, pixels: i32, windows: i32) -> Anchor {
        let (near, far) = (self.bounds(0, pixels), self.bounds(pixels * windows, pixels));
        let step = (far[0] - near[0]) as i32 / windows - 1;
        let extent = (near[1] - near[0]).max(far[1] - near[0] - i64::from(step * windows));
        Anchor { start: near[0] as i32, step, extent: extent.min(i32::MAX.into()) as i32 }
    }
}

/// All that the loop needs to render a group of rows.
struct Sweep<'a> {
    plane: &'a Plane,
    /// The first row's cell.
    origin: [i32; 2],
    lines: [Lines; 2],
    anchors: [Anchor; 2],
    runs: usize,
}

/// Renders rows that have four taps or fewer between them, from row `y` on. Does nothing if they do not fit a window.
#[inline(always)]
pub(super) fn sample<const HOLES: bool>(
    simd: Avx512,
    plane: &Plane,
    rows: &[Row],
    span: Range<usize>,
    y: usize,
    image: &mut Canvas,
) -> bool {
    let (at, stride, runs) = (image.at(span.start, y), image.stride, span.len().div_ceil(RUN));
    let out = Out { bytes: &mut image.bytes[at..][..(rows.len() - 1) * stride + runs * RUN], stride };
    match rows[0].taps_log2 {
        0 => fit::<HOLES, 1>(simd, plane, rows, span, out),
        1 => fit::<HOLES, 2>(simd, plane, rows, span, out),
        _ => fit::<HOLES, 4>(simd, plane, rows, span, out),
    }
    .is_some()
}

/// The group's rows, from the span's first pixel.
struct Out<'a> {
    bytes: &'a mut [u8],
    stride: usize,
}

kernel!(
    fn fit<const HOLES: bool, const TAPS: usize>(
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
        // Where a block is too long for one window, each half of it has its own.
        let (mut split, mut anchors) = (1, [lines[0].anchor(8, 2 * runs as i32), lines[1].anchor(8, 2 * runs as i32)]);
        if anchors[0].extent > WIDE || anchors[1].extent > TALL {
            (split, anchors) = (2, [lines[0].anchor(4, 4 * runs as i32), lines[1].anchor(4, 4 * runs as i32)]);
        }
        if anchors[0].extent > WIDE || anchors[1].extent > TALL {
            return None;
        }
        let sweep = Sweep { plane, origin: rows[0].cell, lines, anchors, runs };
        match (split, anchors[1].extent > SHORT) {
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
        let [(mut x, x_step), (mut y, y_step)] = [spread(simd, &sweep.lines[0]), spread(simd, &sweep.lines[1])];
        let (entries, stride) = (&sweep.plane.entries[..], sweep.plane.stride);
        for first in (0..sweep.runs).step_by(8 / SPLIT) {
            // Hidden from the optimiser, which would keep them in registers and pay for each with a shuffle.
            let windows = place::<LOADS>(simd, sweep, 2 * SPLIT * first);
            let windows = std::hint::black_box(&windows);
            for run in 0..(sweep.runs - first).min(8 / SPLIT) {
                let mut blocks = [x; 2];
                for (block, values) in blocks.iter_mut().enumerate() {
                    let window = (2 * run + block) * SPLIT;
                    let [across, down] = [(x, 0), (y, 1)].map(|(places, axis)| {
                        let corner = |half: usize| _mm512_set1_epi32(windows.corners[axis][window + half]);
                        _mm512_sub_epi16(places, _mm512_mask_blend_epi32(0xf0f0, corner(0), corner(SPLIT - 1)))
                    });
                    let mut cells = [x; 2];
                    for half in 0..SPLIT {
                        let window = read::<LOADS>(entries, stride, windows.entries[window + half] as usize);
                        let dealt = deal::<LOADS>(simd, &window, across, down);
                        cells = from_fn(|i| _mm512_mask_blend_epi32([!0, 0xf0f0][half], cells[i], dealt[i]));
                    }
                    *values = blend::<HOLES, TAPS>(simd, cells, x, y);
                    (x, y) = (_mm512_add_epi16(x, x_step), _mm512_add_epi16(y, y_step));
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
    fn spread(_simd: Avx512, lines: &Lines) -> (__m512i, __m512i) {
        let pixels: __m512i = cast(from_fn::<i32, 16, _>(|lane| lane as i32 % 8));
        let pair = |of: &[i32; 4], line: usize| {
            _mm512_mask_blend_epi32(0xff00, _mm512_set1_epi32(of[line]), _mm512_set1_epi32(of[line + 2]))
        };
        let places =
            |line| _mm512_add_epi32(pair(&lines.starts, line), _mm512_mullo_epi32(pair(&lines.strides, line), pixels));
        let steps = |line| _mm512_slli_epi32::<3>(pair(&lines.strides, line));
        let packed = |even, odd| {
            _mm512_mask_blend_epi16(0xaaaa_aaaa, _mm512_srli_epi32::<4>(even), _mm512_slli_epi32::<12>(odd))
        };
        (packed(places(0), places(1)), packed(steps(0), steps(1)))
    }
);

kernel!(
    /// A window that would stick out of the plane is moved within it, where it still holds every tap on the map.
    #[inline]
    fn place<const LOADS: usize>(_simd: Avx512, sweep: &Sweep<'_>, first: usize) -> Windows {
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

/// Sixteen entries from every other row, since each entry holds the cell below it too. `corner` is from `place`.
#[inline(always)]
#[allow(unsafe_code)]
fn read<const LOADS: usize>(entries: &[[u8; 2]], stride: usize, corner: usize) -> [__m256i; LOADS] {
    debug_assert!(corner + 2 * (LOADS - 1) * stride + 16 <= entries.len());
    // SAFETY: `place` keeps every window within the plane, and the reads are unaligned.
    from_fn(|load| unsafe { entries.as_ptr().add(corner + 2 * load * stride).cast::<__m256i>().read_unaligned() })
}

kernel!(
    /// Eight bits of each tap's position, from this bit up, in both of its bytes.
    #[inline]
    fn bits<const FROM: u8>(_simd: Avx512, places: __m512i) -> __m512i {
        _mm512_multishift_epi64_epi8(cast(from_fn::<u8, 64, _>(|byte| byte as u8 % 8 / 2 * 16 + FROM)), places)
    }
);

kernel!(
    /// Each tap's left cells and its right ones, top and bottom together. Positions are from the window's corner.
    #[inline]
    fn deal<const LOADS: usize>(simd: Avx512, window: &[__m256i; LOADS], x: __m512i, y: __m512i) -> [__m512i; 2] {
        let rows = _mm512_permutexvar_epi16(_mm512_srli_epi16::<12>(y), cast(ROWS));
        let left = _mm512_or_si512(_mm512_and_si512(bits::<11>(simd, x), _mm512_set1_epi8(30)), rows);
        let joined = |load: usize| _mm512_inserti64x4::<1>(_mm512_castsi256_si512(window[load]), window[load + 1]);
        let is_low = _mm512_movepi8_mask(rows);
        [left, _mm512_add_epi8(left, _mm512_set1_epi8(2))].map(|indices| {
            let from = |load: usize| _mm512_permutex2var_epi8(joined(load), indices, joined(load + 2));
            if LOADS > 4 { _mm512_mask_blend_epi8(is_low, from(0), from(LOADS - 4)) } else { from(0) }
        })
    }
);

kernel!(
    /// With one tap a pixel, the pixels in 16 bits. Otherwise each two taps' sum in 32 bits, scaled by 2^14.
    /// Weights are negated, since -128 fits a byte and 128 does not.
    #[inline]
    fn blend<const HOLES: bool, const TAPS: usize>(
        simd: Avx512,
        cells: [__m512i; 2],
        x: __m512i,
        y: __m512i,
    ) -> __m512i {
        let word = |value: u16| _mm512_set1_epi16(value as i16);
        let down = _mm512_xor_si512(_mm512_and_si512(bits::<5>(simd, y), word(0x7f7f)), word(0xff80));
        let [left, right] = cells.map(|cells| _mm512_maddubs_epi16(cells, _mm512_add_epi16(down, word(0x0100))));
        if TAPS > 1 {
            let stay = _mm512_or_si512(_mm512_srli_epi16::<5>(x), word(0xff80));
            let go = _mm512_sub_epi16(word(0xff80), stay);
            return _mm512_add_epi32(_mm512_madd_epi16(left, stay), _mm512_madd_epi16(right, go));
        }
        let share = _mm512_and_si512(_mm512_slli_epi16::<4>(x), word(0xfe00));
        if HOLES {
            let touched = _mm512_or_si512(left, _mm512_maskz_mov_epi16(_mm512_test_epi16_mask(share, share), right));
            return _mm512_min_epu16(touched, word(1));
        }
        // A share of a half or more reads as negative, which measures it from the right. What is cut off here is
        // below what the rounding keeps.
        let nearer = _mm512_mask_blend_epi16(_mm512_movepi16_mask(share), left, right);
        let value = _mm512_sub_epi16(_mm512_mulhi_epi16(_mm512_sub_epi16(left, right), share), nearer);
        _mm512_mulhrs_epi16(value, word(256))
    }
);

kernel!(
    /// From two blocks to each row's pixels.
    #[inline]
    fn finish<const HOLES: bool, const TAPS: usize>(_simd: Avx512, blocks: [__m512i; 2]) -> [[u8; RUN]; 4] {
        let [a, b] = blocks;
        let order = |from: fn(u8, u8) -> u8| cast(from_fn::<u8, 64, _>(|byte| from(byte as u8 / 16, byte as u8 % 16)));
        let pixels = |sum| match HOLES {
            true => _mm512_min_epi32(sum, _mm512_set1_epi32(1)),
            false => _mm512_srlv_epi32(
                _mm512_add_epi32(sum, _mm512_set1_epi32((TAPS as i32) << 13)),
                _mm512_set1_epi32(14 + TAPS.ilog2() as i32),
            ),
        };
        cast(match TAPS {
            1 => _mm512_permutex2var_epi8(a, order(|row, x| x / 8 * 64 + row / 2 * 32 + x % 8 * 4 + row % 2 * 2), b),
            2 => _mm512_permutex2var_epi8(pixels(a), order(|row, x| x / 8 * 64 + row % 2 * 32 + x % 8 * 4), pixels(b)),
            _ => {
                let sum = _mm512_add_epi32(_mm512_shuffle_i32x4::<0x44>(a, b), _mm512_shuffle_i32x4::<0xee>(a, b));
                _mm512_permutexvar_epi8(order(|_, x| 4 * x), pixels(sum))
            }
        })
    }
);
