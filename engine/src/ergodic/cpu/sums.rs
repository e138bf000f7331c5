//! Each mode's sum over a block of points.

use fearless_simd::{f32x16, prelude::*};

use super::{
    super::basis::{Basis, COLUMNS, ROWS},
    Waves,
};
use crate::simd::{load, store};

const TALL: usize = 2 * ROWS;

#[inline(always)]
pub fn add<S: Simd>(simd: S, basis: &Basis, waves: &mut Waves, sums: &mut [f32]) {
    let [_, height, width] = basis.padded;
    let points = waves.points;
    let stride = waves.widths[1];
    // Two units of 512 bits need eight sums in flight or more. Narrower registers hold that many in the smallest tile.
    let tall = if S::f32s::LEN == COLUMNS { height - height % TALL } else { 0 };
    let wide = width - width % (2 * COLUMNS);
    for (slab, sums) in sums.chunks_exact_mut(height * width).enumerate() {
        let [left, right] = waves.factors(basis, slab);
        let tables = Tables { left: &left[..points * stride], stride, right: &right[..points * width], width };
        for row in (0..tall).step_by(TALL) {
            for column in (0..wide).step_by(2 * COLUMNS) {
                tables.add_tile::<S, TALL, 2>(simd, row, column, sums);
            }
            if wide < width {
                tables.add_tile::<S, TALL, 1>(simd, row, wide, sums);
            }
        }
        for column in (0..width).step_by(COLUMNS) {
            for row in (tall..height).step_by(ROWS) {
                tables.add_tile::<S, ROWS, 1>(simd, row, column, sums);
            }
        }
    }
}

/// For each point, `stride` values on the left and `width` on the right.
struct Tables<'a> {
    left: &'a [f32],
    stride: usize,
    right: &'a [f32],
    width: usize,
}

impl Tables<'_> {
    /// A mode's sum runs over the points in order, so the tile's shape changes no bit of it.
    #[inline(always)]
    fn add_tile<S: Simd, const DOWN: usize, const ACROSS: usize>(
        &self,
        simd: S,
        row: usize,
        column: usize,
        sums: &mut [f32],
    ) {
        let mut tile = [[f32x16::splat(simd, 0.0); ACROSS]; DOWN];
        for (factors, waves) in self.left.chunks_exact(self.stride).zip(self.right.chunks_exact(self.width)) {
            let factors = &factors[row..][..DOWN];
            let waves = &waves[column..][..ACROSS * COLUMNS];
            for part in 0..ACROSS {
                let waves = load::<S, f32x16<S>>(simd, waves, part * COLUMNS);
                for (line, &factor) in tile.iter_mut().zip(factors) {
                    line[part] = waves.mul_add(factor, line[part]);
                }
            }
        }
        for (line, parts) in tile.into_iter().enumerate() {
            for (part, sum) in parts.into_iter().enumerate() {
                let at = (row + line) * self.width + column + part * COLUMNS;
                store(sum + load::<S, f32x16<S>>(simd, sums, at), sums, at);
            }
        }
    }
}
