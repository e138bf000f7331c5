//! The warp for any SIMD level, which reads each tap's cells on their own.

use fearless_simd::prelude::*;
use viewcast_shaders::layouts::Row;

use super::line;
use crate::{simd::store, views::pyramid::Plane};

/// Writes the mean of each pixel's taps, or with `ANY` whether their sum is above zero.
#[inline(always)]
pub(super) fn sample_row<S: Simd, const ANY: bool>(simd: S, plane: &Plane, row: &Row, out: &mut [u8]) {
    match row.taps_log2 {
        0 => sample::<S, ANY, 1>(simd, plane, row, out),
        1 => sample::<S, ANY, 2>(simd, plane, row, out),
        _ => sample::<S, ANY, 4>(simd, plane, row, out),
    }
}

#[inline(always)]
fn sample<S: Simd, const ANY: bool, const TAPS: usize>(simd: S, plane: &Plane, row: &Row, out: &mut [u8]) {
    let lanes = S::i32s::LEN as i32;
    let pixels = S::i32s::from_fn(simd, |lane| row.first as i32 + lane as i32);
    let (mut places, mut steps) = ([[pixels; 2]; TAPS], [[pixels; 2]; TAPS]);
    for tap in 0..TAPS {
        for axis in 0..2 {
            let [start, stride] = line(row, tap, axis);
            places[tap][axis] = pixels * stride + start;
            steps[tap][axis] = S::i32s::splat(simd, stride.wrapping_mul(lanes));
        }
    }
    let origin = row.cell[1] * plane.stride as i32 + row.cell[0];
    let shift = 14 + TAPS.ilog2();

    for u in (row.first as usize..row.end as usize).step_by(S::u8s::LEN) {
        let mut quarters = [pixels; 4];
        for quarter in &mut quarters {
            let mut sum = S::i32s::splat(simd, if ANY { 0 } else { 1 << (shift - 1) });
            for ([x, y], step) in places.iter_mut().zip(&steps) {
                let index = (*y >> 16) * plane.stride as i32 + (*x >> 16) + origin;
                sum += blend::<S>(gather::<S>(&plane.entries, index.bitcast()), *x, *y);
                *x += step[0];
                *y += step[1];
            }
            *quarter = if ANY { sum.min(1) } else { sum >> shift };
        }
        let [a, b, c, d] = quarters;
        let (low, high): (S::u16s, S::u16s) = (a.relaxed_narrow(b).bitcast(), c.relaxed_narrow(d).bitcast());
        store(low.relaxed_narrow(high), out, u);
    }
}

/// Each lane's four cells: top left, bottom left, top right, bottom right.
#[inline(always)]
#[allow(unsafe_code)]
fn gather<S: Simd>(entries: &[[u8; 2]], index: S::u32s) -> S::u32s {
    assert!(entries.len() >= 2);
    // Lanes past the end of a row's span can lie anywhere.
    let index = index.min((entries.len() - 2).min(i32::MAX as usize) as u32);
    let mut quads = index;
    for (quad, &at) in quads.as_mut_slice().iter_mut().zip(index.as_slice()) {
        // SAFETY: the clamp above leaves two whole entries from `at`, and the read is unaligned.
        *quad = unsafe { entries.as_ptr().add(at as usize).cast::<u32>().read_unaligned() };
    }
    quads
}

/// The bilinear value at 16.16 positions, scaled by 2^14.
#[inline(always)]
fn blend<S: Simd>(quads: S::u32s, x: S::i32s, y: S::i32s) -> S::i32s {
    let columns: S::u16s = quads.bitcast();
    let (top, bottom) = (columns & 255, columns >> 8);
    let (right, down) = ((x >> 9) & 127, (y >> 9) & 127);
    let down: S::u16s = (down | down << 16).bitcast();
    let blended: S::i16s = ((top << 7) + (bottom - top) * down).bitcast();
    let across: S::i16s = ((right << 16) - right + 128).bitcast();
    blended.pairwise_dot_product(across)
}
