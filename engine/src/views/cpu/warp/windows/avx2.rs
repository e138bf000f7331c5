//! The AVX2 window renderer. A *block* is four taps on each of four lines. Its 16 taps take 16 bits each, in 3.13 fixed
//! point. A pixel's taps on two lines are neighbours, and the other two lines fill the upper half.
//!
//! A window is 8 cells wide, and each of its `LOADS` vectors holds two rows of them in both halves.

use std::{arch::x86_64::*, array::from_fn, ops::Range};

use bytemuck::cast;
use fearless_simd::kernel;
use viewcast_shaders::layouts::Row;

use super::{
    Out, RUN, Sweep,
    lines::{Anchor, Lines},
};
use crate::views::pyramid::Plane;

/// Cells along the side of the largest window.
const SIDE: usize = 8;
/// Pixels along a block.
const BLOCK: usize = 4;
/// Blocks in a run.
const BLOCKS: usize = RUN / BLOCK;
/// The runs whose windows are located together. A window's numbers then come from memory, which costs less than
/// extracting them from a vector.
const RUNS_PER_BATCH: usize = 16;

kernel!(
    pub(super) fn render_if_fits<const TAPS: usize>(
        simd: Avx2,
        plane: &Plane,
        rows: &[Row],
        span: Range<usize>,
        out: Out<'_>,
    ) -> Option<()> {
        let lines = [Lines::new::<TAPS>(rows, 0, span.start)?, Lines::new::<TAPS>(rows, 1, span.start)?];
        let runs = span.len().div_ceil(RUN);
        let anchors = [0, 1].map(|axis| lines[axis].anchor(BLOCK as i32, (BLOCKS * runs) as i32));

        // A window needs two cells more than the taps' extent: one for the anchor's fraction, and one to interpolate.
        let [columns, height] = anchors.map(|anchor| (anchor.extent as usize).div_ceil(1 << 16).saturating_add(2));
        if columns.max(height) > SIDE || plane.stride.min(plane.rows) < SIDE {
            return None;
        }

        let sweep = Sweep { plane, origin: rows[0].cell, lines, anchors, runs };
        match height.div_ceil(2) {
            ..=2 => run::<TAPS, 2>(simd, &sweep, out),
            3 => run::<TAPS, 3>(simd, &sweep, out),
            _ => run::<TAPS, 4>(simd, &sweep, out),
        }
        Some(())
    }
);

/// Eight windows in a row: each one's first entry, and its corner in the taps' own format, twice to a word.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Windows {
    entries: [u32; 8],
    corners: [[i32; 8]; 2],
}

kernel!(
    #[inline]
    fn run<const TAPS: usize, const LOADS: usize>(simd: Avx2, sweep: &Sweep<'_>, out: Out<'_>) {
        let (mut x, x_step) = first_positions(simd, &sweep.lines[0]);
        let (mut y, y_step) = first_positions(simd, &sweep.lines[1]);
        let entries = &sweep.plane.entries[..];
        let stride = sweep.plane.stride;

        let mut batch = [Windows::default(); RUNS_PER_BATCH / 2];
        for first in (0..sweep.runs).step_by(RUNS_PER_BATCH) {
            let runs = (sweep.runs - first).min(RUNS_PER_BATCH);
            for (index, windows) in batch[..runs.div_ceil(2)].iter_mut().enumerate() {
                *windows = locate_windows::<LOADS>(simd, sweep, BLOCKS * (first + 2 * index));
            }

            for run in 0..runs {
                let windows = &batch[run / 2];
                let mut blocks = [x; BLOCKS];
                for (block, values) in blocks.iter_mut().enumerate() {
                    let index = run % 2 * BLOCKS + block;
                    let across = _mm256_sub_epi16(x, _mm256_set1_epi32(windows.corners[0][index]));
                    let down = _mm256_sub_epi16(y, _mm256_set1_epi32(windows.corners[1][index]));
                    let window = read::<LOADS>(entries, stride, windows.entries[index] as usize);
                    *values = blend::<TAPS>(simd, distribute::<LOADS>(simd, window, across, down), x, y);
                    x = _mm256_add_epi16(x, x_step);
                    y = _mm256_add_epi16(y, y_step);
                }

                for (row, pixels) in finish::<TAPS>(simd, blocks).iter().take(4 / TAPS).enumerate() {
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
    /// The first block's positions, and their steps to the next. Strides are even, so the steps are exact.
    #[inline]
    fn first_positions(_simd: Avx2, lines: &Lines) -> (__m256i, __m256i) {
        let pixels = _mm256_setr_epi32(0, 1, 2, 3, 0, 1, 2, 3);
        let pair = |of: &[i32; 4], line: usize| {
            _mm256_blend_epi32::<0xf0>(_mm256_set1_epi32(of[line]), _mm256_set1_epi32(of[line + 2]))
        };
        let positions =
            |line| _mm256_add_epi32(pair(&lines.starts, line), _mm256_mullo_epi32(pair(&lines.strides, line), pixels));
        let steps = |line| _mm256_slli_epi32::<2>(pair(&lines.strides, line));
        let packed = |even, odd| _mm256_blend_epi16::<0xaa>(_mm256_srli_epi32::<3>(even), _mm256_slli_epi32::<13>(odd));
        (packed(positions(0), positions(1)), packed(steps(0), steps(1)))
    }
);

kernel!(
    /// A window that would stick out of the plane is moved within it, where it still holds every tap on the map.
    #[inline]
    fn locate_windows<const LOADS: usize>(_simd: Avx2, sweep: &Sweep<'_>, first: usize) -> Windows {
        let all = |value: i32| _mm256_set1_epi32(value);
        let numbers = _mm256_add_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), all(first as i32));
        let cells = |axis: usize, last: usize| {
            let Anchor { start, step, .. } = sweep.anchors[axis];
            let moved = _mm256_srai_epi32::<16>(_mm256_add_epi32(_mm256_mullo_epi32(numbers, all(step)), all(start)));
            let cells = _mm256_add_epi32(moved, all(sweep.origin[axis]));
            _mm256_min_epi32(_mm256_max_epi32(cells, all(0)), all(last as i32))
        };

        let columns = cells(0, sweep.plane.stride - SIDE);
        let rows = cells(1, sweep.plane.rows + 1 - 2 * LOADS);
        let corners = |cells, axis: usize| {
            let cells = _mm256_sub_epi32(cells, all(sweep.origin[axis]));
            cast(_mm256_blend_epi16::<0xaa>(_mm256_slli_epi32::<13>(cells), _mm256_slli_epi32::<29>(cells)))
        };
        Windows {
            entries: cast(_mm256_add_epi32(_mm256_mullo_epi32(rows, all(sweep.plane.stride as i32)), columns)),
            corners: [corners(columns, 0), corners(rows, 1)],
        }
    }
);

/// Eight entries from every other row, since each entry holds the cell below it too. `corner` is from `locate_windows`.
#[inline(always)]
#[allow(unsafe_code)]
fn read<const LOADS: usize>(entries: &[[u8; 2]], stride: usize, corner: usize) -> [__m128i; LOADS] {
    debug_assert!(corner + 2 * (LOADS - 1) * stride + SIDE <= entries.len());
    // SAFETY: `locate_windows` keeps every window within the plane, and the reads are unaligned.
    from_fn(|load| unsafe { entries.as_ptr().add(corner + 2 * load * stride).cast::<__m128i>().read_unaligned() })
}

kernel!(
    /// Each tap's left cells and its right ones, top and bottom together. Positions are from the window's corner.
    #[inline]
    fn distribute<const LOADS: usize>(_simd: Avx2, window: [__m128i; LOADS], x: __m256i, y: __m256i) -> [__m256i; 2] {
        let high_bytes = cast(from_fn::<u8, 32, _>(|byte| (byte as u8 % 16) | 1));
        // Each byte has its cell's row in its top three bits. The lowest of them chooses a byte of an entry, and the
        // other two choose a vector.
        let rows = _mm256_add_epi16(_mm256_shuffle_epi8(y, high_bytes), _mm256_set1_epi16(0x2000));
        let is_second = _mm256_slli_epi16::<1>(rows);

        let entry = _mm256_mullo_epi16(_mm256_srli_epi16::<13>(x), _mm256_set1_epi16(0x0202));
        let half = _mm256_and_si256(_mm256_srli_epi16::<5>(rows), _mm256_set1_epi8(1));
        let left = _mm256_or_si256(entry, half);
        let pick = |indices| {
            let from = |load: usize| _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(window[load]), indices);
            let upper = _mm256_blendv_epi8(from(0), from(1), is_second);
            match LOADS {
                2 => upper,
                3 => _mm256_blendv_epi8(upper, from(LOADS - 1), rows),
                _ => _mm256_blendv_epi8(upper, _mm256_blendv_epi8(from(LOADS - 2), from(LOADS - 1), is_second), rows),
            }
        };
        [pick(left), pick(_mm256_add_epi8(left, _mm256_set1_epi8(2)))]
    }
);

kernel!(
    /// With one tap per pixel, returns the pixels in 16 bits. Otherwise returns the sum of each two taps in 32 bits,
    /// scaled by 2^14. Weights are negated, since -128 fits in a byte and 128 does not.
    #[inline]
    fn blend<const TAPS: usize>(_simd: Avx2, cells: [__m256i; 2], x: __m256i, y: __m256i) -> __m256i {
        let word = |value: u16| _mm256_set1_epi16(value as i16);
        // From a weight s, this makes the bytes s - 128 and -s.
        let up = _mm256_or_si256(_mm256_srli_epi16::<6>(y), word(0xff80));
        let down = _mm256_add_epi16(_mm256_sub_epi16(up, _mm256_slli_epi16::<8>(up)), word(0x8100));
        let left = _mm256_maddubs_epi16(cells[0], down);
        let right = _mm256_maddubs_epi16(cells[1], down);
        if TAPS > 1 {
            let left_weight = _mm256_or_si256(_mm256_srli_epi16::<6>(x), word(0xff80));
            let right_weight = _mm256_sub_epi16(word(0xff80), left_weight);
            return _mm256_add_epi32(_mm256_madd_epi16(left, left_weight), _mm256_madd_epi16(right, right_weight));
        }

        // A fraction of a half or more reads as negative, which measures it from the right. The bits that are truncated
        // here are below those that the rounding keeps.
        let fraction = _mm256_and_si256(_mm256_slli_epi16::<3>(x), word(0xfe00));
        let nearer = _mm256_blendv_epi8(left, right, _mm256_srai_epi16::<15>(fraction));
        let value = _mm256_sub_epi16(_mm256_mulhi_epi16(_mm256_sub_epi16(left, right), fraction), nearer);
        _mm256_mulhrs_epi16(value, word(256))
    }
);

kernel!(
    /// Rearranges a run's blocks into each row's pixels.
    #[inline]
    fn finish<const TAPS: usize>(_simd: Avx2, blocks: [__m256i; BLOCKS]) -> [[u8; RUN]; 4] {
        let [a, b, c, d] = blocks;
        let mean = |sum| {
            let rounded = _mm256_add_epi32(sum, _mm256_set1_epi32((TAPS as i32) << 13));
            _mm256_srl_epi32(rounded, _mm_cvtsi32_si128(14 + TAPS.ilog2() as i32))
        };
        let means = |first, second| _mm256_packus_epi32(mean(first), mean(second));
        cast(match TAPS {
            1 => {
                let by_line = cast(from_fn::<u8, 32, _>(|byte| (byte % 8 * 2 + byte / 8 % 2) as u8));
                let early = _mm256_shuffle_epi8(_mm256_packus_epi16(a, b), by_line);
                let late = _mm256_shuffle_epi8(_mm256_packus_epi16(c, d), by_line);
                let even = _mm256_unpacklo_epi64(early, late);
                let odd = _mm256_unpackhi_epi64(early, late);
                [_mm256_permute2x128_si256::<0x20>(even, odd), _mm256_permute2x128_si256::<0x31>(even, odd)]
            }
            2 => [_mm256_packus_epi16(means(a, b), means(c, d)); 2],
            _ => {
                let halves = |first, second| {
                    let crossed = _mm256_permute2x128_si256::<0x21>(first, second);
                    _mm256_add_epi32(_mm256_blend_epi32::<0xf0>(first, second), crossed)
                };
                let words = means(halves(a, c), halves(b, d));
                [_mm256_permute4x64_epi64::<0x08>(_mm256_packus_epi16(words, words)); 2]
            }
        })
    }
);
