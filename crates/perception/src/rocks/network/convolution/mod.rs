//! The 3 x 3 convolution and the slopes of its weights, a batch of tiles at a time. This is what the two share.

// Indices, not iterators, let the compiler unroll a tile into registers.
#![allow(clippy::needless_range_loop)]

mod backward;
mod forward;

use fearless_simd::{f32x8, prelude::*};

pub(super) use self::{
    backward::weight_slopes,
    forward::{Filter, Finish},
};
use super::{
    layer::LANES,
    tensor::Tensor,
    winograd::{self, PRODUCTS, SIDE, SPAN},
};

/// Channels that are transformed at a time.
const HALF: usize = LANES / 2;

type Vector = [f32; LANES];

/// Runs a kernel with the number of its inputs as a constant, and that number in whole halves.
macro_rules! for_inputs {
    ($inputs:expr, $level:expr, $kernel:ident($($argument:expr),*)) => {
        match $inputs {
            6 => dispatch!($level, simd => $kernel::<_, 6, 8>(simd, $($argument),*)),
            16 => dispatch!($level, simd => $kernel::<_, 16, 16>(simd, $($argument),*)),
            32 => dispatch!($level, simd => $kernel::<_, 32, 32>(simd, $($argument),*)),
            other => unreachable!("no layer has {other} inputs"),
        }
    };
}
use for_inputs;

/// Multiplies each square of `FROM` vectors a side by a matrix along both its axes. Squares lie as a layer's do.
fn transformed<const FROM: usize, const TO: usize>(
    squares: &[Vector],
    inputs: usize,
    matrix: [[f32; FROM]; TO],
) -> Vec<Vector> {
    let along = |values: &[f32], run: usize| {
        let mut sums = vec![0.0; values.len() / FROM * TO];
        for (sums, values) in sums.chunks_mut(TO * run).zip(values.chunks(FROM * run)) {
            for (sums, row) in sums.chunks_mut(run).zip(matrix) {
                for (values, weight) in values.chunks(run).zip(row).filter(|term| term.1 != 0.0) {
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        sums
    };
    along(&along(squares.as_flattened(), inputs * LANES), TO * inputs * LANES).as_chunks().0.to_vec()
}

/// The first cell of every tile.
fn tiles(tensor: &Tensor) -> Vec<[usize; 2]> {
    (0..tensor.height).step_by(SIDE).flat_map(|y| (0..tensor.width).step_by(SIDE).map(move |x| [x, y])).collect()
}

/// What a tile reads beyond the border reaches only outputs that are beyond it too.
#[inline(always)]
fn spread_inputs<S: Simd, const INPUTS: usize, const ROOM: usize, const BATCH: usize>(
    simd: S,
    input: &Tensor,
    batch: &[[usize; 2]],
    spread: &mut [[[f32; ROOM]; BATCH]; PRODUCTS],
) {
    let zero = f32x8::splat(simd, 0.0);
    for (tile, &[x, y]) in batch.iter().enumerate().take(BATCH) {
        for half in 0..ROOM / HALF {
            let mut rows = [[zero; SPAN]; SPAN];
            for row in 0..SPAN {
                let first = ((y + row).min(input.height + 1) * input.stride() + x) * INPUTS + half * HALF;
                let values = &input.values[first..][..(SPAN - 1) * INPUTS + HALF];
                let mut cells = [zero; SPAN];
                for column in 0..SPAN {
                    cells[column] = f32x8::from_slice(simd, &values[column * INPUTS..][..HALF]);
                }
                rows[row] = winograd::inputs(cells);
            }
            for column in 0..SPAN {
                let factors = winograd::inputs(down(&rows, column));
                for row in 0..SPAN {
                    factors[row].store_slice(&mut spread[row * SPAN + column][tile][half * HALF..][..HALF]);
                }
            }
        }
    }
}

#[inline(always)]
fn down<T: Copy, const ROWS: usize, const COLUMNS: usize>(rows: &[[T; COLUMNS]; ROWS], column: usize) -> [T; ROWS] {
    let mut values = [rows[0][column]; ROWS];
    for row in 1..ROWS {
        values[row] = rows[row][column];
    }
    values
}
