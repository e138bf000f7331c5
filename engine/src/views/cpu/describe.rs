//! Oriented binary descriptors. Only the patch round each feature is smoothed.

use fearless_simd::{Level, dispatch, i16x32, i32x16, prelude::*, u8x32, u8x64, u16x32};
use viewcast_shaders::{
    constants::{DISC_RADIUS, MARGIN, PATTERN_POINTS},
    layouts::{Feature, Pattern},
};

use super::canvas::Canvas;
use crate::{
    simd::{load, store},
    views::pattern::PATTERN,
};

const RADIUS: usize = DISC_RADIUS as usize;
const SIDE: usize = 2 * RADIUS + 1;
const POINTS: usize = PATTERN_POINTS as usize;

/// For each row of the patch: each pixel's x, then its y, from the centre. Both are 0 outside the disc.
const DISC: [[[i16; 32]; 2]; SIDE] = {
    let mut disc = [[[0; 32]; 2]; SIDE];
    let mut index = 0;
    while index < SIDE * SIDE {
        let (x, y) = ((index % SIDE) as i32 - DISC_RADIUS, (index / SIDE) as i32 - DISC_RADIUS);
        if x * x + y * y <= DISC_RADIUS * DISC_RADIUS {
            disc[index / SIDE][0][index % SIDE] = x as i16;
            disc[index / SIDE][1][index % SIDE] = y as i16;
        }
        index += 1;
    }
    disc
};

pub(super) fn describe(level: Level, image: &Canvas, features: &mut [Feature]) {
    let pattern = &*PATTERN;
    dispatch!(level, simd => {
        // One row more than the patch, for the loads that run past its end.
        let mut patch = [0; 32 * 32];
        for feature in features {
            let (x, y) = (feature.pixel as usize & 0xffff, feature.pixel as usize >> 16);
            let moment = read_patch(simd, &image.bytes[image.at(x - RADIUS, y - RADIUS)..], image.stride, &mut patch);
            smooth(simd, &mut patch);
            feature.descriptor = compare(simd, pattern, orientation(pattern, moment), &patch);
        }
    });
}

/// Copies the patch, and returns the first moments of its disc.
#[inline(always)]
fn read_patch<S: Simd>(simd: S, pixels: &[u8], stride: usize, patch: &mut [u16; 1024]) -> [i32; 2] {
    let mut moments = [i32x16::splat(simd, 0); 2];
    for (y, weights) in DISC.iter().enumerate() {
        let (left, right) = load::<S, u8x32<S>>(simd, pixels, y * stride).widen();
        let row: u16x32<S> = left.combine(right);
        store(row, patch, 32 * y);
        for (moment, weights) in moments.iter_mut().zip(weights) {
            *moment += row.cast_signed().pairwise_dot_product(i16x32::from_slice(simd, weights));
        }
    }
    [moments[0].reduce_sum(), moments[1].reduce_sum()]
}

/// Weights 1 2 2 2 1 down, then across. Each result lands at the top left of its 5 x 5 square.
#[inline(always)]
fn smooth<S: Simd>(simd: S, patch: &mut [u16; 1024]) {
    for y in 0..SIDE - 4 {
        store(weigh(simd, patch, 32 * y, 32), patch, 32 * y);
    }
    for y in 0..SIDE - 4 {
        store((weigh(simd, patch, 32 * y, 1) + 32) >> 6, patch, 32 * y);
    }
}

#[inline(always)]
fn weigh<S: Simd>(simd: S, patch: &[u16; 1024], at: usize, step: usize) -> u16x32<S> {
    let row = load::<S, u16x32<S>>;
    let inner = row(simd, patch, at + step) + row(simd, patch, at + 2 * step) + row(simd, patch, at + 3 * step);
    row(simd, patch, at) + inner + inner + row(simd, patch, at + 4 * step)
}

/// The direction nearest to the moment's, and the first on a tie.
#[inline(always)]
fn orientation(pattern: &Pattern, moment: [i32; 2]) -> usize {
    let mut best = (i32::MIN, 0);
    for (turn, [x, y]) in pattern.directions.iter().enumerate() {
        let along = x * moment[0] + y * moment[1];
        best = if along > best.0 { (along, turn) } else { best };
    }
    best.1
}

#[inline(always)]
fn compare<S: Simd>(simd: S, pattern: &Pattern, orientation: usize, patch: &[u16; 1024]) -> [u32; 8] {
    // From a point's offset, which includes the margin, to the top left of its square in the patch.
    const BACK: usize = 33 * (MARGIN as usize - RADIUS + 2);
    let mut values = [0; 2 * POINTS];
    for (value, &point) in values.iter_mut().zip(pattern.points[orientation].as_flattened()) {
        *value = patch[(32 * (point as usize >> 16) + (point as usize & 0xffff) - BACK) % 1024] as u8;
    }
    let own: u8x64<S> = load(simd, &values, 0);
    store(own, &mut values, POINTS);
    let mut bits = [0; 4];
    for (bits, shift) in bits.iter_mut().zip(pattern.shifts) {
        *bits = own.simd_lt(load::<S, u8x64<S>>(simd, &values, shift as usize)).to_bitmask();
    }
    bytemuck::cast(bits)
}
