//! Multiplies matrices with SIMD, for the rock classifier's convolutions.
//!
//! nalgebra's product made the classifier train half as fast in the dev profile. It also splits long sums, and so
//! rounds differently from this one, which adds the terms of each sum in order.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use nalgebra::DMatrix;

use super::LANES;

/// The number of columns that are computed at once, which is small enough that all their sums stay in registers.
const COLUMNS: usize = 6;

pub(super) fn multiply(left: &DMatrix<f32>, right: &DMatrix<f32>) -> DMatrix<f32> {
    assert_eq!(left.ncols(), right.nrows());
    let rows = left.nrows();
    let mut product = vec![0.0; rows * right.ncols()];

    // Each block of rows is copied into whole vectors. Lanes past the last row are computed, but never stored.
    let mut block = vec![[0.0; LANES]; left.ncols()];
    for first_row in (0..rows).step_by(LANES) {
        let height = LANES.min(rows - first_row);
        for (vector, column) in block.iter_mut().zip(left.as_slice().chunks(rows)) {
            vector[..height].copy_from_slice(&column[first_row..][..height]);
        }

        let sums = dispatch!(Level::new(), simd => multiply_block(simd, &block, right.as_slice()));
        for (column, sums) in product.chunks_mut(rows).zip(&sums) {
            column[first_row..][..height].copy_from_slice(&sums[..height]);
        }
    }
    DMatrix::from_vec(rows, right.ncols(), product)
}

/// Multiplies 16 rows by every column of `right`, which is in column-major order.
#[inline(always)]
// Indices, not iterators, let the compiler keep the sums in registers.
#[allow(clippy::needless_range_loop)]
fn multiply_block<S: Simd>(simd: S, block: &[[f32; LANES]], right: &[f32]) -> Vec<[f32; LANES]> {
    let depth = block.len();
    let mut results = vec![[0.0; LANES]; right.len() / depth];
    for (results, group) in results.chunks_mut(COLUMNS).zip(right.chunks(COLUMNS * depth)) {
        // A short last group repeats its last column.
        let mut columns = [&group[..depth]; COLUMNS];
        for column in 1..COLUMNS {
            columns[column] = &group[column.min(results.len() - 1) * depth..][..depth];
        }

        let mut sums = [f32x16::splat(simd, 0.0); COLUMNS];
        for index in 0..depth {
            let vector = f32x16::from_slice(simd, &block[index]);
            for column in 0..COLUMNS {
                sums[column] = vector.mul_add(columns[column][index], sums[column]);
            }
        }
        for (result, sum) in results.iter_mut().zip(sums) {
            sum.store_slice(result);
        }
    }
    results
}
