//! Stores the weights and biases of one convolution layer of the rock networks, in a layout that suits SIMD.

use nalgebra::DMatrix;

use super::{LANES, add};

/// A layer's parameters, or their gradients.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    /// The width and height of the kernel.
    pub kernel_size: usize,
    /// The number of input channels.
    pub inputs: usize,
    /// Ordered by block of 16 outputs, then by kernel row, kernel column, input and output. Zeros pad the last block.
    pub weights: Vec<f32>,
    /// One for each output channel.
    pub biases: Vec<f32>,
}

impl Layer {
    pub fn zeros(kernel_size: usize, inputs: usize, outputs: usize) -> Self {
        let weights = vec![0.0; kernel_size * kernel_size * inputs * outputs.next_multiple_of(LANES)];
        Self { kernel_size, inputs, weights, biases: vec![0.0; outputs] }
    }

    pub fn zeros_like(&self) -> Self {
        Self::zeros(self.kernel_size, self.inputs, self.outputs())
    }

    pub fn outputs(&self) -> usize {
        self.biases.len()
    }

    /// The number of weights that each output has.
    pub fn fan_in(&self) -> usize {
        self.kernel_size * self.kernel_size * self.inputs
    }

    /// The position of a weight in `weights`. `source` is the flat index of its kernel row, kernel column and input.
    pub fn index(&self, output: usize, source: usize) -> usize {
        (output / LANES * self.fan_in() + source) * LANES + output % LANES
    }

    /// The weights as a matrix, with a row for each output and a column for each source.
    pub fn matrix(&self) -> DMatrix<f32> {
        let outputs = self.outputs();
        let mut values = vec![0.0; outputs * self.fan_in()];
        for (source, column) in values.chunks_mut(outputs).enumerate() {
            for (block, part) in column.chunks_mut(LANES).enumerate() {
                part.copy_from_slice(&self.weights[self.index(block * LANES, source)..][..part.len()]);
            }
        }
        DMatrix::from_vec(outputs, self.fan_in(), values)
    }

    /// Sets the weights from values in the column-major order of [`matrix`](Self::matrix).
    pub fn set_weights(&mut self, values: &[f32]) {
        for (source, column) in values.chunks(self.outputs()).enumerate() {
            for (block, part) in column.chunks(LANES).enumerate() {
                let start = self.index(block * LANES, source);
                self.weights[start..][..part.len()].copy_from_slice(part);
            }
        }
    }

    /// The weights, and then the biases.
    pub fn parameters(&self) -> impl Iterator<Item = f32> {
        self.weights.iter().chain(&self.biases).copied()
    }

    pub fn parameters_mut(&mut self) -> impl Iterator<Item = &mut f32> {
        self.weights.iter_mut().chain(&mut self.biases)
    }

    /// Adds the parameters of another layer of the same shape.
    pub fn add(&mut self, other: &Self) {
        add(&mut self.weights, &other.weights);
        add(&mut self.biases, &other.biases);
    }

    /// The transposed convolution, which carries gradients from this layer's outputs back to its inputs.
    pub fn transposed(&self) -> Self {
        let taps = self.kernel_size * self.kernel_size;
        let mut transposed = Self::zeros(self.kernel_size, self.outputs(), self.inputs);
        for output in 0..self.outputs() {
            for tap in 0..taps {
                for input in 0..self.inputs {
                    let index = transposed.index(input, (taps - 1 - tap) * self.outputs() + output);
                    transposed.weights[index] = self.weights[self.index(output, tap * self.inputs + input)];
                }
            }
        }
        transposed
    }

    /// The layer for a left-right mirrored image. `mirrored_input` maps each input channel to its mirrored channel.
    pub fn mirrored(&self, mirrored_input: impl Fn(usize) -> usize) -> Self {
        let vectors = self.weights.as_chunks::<LANES>().0;
        let mirrored_vector = |index: usize| {
            let tap = index / self.inputs;
            let mirrored_tap = tap + self.kernel_size - 1 - 2 * (tap % self.kernel_size);
            vectors[mirrored_tap * self.inputs + mirrored_input(index % self.inputs)]
        };
        let weights = (0..vectors.len()).map(mirrored_vector).collect::<Vec<_>>().into_flattened();
        Self { weights, biases: self.biases.clone(), ..*self }
    }
}
