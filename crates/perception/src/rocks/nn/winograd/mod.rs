//! Implements the rock detector's 3 x 3 convolution with zero padding, and the gradients of its weights, by Winograd's
//! algorithm.
//!
//! A tile of 4 x 4 outputs takes 36 multiplications for each pair of channels, where the direct sum takes 144. This
//! file holds what the forward and backward passes share.

// Indices, not iterators, let the compiler unroll a tile into registers.
#![allow(clippy::needless_range_loop)]

mod backward;
mod forward;
mod transforms;

use fearless_simd::{f32x8, prelude::*};

use self::transforms::{PATCH, PRODUCTS, TILE};
pub use self::{
    backward::layer_gradients,
    forward::{Activation, Filter},
};
use super::{LANES, Tensor};

/// The number of channels that are transformed at a time.
const HALF_LANES: usize = LANES / 2;

type Vector = [f32; LANES];

/// Runs a SIMD function with two constants: the number of input channels, and that number rounded up to `HALF_LANES`.
macro_rules! dispatch_on_inputs {
    ($inputs:expr, $level:expr, $kernel:ident($($argument:expr),*)) => {
        match $inputs {
            6 => dispatch!($level, simd => $kernel::<_, 6, 8>(simd, $($argument),*)),
            16 => dispatch!($level, simd => $kernel::<_, 16, 16>(simd, $($argument),*)),
            32 => dispatch!($level, simd => $kernel::<_, 32, 32>(simd, $($argument),*)),
            other => unreachable!("no layer has {other} inputs"),
        }
    };
}
use dispatch_on_inputs;

/// Applies `matrix` along both axes of each `FROM` x `FROM` square of vectors. `squares` is ordered like a layer's
/// weights.
fn transform_squares<const FROM: usize, const TO: usize>(
    squares: &[Vector],
    inputs: usize,
    matrix: [[f32; FROM]; TO],
) -> Vec<Vector> {
    let along_axis = |values: &[f32], stride: usize| {
        let mut sums = vec![0.0; values.len() / FROM * TO];
        for (sums, values) in sums.chunks_mut(TO * stride).zip(values.chunks(FROM * stride)) {
            for (sums, row) in sums.chunks_mut(stride).zip(matrix) {
                for (values, weight) in values.chunks(stride).zip(row).filter(|&(_, weight)| weight != 0.0) {
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        sums
    };

    let along_rows = along_axis(squares.as_flattened(), inputs * LANES);
    along_axis(&along_rows, TO * inputs * LANES).as_chunks().0.to_vec()
}

/// The top-left cell of every tile.
fn tile_corners(tensor: &Tensor) -> Vec<[usize; 2]> {
    (0..tensor.height).step_by(TILE).flat_map(|y| (0..tensor.width).step_by(TILE).map(move |x| [x, y])).collect()
}

/// Transforms the input patch of each tile in a batch. A patch may run past the border, but what it reads there affects
/// only outputs that are past the border too.
#[inline(always)]
fn transform_inputs<S: Simd, const INPUTS: usize, const PADDED_INPUTS: usize, const BATCH: usize>(
    simd: S,
    input: &Tensor,
    batch: &[[usize; 2]],
    inputs: &mut [[[f32; PADDED_INPUTS]; BATCH]; PRODUCTS],
) {
    let zero = f32x8::splat(simd, 0.0);
    for (tile, &[x, y]) in batch.iter().enumerate().take(BATCH) {
        for half in 0..PADDED_INPUTS / HALF_LANES {
            let mut rows = [[zero; PATCH]; PATCH];
            for row in 0..PATCH {
                let first = ((y + row).min(input.height + 1) * input.stride() + x) * INPUTS + half * HALF_LANES;
                let values = &input.values[first..][..(PATCH - 1) * INPUTS + HALF_LANES];
                let mut cells = [zero; PATCH];
                for column in 0..PATCH {
                    cells[column] = f32x8::from_slice(simd, &values[column * INPUTS..][..HALF_LANES]);
                }
                rows[row] = transforms::inputs(cells);
            }
            for column in 0..PATCH {
                let values = transforms::inputs(column_of(&rows, column));
                for row in 0..PATCH {
                    values[row].store_slice(&mut inputs[row * PATCH + column][tile][half * HALF_LANES..][..HALF_LANES]);
                }
            }
        }
    }
}

#[inline(always)]
fn column_of<T: Copy, const ROWS: usize, const COLUMNS: usize>(
    rows: &[[T; COLUMNS]; ROWS],
    column: usize,
) -> [T; ROWS] {
    let mut values = [rows[0][column]; ROWS];
    for row in 1..ROWS {
        values[row] = rows[row][column];
    }
    values
}
