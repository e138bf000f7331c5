//! The flat-ground renderer's general path, for any SIMD level. It gathers the four map pixels (*cells*) around each
//! bilinear sample (*tap*) with a separate load.
//!
//! It computes the indices for a chunk of pixels first, and reads the map afterwards. An index then comes from memory,
//! which costs far less than extracting it from a vector.

use std::{array::from_fn, ops::Range};

use fearless_simd::{i16x8, i32x4, prelude::*, u16x8, u32x4};
use viewcast_shaders::layouts::Row;

use super::line;
use crate::{simd::store, views::pyramid::Plane};

/// Pixels in a chunk.
const CHUNK: usize = 128;

/// One tap of sixteen pixels.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct TapBlock {
    entries: [u32; 16],
    /// x | y << 16, each the fraction of a cell.
    fractions: [u32; 16],
}

/// Where the taps of a chunk lie.
pub(super) type TapPositions = [[TapBlock; 4]; CHUNK / 16];

/// The taps of sixteen pixels, ready to be read.
#[derive(Clone, Copy)]
pub(super) struct Taps<'a> {
    plane: &'a [[u8; 2]],
    located: &'a [TapBlock],
}

/// The taps of a whole chunk, ready to be read.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    plane: &'a [[u8; 2]],
    positions: &'a [[TapBlock; 4]],
}

impl<'a> Chunk<'a> {
    #[inline(always)]
    pub fn taps<const TAPS: usize>(self) -> impl Iterator<Item = Taps<'a>> {
        self.positions.iter().map(move |located| Taps { plane: self.plane, located: &located[..TAPS] })
    }
}

impl Taps<'_> {
    /// One tap of four pixels. Each has its top left, bottom left, top right and bottom right cell.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn quads(&self, tap: usize, pixel: usize) -> [u32; 4] {
        let entries = &self.located[tap].entries[pixel..][..4];
        // SAFETY: `locate` leaves two whole entries from each index, and the read is unaligned.
        from_fn(|i| unsafe { self.plane.as_ptr().add(entries[i] as usize).cast::<u32>().read_unaligned() })
    }

    #[inline(always)]
    pub fn fractions<const N: usize>(&self, tap: usize, pixel: usize) -> [u32; N] {
        self.located[tap].fractions.as_chunks().0[pixel / N]
    }
}

/// Writes the mean of each pixel's taps, or with `ANY` whether their sum is above zero.
#[inline(always)]
pub(super) fn sample_row<S: Simd, const ANY: bool>(
    simd: S,
    plane: &Plane,
    row: &Row,
    span: Range<usize>,
    positions: &mut TapPositions,
    out: &mut [u8],
) {
    match row.taps_log2 {
        0 => sample::<S, ANY, 1>(simd, plane, row, span, positions, out),
        1 => sample::<S, ANY, 2>(simd, plane, row, span, positions, out),
        _ => sample::<S, ANY, 4>(simd, plane, row, span, positions, out),
    }
}

#[inline(always)]
fn sample<S: Simd, const ANY: bool, const TAPS: usize>(
    simd: S,
    plane: &Plane,
    row: &Row,
    span: Range<usize>,
    positions: &mut TapPositions,
    out: &mut [u8],
) {
    let out = &mut out[span.start..].as_chunks_mut::<16>().0[..span.len().div_ceil(16)];
    for (chunk, out) in out.chunks_mut(CHUNK / 16).enumerate() {
        let positions = &mut positions[..out.len()];
        for tap in 0..TAPS {
            locate(simd, plane, row, tap, span.start + chunk * CHUNK, positions);
        }

        let chunk = Chunk { plane: &plane.entries, positions };
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = simd.level().as_avx2() {
            super::avx2::blend_chunk::<ANY, TAPS>(simd, chunk, out);
            continue;
        }

        for (out, taps) in out.iter_mut().zip(chunk.taps::<TAPS>()) {
            *out = blend::<S, ANY, TAPS>(simd, taps);
        }
    }
}

#[inline(always)]
fn locate<S: Simd>(simd: S, plane: &Plane, row: &Row, tap: usize, first: usize, positions: &mut [[TapBlock; 4]]) {
    assert!(plane.entries.len() >= 2);
    // Pixels past the end of a row's span can lie anywhere.
    let last = (plane.entries.len() - 2).min(i32::MAX as usize) as u32;
    let pixels = S::i32s::from_fn(simd, |lane| lane as i32) + first as i32;
    let lanes = S::i32s::LEN;
    let origin = row.cell[1] * plane.stride as i32 + row.cell[0];
    let stride = plane.stride as i32;
    let [x, across] = line(row, tap, 0);
    let [y, down] = line(row, tap, 1);

    let mut x = pixels * across + x;
    let mut y = pixels * down + y;
    let [across, down] = [across, down].map(|stride| stride.wrapping_mul(lanes as i32));
    let mut fractions: S::u16s = (x & 0xffff | y << 16).bitcast();
    let step: S::u16s = S::i32s::splat(simd, across & 0xffff | down << 16).bitcast();
    for taps in positions {
        for at in (0..16).step_by(lanes) {
            store(((y >> 16) * stride + (x >> 16) + origin).cast_unsigned().min(last), &mut taps[tap].entries, at);
            store(fractions.bitcast::<S::u32s>(), &mut taps[tap].fractions, at);
            x += across;
            y += down;
            fractions += step;
        }
    }
}

#[inline(always)]
fn blend<S: Simd, const ANY: bool, const TAPS: usize>(simd: S, taps: Taps<'_>) -> [u8; 16] {
    #[cfg(target_arch = "aarch64")]
    if let Some(simd) = simd.level().as_neon() {
        return super::neon::blend::<ANY, TAPS>(simd, taps);
    }

    let shift = 14 + TAPS.ilog2();
    let mut quarters = [i32x4::splat(simd, if ANY { 0 } else { 1 << (shift - 1) }); 4];
    for (sum, at) in quarters.iter_mut().zip([0, 4, 8, 12]) {
        for tap in 0..TAPS {
            *sum += bilinear(taps.quads(tap, at).simd_into(simd), taps.fractions(tap, at).simd_into(simd));
        }
        *sum = if ANY { sum.min(1) } else { *sum >> shift };
    }

    let [a, b, c, d] = quarters;
    a.relaxed_narrow(b).cast_unsigned().relaxed_narrow(c.relaxed_narrow(d).cast_unsigned()).to_array()
}

/// Bilinear interpolation, scaled by 2^14.
#[inline(always)]
fn bilinear<S: Simd>(quads: u32x4<S>, fractions: u32x4<S>) -> i32x4<S> {
    let columns: u16x8<S> = quads.bitcast();
    let top = columns & 255;
    let bottom = columns >> 8;
    let right = fractions >> 9 & 127;
    let down = fractions >> 25;
    let blended: i16x8<S> = ((top << 7) + (bottom - top) * (down | down << 16).bitcast::<u16x8<S>>()).bitcast();
    blended.pairwise_dot_product(((right << 16) - right + 128).bitcast::<i16x8<S>>())
}
