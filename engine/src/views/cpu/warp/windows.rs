//! The warp with no gather, for AVX-512. Four pixels on each of four lines lie close together on the map, so a few
//! loads fetch a window that holds all their cells, and one byte permute deals them out.

use std::{arch::x86_64::*, array::from_fn, ops::Range};

use bytemuck::cast;
use fearless_simd::{Avx512, kernel};
use viewcast_shaders::layouts::Row;

use super::{super::canvas::Canvas, line};
use crate::views::pyramid::Plane;

/// A window is 16 cells wide, and 8 or 16 high. These are the extents of taps that fit, in 16.16 fixed point.
const WIDE: i64 = 14 << 16;
const SHORT: i64 = 6 << 16;
/// Pixels in one turn of the loop.
const RUN: usize = 16;

/// For each row of a window, where a cell's quad lies in it. Each 32 bytes hold two rows, interleaved.
const QUADS: [u32; 16] = {
    let (mut quads, mut y) = ([0; 16], 0u32);
    while y < 16 {
        let (top, bottom) = (y / 2 * 32 + y % 2, y.div_ceil(2) * 32 + (y + 1) % 2);
        quads[y as usize] = u32::from_le_bytes([top as u8, bottom as u8, top as u8 + 2, bottom as u8 + 2]);
        y += 1;
    }
    quads
};

/// Along one axis of the map, in 16.16 fixed point from the first row's cell.
struct Sweep {
    /// Each lane's position, and its step to the next four pixels.
    places: [i32; 16],
    steps: [i32; 16],
    /// A position that is never beyond any lane's, and its step.
    anchor: [i32; 2],
    /// The furthest that a lane gets from it.
    extent: i64,
}

impl Sweep {
    /// The lanes' least position is concave along the row and their greatest is convex, so the ends bound both.
    #[inline(always)]
    fn new<const TAPS: usize>(rows: &[Row], axis: usize, first: usize, blocks: usize) -> Self {
        let lines: [[i64; 2]; 4] = from_fn(|index| {
            let row = &rows[(index / TAPS).min(rows.len() - 1)];
            let [start, stride] = line(row, index % TAPS, axis);
            let known = start.wrapping_add(stride.wrapping_mul(row.first as i32));
            let apart = i64::from(row.cell[axis] - rows[0].cell[axis]) << 16;
            [apart + i64::from(known) + i64::from(stride) * (first as i64 - i64::from(row.first)), stride.into()]
        });
        let bounds = |pixel: i64| {
            let ends = lines.map(|[start, stride]| {
                [start + stride * pixel + 3 * stride.min(0), start + stride * pixel + 3 * stride.max(0)]
            });
            ends.into_iter().fold([i64::MAX, i64::MIN], |[low, high], [a, b]| [low.min(a), high.max(b)])
        };
        let (near, far) = (bounds(0), bounds(4 * blocks as i64));
        let step = ((far[0] - near[0]) as f64 / blocks as f64) as i64 - 1;
        let is_in_range = near[0].abs().max(far[0].abs()) < 1 << 30;
        Self {
            places: from_fn(|lane| (lines[lane / 4][0] + lines[lane / 4][1] * (lane % 4) as i64) as i32),
            steps: from_fn(|lane| (4 * lines[lane / 4][1]) as i32),
            anchor: [near[0] as i32, step as i32],
            extent: if is_in_range {
                (near[1] - near[0]).max(far[1] - near[0] - step * blocks as i64)
            } else {
                i64::MAX
            },
        }
    }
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
    match rows[0].taps_log2 {
        0 => fit::<HOLES, 1>(simd, plane, rows, span, y, image),
        1 => fit::<HOLES, 2>(simd, plane, rows, span, y, image),
        _ => fit::<HOLES, 4>(simd, plane, rows, span, y, image),
    }
}

kernel!(
    fn fit<const HOLES: bool, const TAPS: usize>(
        simd: Avx512,
        plane: &Plane,
        rows: &[Row],
        span: Range<usize>,
        y: usize,
        image: &mut Canvas,
    ) -> bool {
        let runs = span.len().div_ceil(RUN);
        let sweeps =
            [Sweep::new::<TAPS>(rows, 0, span.start, 4 * runs), Sweep::new::<TAPS>(rows, 1, span.start, 4 * runs)];
        if sweeps[0].extent.max(sweeps[1].extent) > WIDE {
            return false;
        }
        let (origin, at) =
            (rows[0].cell[1] as isize * plane.stride as isize + rows[0].cell[0] as isize, image.at(span.start, y));
        let (stride, out) = (image.stride, &mut image.bytes[at..][..(rows.len() - 1) * image.stride + runs * RUN]);
        match sweeps[1].extent > SHORT {
            true => sweep::<HOLES, TAPS, 8>(simd, plane, origin, &sweeps, runs, out, stride),
            false => sweep::<HOLES, TAPS, 4>(simd, plane, origin, &sweeps, runs, out, stride),
        }
        true
    }
);

kernel!(
    #[inline]
    fn sweep<const HOLES: bool, const TAPS: usize, const LOADS: usize>(
        simd: Avx512,
        plane: &Plane,
        origin: isize,
        sweeps: &[Sweep; 2],
        runs: usize,
        out: &mut [u8],
        stride: usize,
    ) {
        let [across, down] = sweeps;
        let (mut x, mut y, mut anchor) = (cast(across.places), cast(down.places), [across.anchor[0], down.anchor[0]]);
        let middle_bytes: __m512i = cast(from_fn::<u32, 16, _>(|lane| 0x4241_0201 + 0x0404_0404 * lane as u32));
        for run in 0..runs {
            let mut sums = [_mm512_setzero_si512(); 4];
            for sum in &mut sums {
                let [column, row] = [anchor[0] >> 16, anchor[1] >> 16];
                let window = read::<LOADS>(plane, origin + row as isize * plane.stride as isize + column as isize);
                // x and y from the window's corner, each in 8.8 fixed point.
                let corner = _mm512_set1_epi32((column & 255) << 8 | row << 24);
                *sum = blend::<LOADS>(
                    simd,
                    &window,
                    _mm512_sub_epi8(_mm512_permutex2var_epi8(x, middle_bytes, y), corner),
                );
                (x, y) = (_mm512_add_epi32(x, cast(across.steps)), _mm512_add_epi32(y, cast(down.steps)));
                anchor = [anchor[0] + across.anchor[1], anchor[1] + down.anchor[1]];
            }
            for (row, pixels) in finish::<HOLES, TAPS>(simd, sums).iter().take(4 / TAPS).enumerate() {
                if let Some(out) = out.get_mut(row * stride + run * RUN..).and_then(|out| out.first_chunk_mut()) {
                    *out = *pixels;
                }
            }
        }
    }
);

/// Sixteen entries from every other row, since each entry holds the cell below it too.
#[inline(always)]
#[allow(unsafe_code)]
fn read<const LOADS: usize>(plane: &Plane, corner: isize) -> [__m256i; LOADS] {
    let starts = plane.entries.len().saturating_sub(2 * (LOADS - 1) * plane.stride + 15);
    if corner as usize >= starts {
        return read_at_edge(plane, corner);
    }
    // SAFETY: the check above leaves 16 entries from the last load's start, and the reads are unaligned.
    from_fn(|load| unsafe {
        plane.entries.as_ptr().add(corner as usize + 2 * load * plane.stride).cast::<__m256i>().read_unaligned()
    })
}

/// A row just beyond the plane still stands for one half of the row next to it.
#[cold]
fn read_at_edge<const LOADS: usize>(plane: &Plane, corner: isize) -> [__m256i; LOADS] {
    let get = |index: isize| plane.entries.get(index as usize).copied();
    let half = |index: isize, half: usize| get(index).map_or(0, |entry| entry[half]);
    let stride = plane.stride as isize;
    let entry = |index: isize| get(index).unwrap_or_else(|| [half(index - stride, 1), half(index + stride, 0)]);
    from_fn(|load| cast(from_fn::<_, 16, _>(|column| entry(corner + (2 * load * plane.stride + column) as isize))))
}

kernel!(
    /// The bilinear values, scaled by 2^14. Both passes use negated weights, since -128 fits a byte and 128 does not.
    #[inline]
    fn blend<const LOADS: usize>(simd: Avx512, window: &[__m256i; LOADS], places: __m512i) -> __m512i {
        let pick = |from, bytes: u32| {
            _mm512_shuffle_epi8(from, cast(from_fn::<u32, 16, _>(|lane| bytes + 0x0404_0404 * (lane as u32 % 4))))
        };
        let (columns, rows) =
            (pick(places, 0x0101_0101), _mm512_permutexvar_epi32(_mm512_srli_epi32::<24>(places), cast(QUADS)));
        let indices = _mm512_add_epi8(_mm512_add_epi8(columns, columns), rows);
        let joined = |load: usize| _mm512_inserti64x4::<1>(_mm512_castsi256_si512(window[load]), window[load + 1]);
        let mut quads = _mm512_permutex2var_epi8(joined(0), indices, joined(2));
        if LOADS > 4 {
            let lower = _mm512_permutex2var_epi8(joined(LOADS - 4), indices, joined(LOADS - 2));
            quads = _mm512_mask_blend_epi8(_mm512_movepi8_mask(indices), quads, lower);
        }
        let shares = _mm512_and_si512(_mm512_srli_epi16::<1>(places), _mm512_set1_epi16(127));
        let (down, right) = (pick(shares, 0x0202_0202), pick(shares, 0x0100_0100));
        let down = _mm512_sub_epi8(
            _mm512_xor_si512(down, _mm512_set1_epi16(0xff00_u16 as i16)),
            _mm512_set1_epi16(0xff80_u16 as i16),
        );
        let right =
            _mm512_sub_epi16(_mm512_xor_si512(right, _mm512_set1_epi32(-0x1_0000)), _mm512_set1_epi32(-0x1_0000 + 128));
        _mm512_madd_epi16(_mm512_maddubs_epi16(quads, down), right)
    }
);

kernel!(
    /// From four blocks' sums to each row's pixels.
    #[inline]
    fn finish<const HOLES: bool, const TAPS: usize>(simd: Avx512, sums: [__m512i; 4]) -> [[u8; RUN]; 4] {
        let (even, odd) = (|a, b| _mm512_shuffle_i32x4::<0x88>(a, b), |a, b| _mm512_shuffle_i32x4::<0xdd>(a, b));
        let add_lines = |a, b| _mm512_add_epi32(even(a, b), odd(a, b));
        let pixels = |sum| match HOLES {
            true => _mm512_min_epi32(sum, _mm512_set1_epi32(1)),
            false => _mm512_srlv_epi32(
                _mm512_add_epi32(sum, _mm512_set1_epi32((TAPS as i32) << 13)),
                _mm512_set1_epi32(14 + TAPS.ilog2() as i32),
            ),
        };
        let ([a, b, c, d], bytes) = (sums, |sum| cast(_mm512_cvtepi32_epi8(pixels(sum))));
        match TAPS {
            1 => cast(_mm512_packus_epi16(
                _mm512_packus_epi32(pixels(a), pixels(b)),
                _mm512_packus_epi32(pixels(c), pixels(d)),
            )),
            2 => [
                bytes(even(add_lines(a, b), add_lines(c, d))),
                bytes(odd(add_lines(a, b), add_lines(c, d))),
                [0; RUN],
                [0; RUN],
            ],
            _ => [bytes(add_lines(add_lines(a, b), add_lines(c, d))); 4],
        }
    }
);
