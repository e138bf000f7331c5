//! Runs a layer over a tensor.

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*};

use super::{HALF, Vector, down, for_inputs, spread_inputs, tiles, transformed};
use crate::rocks::network::{
    layer::{LANES, Layer},
    tensor::Tensor,
    winograd::{self, PRODUCTS, SIDE, SPAN, WEIGHTS},
};

/// Tiles in a batch, whose sums all stay in registers.
const TILES: usize = 6;

/// What follows the sums.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::rocks::network) enum Finish {
    Plain,
    /// None is below zero.
    Rectified,
    /// That, and then the greatest of each two by two.
    Pooled,
}

/// A layer, ready to run.
pub(in crate::rocks::network) struct Filter {
    inputs: usize,
    /// By block of outputs, then product and input.
    factors: Vec<Vector>,
    biases: Vec<f32>,
}

impl Filter {
    pub fn new(layer: &Layer) -> Self {
        let factors = transformed(layer.weights.as_chunks().0, layer.inputs, WEIGHTS);
        Self { inputs: layer.inputs, factors, biases: layer.biases.clone() }
    }

    pub fn apply(&self, level: Level, input: &Tensor, finish: Finish) -> Tensor {
        let shrink = if finish == Finish::Pooled { 2 } else { 1 };
        let mut output = Tensor::zeros(input.width.div_ceil(shrink), input.height.div_ceil(shrink), self.biases.len());
        for_inputs!(self.inputs, level, convolve(self, input, finish, &mut output));
        output
    }
}

#[inline(always)]
fn convolve<S: Simd, const INPUTS: usize, const ROOM: usize>(
    simd: S,
    filter: &Filter,
    input: &Tensor,
    finish: Finish,
    output: &mut Tensor,
) {
    let mut spread = [[[0.0; ROOM]; TILES]; PRODUCTS];
    let mut products = [[[0.0; LANES]; PRODUCTS]; TILES];
    let factors = filter.factors.as_chunks::<INPUTS>().0.as_chunks::<PRODUCTS>().0;
    for batch in tiles(input).chunks(TILES) {
        spread_inputs::<S, INPUTS, ROOM, TILES>(simd, input, batch, &mut spread);
        for (block, factors) in factors.iter().enumerate() {
            for product in 0..PRODUCTS {
                let mut sums = [f32x16::splat(simd, 0.0); TILES];
                for source in 0..INPUTS {
                    let factor = f32x16::from_slice(simd, &factors[product][source]);
                    for tile in 0..TILES {
                        sums[tile] = factor.mul_add(spread[product][tile][source], sums[tile]);
                    }
                }
                for tile in 0..TILES {
                    sums[tile].store_slice(&mut products[tile][product]);
                }
            }
            for (&corner, products) in batch.iter().zip(&products) {
                for half in [0, HALF] {
                    let channel = block * LANES + half;
                    let cells =
                        gather(simd, products, half, f32x8::from_slice(simd, &filter.biases[channel..][..HALF]));
                    let size = [(input.width - corner[0]).min(SIDE), (input.height - corner[1]).min(SIDE)];
                    // With the size a constant, the usual tile is unrolled.
                    match size == [SIDE; 2] {
                        true => store(simd, &cells, corner, [SIDE; 2], channel, finish, output),
                        false => store(simd, &cells, corner, size, channel, finish, output),
                    }
                }
            }
        }
    }
}

/// A tile's outputs, column by column.
#[inline(always)]
fn gather<S: Simd>(simd: S, products: &[Vector; PRODUCTS], half: usize, bias: f32x8<S>) -> [[f32x8<S>; SIDE]; SIDE] {
    let mut rows = [[bias; SIDE]; SPAN];
    let mut cells = [[bias; SIDE]; SIDE];
    for row in 0..SPAN {
        let mut values = [bias; SPAN];
        for column in 0..SPAN {
            values[column] = f32x8::from_slice(simd, &products[row * SPAN + column][half..][..HALF]);
        }
        // This one product goes into every output once.
        if row == 1 {
            values[1] += bias;
        }
        rows[row] = winograd::outputs(values);
    }
    for column in 0..SIDE {
        cells[column] = winograd::outputs(down(&rows, column));
    }
    cells
}

#[inline(always)]
fn store<S: Simd>(
    simd: S,
    cells: &[[f32x8<S>; SIDE]; SIDE],
    [x, y]: [usize; 2],
    [width, height]: [usize; 2],
    channel: usize,
    finish: Finish,
    output: &mut Tensor,
) {
    let floor = f32x8::splat(simd, if finish == Finish::Plain { f32::MIN } else { 0.0 });
    let channels = output.channels;
    if finish == Finish::Pooled {
        for row in 0..height.div_ceil(2) {
            for column in 0..width.div_ceil(2) {
                let left = 2 * column;
                let right = (2 * column + 1).min(width - 1);
                let top = 2 * row;
                let bottom = (2 * row + 1).min(height - 1);
                let most = cells[left][top].max(cells[right][top]).max(cells[left][bottom].max(cells[right][bottom]));
                most.max(floor)
                    .store_slice(&mut output.row_mut(y / 2 + row)[(x / 2 + column) * channels + channel..][..HALF]);
            }
        }
        return;
    }
    for row in 0..height {
        let values = &mut output.row_mut(y + row)[x * channels + channel..];
        for column in 0..width {
            cells[column][row].max(floor).store_slice(&mut values[column * channels..][..HALF]);
        }
    }
}
