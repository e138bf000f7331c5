//! Provides the neural-network code that the rock detector and the rock classifier share: tensors, convolutions with
//! their gradients, the optimiser and the training loop.
//!
//! It is kept in place of Candle 0.9 for its speed, measured with the detector's network on one AVX2 core. A training
//! step takes 35 ms here and 140 ms in Candle (590 ms with its own `conv2d`), and a 1280 x 960 image takes under 80 ms
//! here and 780 ms in Candle.

pub(super) mod im2col;
mod layer;
mod matmul;
mod optimiser;
mod tensor;
#[cfg(test)]
pub(super) mod tests;
mod training;
pub(super) mod winograd;

pub(super) use self::{
    layer::Layer,
    optimiser::UpdateRule,
    tensor::Tensor,
    training::{Schedule, train},
};

/// The number of channels in one SIMD vector.
const LANES: usize = 16;

/// Adds `values` to `sums`, element by element.
#[inline]
pub(super) fn add(sums: &mut [f32], values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}
