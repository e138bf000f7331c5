//! The 3 x 3 convolution and the slopes of its weights, a batch of tiles at a time.
// Indices, not iterators, let the compiler unroll a tile into registers.
#![allow(clippy::needless_range_loop)]

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*};

use super::{
    layer::{LANES, Layer},
    tensor::Tensor,
    winograd::{self, PRODUCTS, SIDE, SPAN, WEIGHTS},
};

/// Channels that are transformed at a time.
const HALF: usize = LANES / 2;
/// Tiles in a batch going forward, whose sums all stay in registers, and in a batch of slopes.
const TILES: usize = 6;
const SLOPE_TILES: usize = 16;
/// Inputs whose weights' slopes are summed at a time.
const SOURCES: usize = 4;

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

/// What follows the sums.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Finish {
    Plain,
    /// None is below zero.
    Rectified,
    /// That, and then the greatest of each two by two.
    Pooled,
}

/// A layer, ready to run.
pub(super) struct Filter {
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

/// The slopes of the weights that made an output with these `slopes` from `input`.
pub(super) fn weight_slopes(level: Level, input: &Tensor, slopes: &Tensor) -> Layer {
    let (inputs, blocks) = (input.channels, slopes.channels / LANES);
    let mut sums = vec![[0.0; LANES]; blocks * PRODUCTS * inputs];
    for_inputs!(inputs, level, correlate(input, slopes, &mut sums));
    let back: [[f32; SPAN]; 3] = std::array::from_fn(|tap| WEIGHTS.map(|row| row[tap]));
    let mut biases = vec![0.0; slopes.channels];
    slopes.cells().for_each(|cell| super::tensor::add(&mut biases, cell));
    Layer { inputs, weights: transformed(&sums, inputs, back).into_flattened(), biases }
}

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

#[inline(always)]
fn convolve<S: Simd, const INPUTS: usize, const ROOM: usize>(
    simd: S,
    filter: &Filter,
    input: &Tensor,
    finish: Finish,
    output: &mut Tensor,
) {
    let (mut spread, mut products) = ([[[0.0; ROOM]; TILES]; PRODUCTS], [[[0.0; LANES]; PRODUCTS]; TILES]);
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
                let (values, mut cells) = (&input.values[first..][..(SPAN - 1) * INPUTS + HALF], [zero; SPAN]);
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

/// A tile's outputs, column by column.
#[inline(always)]
fn gather<S: Simd>(simd: S, products: &[Vector; PRODUCTS], half: usize, bias: f32x8<S>) -> [[f32x8<S>; SIDE]; SIDE] {
    let (mut rows, mut cells) = ([[bias; SIDE]; SPAN], [[bias; SIDE]; SIDE]);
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
    let (floor, channels) = (f32x8::splat(simd, if finish == Finish::Plain { f32::MIN } else { 0.0 }), output.channels);
    if finish == Finish::Pooled {
        for row in 0..height.div_ceil(2) {
            for column in 0..width.div_ceil(2) {
                let (left, right, top, bottom) =
                    (2 * column, (2 * column + 1).min(width - 1), 2 * row, (2 * row + 1).min(height - 1));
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

#[inline(always)]
fn correlate<S: Simd, const INPUTS: usize, const ROOM: usize>(
    simd: S,
    input: &Tensor,
    slopes: &Tensor,
    totals: &mut [Vector],
) {
    let (mut spread, mut back) = ([[[0.0; ROOM]; SLOPE_TILES]; PRODUCTS], [[[0.0; LANES]; SLOPE_TILES]; PRODUCTS]);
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
                let (values, mut cells) = (slopes.row(y + row), [zero; SIDE]);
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
