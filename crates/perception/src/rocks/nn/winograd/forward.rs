//! Runs a 3 x 3 convolution of the rock detector's U-Net by Winograd's algorithm. A tile is 4 x 4 outputs, and its
//! "products" are its 36 multiplications in the transformed domain.

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*};

use super::{
    HALF_LANES, Vector, column_of, dispatch_on_inputs, tile_corners, transform_inputs, transform_squares,
    transforms::{self, PATCH, PRODUCTS, TILE, WEIGHT_TRANSFORM},
};
use crate::rocks::nn::{LANES, Layer, Tensor};

/// The number of tiles in a batch, which is small enough that all their sums stay in registers.
const BATCH_TILES: usize = 6;

/// What is applied to a convolution's output before it is stored.
#[derive(Clone, Copy, PartialEq)]
pub enum Activation {
    None,
    Relu,
    /// ReLU, and then the maximum of each 2 x 2 cells.
    ReluAndMaxPool,
}

/// A 3 x 3 layer whose weights have been transformed, ready to run.
pub struct Filter {
    inputs: usize,
    /// Ordered by block of outputs, then by product and input.
    weights: Vec<Vector>,
    biases: Vec<f32>,
}

impl Filter {
    pub fn new(layer: &Layer) -> Self {
        let weights = transform_squares(layer.weights.as_chunks().0, layer.inputs, WEIGHT_TRANSFORM);
        Self { inputs: layer.inputs, weights, biases: layer.biases.clone() }
    }

    pub fn apply(&self, level: Level, input: &Tensor, activation: Activation) -> Tensor {
        let downsampling = if activation == Activation::ReluAndMaxPool { 2 } else { 1 };
        let mut output =
            Tensor::zeros(input.width.div_ceil(downsampling), input.height.div_ceil(downsampling), self.biases.len());
        dispatch_on_inputs!(self.inputs, level, convolve(self, input, activation, &mut output));
        output
    }
}

#[inline(always)]
fn convolve<S: Simd, const INPUTS: usize, const PADDED_INPUTS: usize>(
    simd: S,
    filter: &Filter,
    input: &Tensor,
    activation: Activation,
    output: &mut Tensor,
) {
    let mut inputs = [[[0.0; PADDED_INPUTS]; BATCH_TILES]; PRODUCTS];
    let mut products = [[[0.0; LANES]; PRODUCTS]; BATCH_TILES];
    let weights = filter.weights.as_chunks::<INPUTS>().0.as_chunks::<PRODUCTS>().0;

    for batch in tile_corners(input).chunks(BATCH_TILES) {
        transform_inputs::<S, INPUTS, PADDED_INPUTS, BATCH_TILES>(simd, input, batch, &mut inputs);
        for (block, weights) in weights.iter().enumerate() {
            for product in 0..PRODUCTS {
                let mut sums = [f32x16::splat(simd, 0.0); BATCH_TILES];
                for source in 0..INPUTS {
                    let weight = f32x16::from_slice(simd, &weights[product][source]);
                    for tile in 0..BATCH_TILES {
                        sums[tile] = weight.mul_add(inputs[product][tile][source], sums[tile]);
                    }
                }
                for tile in 0..BATCH_TILES {
                    sums[tile].store_slice(&mut products[tile][product]);
                }
            }

            for (&corner, products) in batch.iter().zip(&products) {
                for half in [0, HALF_LANES] {
                    let channel = block * LANES + half;
                    let bias = f32x8::from_slice(simd, &filter.biases[channel..][..HALF_LANES]);
                    let cells = transform_outputs(simd, products, half, bias);
                    let size = [(input.width - corner[0]).min(TILE), (input.height - corner[1]).min(TILE)];
                    // A constant size lets the compiler unroll the common case of a whole tile.
                    if size == [TILE; 2] {
                        store(simd, &cells, corner, [TILE; 2], channel, activation, output);
                    } else {
                        store(simd, &cells, corner, size, channel, activation, output);
                    }
                }
            }
        }
    }
}

/// Transforms a tile's products into its outputs, column by column.
#[inline(always)]
fn transform_outputs<S: Simd>(
    simd: S,
    products: &[Vector; PRODUCTS],
    half: usize,
    bias: f32x8<S>,
) -> [[f32x8<S>; TILE]; TILE] {
    let mut rows = [[bias; TILE]; PATCH];
    let mut cells = [[bias; TILE]; TILE];
    for row in 0..PATCH {
        let mut values = [bias; PATCH];
        for column in 0..PATCH {
            values[column] = f32x8::from_slice(simd, &products[row * PATCH + column][half..][..HALF_LANES]);
        }
        // This product goes into every output exactly once, so it can carry the bias.
        if row == 1 {
            values[1] += bias;
        }
        rows[row] = transforms::outputs(values);
    }
    for column in 0..TILE {
        cells[column] = transforms::outputs(column_of(&rows, column));
    }
    cells
}

/// Applies the activation to a tile's outputs, and writes them to the tensor.
#[inline(always)]
fn store<S: Simd>(
    simd: S,
    cells: &[[f32x8<S>; TILE]; TILE],
    [x, y]: [usize; 2],
    [width, height]: [usize; 2],
    channel: usize,
    activation: Activation,
    output: &mut Tensor,
) {
    let floor = f32x8::splat(simd, if activation == Activation::None { f32::MIN } else { 0.0 });
    let channels = output.channels;
    if activation == Activation::ReluAndMaxPool {
        for row in 0..height.div_ceil(2) {
            for column in 0..width.div_ceil(2) {
                let left = 2 * column;
                let right = (2 * column + 1).min(width - 1);
                let top = 2 * row;
                let bottom = (2 * row + 1).min(height - 1);
                let max = cells[left][top].max(cells[right][top]).max(cells[left][bottom].max(cells[right][bottom]));
                max.max(floor).store_slice(
                    &mut output.row_mut(y / 2 + row)[(x / 2 + column) * channels + channel..][..HALF_LANES],
                );
            }
        }
        return;
    }

    for row in 0..height {
        let values = &mut output.row_mut(y + row)[x * channels + channel..];
        for column in 0..width {
            cells[column][row].max(floor).store_slice(&mut values[column * channels..][..HALF_LANES]);
        }
    }
}
