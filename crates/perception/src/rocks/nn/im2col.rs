//! Implements the rock classifier's convolutions, of any kernel size and stride, and their gradients. The input's
//! patches are copied into the columns of a matrix (im2col), so that each convolution is one matrix product.
//!
//! The input is padded by repeating its edge, so that the output's size is the input's divided by the stride.

use nalgebra::DMatrix;

use super::{Layer, Tensor, add, matmul::multiply};

/// A layer and its stride.
pub struct Convolution<'a> {
    pub layer: &'a Layer,
    pub stride: usize,
}

impl Convolution<'_> {
    pub fn apply(&self, input: &Tensor) -> Tensor {
        let mut cells = multiply(&self.layer.matrix(), &self.patches(input));
        for cell in cells.as_mut_slice().chunks_mut(self.layer.outputs()) {
            add(cell, &self.layer.biases);
        }
        Tensor::from_cells(input.width / self.stride, input.height / self.stride, cells.nrows(), cells.as_slice())
    }

    /// The gradients of the layer's parameters, given its input and the gradients of its output.
    pub fn layer_gradients(&self, input: &Tensor, output_gradients: &Tensor) -> Layer {
        let transposed = multiply(&self.patches(input), &as_matrix(output_gradients).transpose());
        let mut gradients = self.layer.zeros_like();
        gradients.set_weights(transposed.transpose().as_slice());
        gradients.biases = output_gradients.channel_sums();
        gradients
    }

    /// The gradients of the input, given those of the output.
    pub fn input_gradients(&self, input: &Tensor, output_gradients: &Tensor) -> Tensor {
        let patch_gradients = multiply(&self.layer.matrix().transpose(), &as_matrix(output_gradients));
        let mut gradients = input.zeros_like();
        for ([x, y], values) in self.taps(input).into_iter().zip(patch_gradients.as_slice().chunks(input.channels)) {
            add(&mut gradients.row_mut(y)[x * input.channels..], values);
        }
        gradients
    }

    /// A matrix with a column for each output cell, which holds the input values under the kernel there.
    fn patches(&self, input: &Tensor) -> DMatrix<f32> {
        let taps = self.taps(input);
        let mut values = Vec::with_capacity(taps.len() * input.channels);
        for [x, y] in taps {
            values.extend_from_slice(&input.row(y)[x * input.channels..][..input.channels]);
        }
        DMatrix::from_vec(self.layer.fan_in(), values.len() / self.layer.fan_in(), values)
    }

    /// For each output cell in turn, the column and row of the input cell under each element of the kernel.
    fn taps(&self, input: &Tensor) -> Vec<[usize; 2]> {
        let size = self.layer.kernel_size;
        let padding = (size - self.stride) / 2;
        let covered = |output: usize, length: usize| {
            (0..size).map(move |tap| (output * self.stride + tap).saturating_sub(padding).min(length - 1))
        };

        let mut taps = Vec::with_capacity(input.width * input.height * size * size / (self.stride * self.stride));
        for y in 0..input.height / self.stride {
            for x in 0..input.width / self.stride {
                for row in covered(y, input.height) {
                    taps.extend(covered(x, input.width).map(|column| [column, row]));
                }
            }
        }
        taps
    }
}

/// A matrix with a column for each cell.
fn as_matrix(tensor: &Tensor) -> DMatrix<f32> {
    let rows: Vec<_> = (0..tensor.height).map(|y| tensor.row(y)).collect();
    DMatrix::from_vec(tensor.channels, tensor.width * tensor.height, rows.concat())
}
