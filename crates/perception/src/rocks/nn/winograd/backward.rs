//! Computes the gradients of a 3 x 3 layer's weights and biases by Winograd's algorithm, for training the rock
//! detector's U-Net. A tile is 4 x 4 outputs, and its "products" are its 36 multiplications in the transformed domain.

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*};

use super::{
    HALF_LANES, Vector, column_of, dispatch_on_inputs, tile_corners, transform_inputs, transform_squares,
    transforms::{self, PATCH, PRODUCTS, TILE, WEIGHT_TRANSFORM},
};
use crate::rocks::nn::{LANES, Layer, Tensor};

/// The number of tiles in a batch.
const BATCH_TILES: usize = 16;
/// The number of input channels whose weights' gradients are summed at a time.
const INPUT_GROUP: usize = 4;

/// The gradients of a layer's parameters, given its input and the gradients of its output.
pub fn layer_gradients(level: Level, input: &Tensor, output_gradients: &Tensor) -> Layer {
    let inputs = input.channels;
    let blocks = output_gradients.channels / LANES;
    let mut sums = vec![[0.0; LANES]; blocks * PRODUCTS * inputs];
    dispatch_on_inputs!(inputs, level, correlate(input, output_gradients, &mut sums));

    let transposed: [[f32; PATCH]; 3] = std::array::from_fn(|tap| WEIGHT_TRANSFORM.map(|row| row[tap]));
    let weights = transform_squares(&sums, inputs, transposed).into_flattened();
    Layer { kernel_size: 3, inputs, weights, biases: output_gradients.channel_sums() }
}

/// Adds to `totals` the gradients of the transformed weights: each transformed input times its product's gradient.
#[inline(always)]
fn correlate<S: Simd, const INPUTS: usize, const PADDED_INPUTS: usize>(
    simd: S,
    input: &Tensor,
    gradients: &Tensor,
    totals: &mut [Vector],
) {
    let mut inputs = [[[0.0; PADDED_INPUTS]; BATCH_TILES]; PRODUCTS];
    let mut product_gradients = [[[0.0; LANES]; BATCH_TILES]; PRODUCTS];
    let totals = totals.as_chunks_mut::<INPUTS>().0.as_chunks_mut::<PRODUCTS>().0;

    for batch in tile_corners(input).chunks(BATCH_TILES) {
        transform_inputs::<S, INPUTS, PADDED_INPUTS, BATCH_TILES>(simd, input, batch, &mut inputs);
        for (block, totals) in totals.iter_mut().enumerate() {
            transform_gradients(simd, gradients, batch, block, &mut product_gradients);
            for product in 0..PRODUCTS {
                for group in 0..PADDED_INPUTS / INPUT_GROUP {
                    let mut sums = [f32x16::splat(simd, 0.0); INPUT_GROUP];
                    for tile in 0..batch.len().min(BATCH_TILES) {
                        let gradient = f32x16::from_slice(simd, &product_gradients[product][tile]);
                        for member in 0..INPUT_GROUP {
                            sums[member] =
                                gradient.mul_add(inputs[product][tile][group * INPUT_GROUP + member], sums[member]);
                        }
                    }
                    for member in 0..INPUT_GROUP {
                        if let Some(total) = totals[product].get_mut(group * INPUT_GROUP + member) {
                            (sums[member] + f32x16::from_slice(simd, total)).store_slice(total);
                        }
                    }
                }
            }
        }
    }
}

/// Carries the output gradients of each tile in a batch back to its products, for one block of channels.
#[inline(always)]
fn transform_gradients<S: Simd>(
    simd: S,
    gradients: &Tensor,
    batch: &[[usize; 2]],
    block: usize,
    product_gradients: &mut [[Vector; BATCH_TILES]; PRODUCTS],
) {
    let zero = f32x8::splat(simd, 0.0);
    for (tile, &[x, y]) in batch.iter().enumerate().take(BATCH_TILES) {
        for half in [0, HALF_LANES] {
            let mut rows = [[zero; PATCH]; TILE];
            for row in 0..TILE.min(gradients.height - y) {
                let values = gradients.row(y + row);
                let mut cells = [zero; TILE];
                for column in 0..TILE {
                    if x + column < gradients.width {
                        cells[column] = f32x8::from_slice(
                            simd,
                            &values[(x + column) * gradients.channels + block * LANES + half..][..HALF_LANES],
                        );
                    }
                }
                rows[row] = transforms::gradients(cells);
            }
            for column in 0..PATCH {
                let values = transforms::gradients(column_of(&rows, column));
                for row in 0..PATCH {
                    values[row].store_slice(&mut product_gradients[row * PATCH + column][tile][half..][..HALF_LANES]);
                }
            }
        }
    }
}
