//! Sums each cosine basis function (mode) over a block of trajectory points, as a tiled matrix product. The CPU backend
//! gets a trajectory's Fourier coefficients for the ergodic metric from these sums.

use fearless_simd::{f32x16, prelude::*};

use super::{
    super::basis::{Basis, COLUMNS, ROWS},
    CosineTables,
};
use crate::simd::{load, store};

/// Rows in the larger tile.
const LARGE_TILE_ROWS: usize = 2 * ROWS;

#[inline(always)]
pub fn add<S: Simd>(simd: S, basis: &Basis, cosines: &mut CosineTables, sums: &mut [f32]) {
    let [_, height, width] = basis.padded;
    let points = cosines.points;
    let stride = cosines.widths[1];

    // Two 512-bit execution units need eight or more independent sums to stay busy. With narrower registers, the
    // smallest tile already has that many.
    let large_rows = if S::f32s::LEN == COLUMNS { height - height % LARGE_TILE_ROWS } else { 0 };
    let large_columns = width - width % (2 * COLUMNS);
    for (slab, sums) in sums.chunks_exact_mut(height * width).enumerate() {
        let [left, right] = cosines.factors(basis, slab);
        let tables = Tables { left: &left[..points * stride], stride, right: &right[..points * width], width };
        for row in (0..large_rows).step_by(LARGE_TILE_ROWS) {
            for column in (0..large_columns).step_by(2 * COLUMNS) {
                tables.add_tile::<S, LARGE_TILE_ROWS, 2>(simd, row, column, sums);
            }

            if large_columns < width {
                tables.add_tile::<S, LARGE_TILE_ROWS, 1>(simd, row, large_columns, sums);
            }
        }

        for column in (0..width).step_by(COLUMNS) {
            for row in (large_rows..height).step_by(ROWS) {
                tables.add_tile::<S, ROWS, 1>(simd, row, column, sums);
            }
        }
    }
}

/// The two factors of the product. For each point, `left` has `stride` values and `right` has `width`.
struct Tables<'a> {
    left: &'a [f32],
    stride: usize,
    right: &'a [f32],
    width: usize,
}

impl Tables<'_> {
    /// Adds one tile of modes. Each sum runs over the points in order, so the tile's shape does not affect the result.
    #[inline(always)]
    fn add_tile<S: Simd, const DOWN: usize, const ACROSS: usize>(
        &self,
        simd: S,
        row: usize,
        column: usize,
        sums: &mut [f32],
    ) {
        let mut tile = [[f32x16::splat(simd, 0.0); ACROSS]; DOWN];
        for (factors, cosines) in self.left.chunks_exact(self.stride).zip(self.right.chunks_exact(self.width)) {
            let factors = &factors[row..][..DOWN];
            let cosines = &cosines[column..][..ACROSS * COLUMNS];
            for part in 0..ACROSS {
                let cosines = load::<S, f32x16<S>>(simd, cosines, part * COLUMNS);
                for (line, &factor) in tile.iter_mut().zip(factors) {
                    line[part] = cosines.mul_add(factor, line[part]);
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
