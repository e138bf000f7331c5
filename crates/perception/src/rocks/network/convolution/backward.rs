//! The slopes of a layer's weights, for training.

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*};

use super::{HALF, Vector, down, for_inputs, spread_inputs, tiles, transformed};
use crate::rocks::network::{
    layer::{LANES, Layer},
    tensor::{Tensor, add},
    winograd::{self, PRODUCTS, SIDE, SPAN, WEIGHTS},
};

/// Tiles in a batch.
const SLOPE_TILES: usize = 16;
/// Inputs whose weights' slopes are summed at a time.
const SOURCES: usize = 4;

/// The slopes of the weights that made an output with these `slopes` from `input`.
pub(in crate::rocks::network) fn weight_slopes(level: Level, input: &Tensor, slopes: &Tensor) -> Layer {
    let inputs = input.channels;
    let blocks = slopes.channels / LANES;
    let mut sums = vec![[0.0; LANES]; blocks * PRODUCTS * inputs];
    for_inputs!(inputs, level, correlate(input, slopes, &mut sums));
    let back: [[f32; SPAN]; 3] = std::array::from_fn(|tap| WEIGHTS.map(|row| row[tap]));
    let mut biases = vec![0.0; slopes.channels];
    slopes.cells().for_each(|cell| add(&mut biases, cell));
    Layer { inputs, weights: transformed(&sums, inputs, back).into_flattened(), biases }
}

#[inline(always)]
fn correlate<S: Simd, const INPUTS: usize, const ROOM: usize>(
    simd: S,
    input: &Tensor,
    slopes: &Tensor,
    totals: &mut [Vector],
) {
    let mut spread = [[[0.0; ROOM]; SLOPE_TILES]; PRODUCTS];
    let mut back = [[[0.0; LANES]; SLOPE_TILES]; PRODUCTS];
    let totals = totals.as_chunks_mut::<INPUTS>().0.as_chunks_mut::<PRODUCTS>().0;
    for batch in tiles(input).chunks(SLOPE_TILES) {
        spread_inputs::<S, INPUTS, ROOM, SLOPE_TILES>(simd, input, batch, &mut spread);
        for (block, totals) in totals.iter_mut().enumerate() {
            spread_slopes(simd, slopes, batch, block, &mut back);
            for product in 0..PRODUCTS {
                for group in 0..ROOM / SOURCES {
                    let mut sums = [f32x16::splat(simd, 0.0); SOURCES];
                    for tile in 0..batch.len().min(SLOPE_TILES) {
                        let slope = f32x16::from_slice(simd, &back[product][tile]);
                        for at in 0..SOURCES {
                            sums[at] = slope.mul_add(spread[product][tile][group * SOURCES + at], sums[at]);
                        }
                    }
                    for at in 0..SOURCES {
                        if let Some(total) = totals[product].get_mut(group * SOURCES + at) {
                            (sums[at] + f32x16::from_slice(simd, total)).store_slice(total);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn spread_slopes<S: Simd>(
    simd: S,
    slopes: &Tensor,
    batch: &[[usize; 2]],
    block: usize,
    back: &mut [[Vector; SLOPE_TILES]; PRODUCTS],
) {
    let zero = f32x8::splat(simd, 0.0);
    for (tile, &[x, y]) in batch.iter().enumerate().take(SLOPE_TILES) {
        for half in [0, HALF] {
            let mut rows = [[zero; SPAN]; SIDE];
            for row in 0..SIDE.min(slopes.height - y) {
                let values = slopes.row(y + row);
                let mut cells = [zero; SIDE];
                for column in 0..SIDE {
                    if x + column < slopes.width {
                        cells[column] = f32x8::from_slice(
                            simd,
                            &values[(x + column) * slopes.channels + block * LANES + half..][..HALF],
                        );
                    }
                }
                rows[row] = winograd::slopes(cells);
            }
            for column in 0..SPAN {
                let values = winograd::slopes(down(&rows, column));
                for row in 0..SPAN {
                    values[row].store_slice(&mut back[row * SPAN + column][tile][half..][..HALF]);
                }
            }
        }
    }
}
