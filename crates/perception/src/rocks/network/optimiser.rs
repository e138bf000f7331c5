//! Muon (Jordan et al., 2024) for the layers' weights, and Adam for the rest.
//!
//! Muon steps as far along every singular direction of a layer's momentum, which lets a plain network of this depth
//! learn quickly with no normalising layers.

use nalgebra::DMatrix;

use super::{Network, layer::Layer};

/// Muon's and Adam's.
const RATES: [f32; 2] = [0.01, 0.003];
const DECAY: f32 = 0.08;
const MOMENTUM: f32 = 0.9;
/// The share of the mean square slope that Adam keeps at each step.
const MEMORY: f32 = 0.99;
/// The coefficients of the Newton-Schulz iteration.
const QUINTIC: [f32; 3] = [3.4445, -4.775, 2.0315];

pub(super) struct Optimiser {
    means: Network,
    squares: Network,
    steps: i32,
}

impl Optimiser {
    pub fn new() -> Self {
        Self { means: Network::zeros(), squares: Network::zeros(), steps: 0 }
    }

    /// `pace` is the share of the greatest rates.
    pub fn step(&mut self, network: &mut Network, slopes: &Network, pace: f32) {
        self.steps += 1;
        let [rate, adam_rate] = RATES.map(|rate| pace * rate);
        for (mean, slope) in self.means.numbers_mut().zip(slopes.numbers()) {
            *mean += (1.0 - MOMENTUM) * (slope - *mean);
        }
        let unbiased = (1.0 - MEMORY.powi(self.steps)).sqrt() / (1.0 - MOMENTUM.powi(self.steps));
        let adam = |values: &mut [f32], means: &[f32], squares: &mut [f32], slopes: &[f32]| {
            for ((value, mean), (square, slope)) in values.iter_mut().zip(means).zip(squares.iter_mut().zip(slopes)) {
                *square += (1.0 - MEMORY) * (slope * slope - *square);
                *value -= adam_rate * unbiased * mean / (square.sqrt() + 1e-6);
            }
        };
        for (index, layer) in network.layers.iter_mut().enumerate() {
            let means = &self.means.layers[index];
            let slopes = &slopes.layers[index];
            adam(&mut layer.biases, &means.biases, &mut self.squares.layers[index].biases, &slopes.biases);
            let direction = levelled(means, slopes);
            for (source, column) in direction.column_iter().enumerate() {
                for (output, step) in column.iter().enumerate() {
                    let weight = &mut layer.weights[means.index(output, source)];
                    *weight -= rate * (step + DECAY * *weight);
                }
            }
        }
        let [means, slopes] = [&self.means, slopes].map(|network| network.head.as_flattened());
        adam(network.head.as_flattened_mut(), means, self.squares.head.as_flattened_mut(), slopes);
    }
}

/// Nesterov's look ahead, a row for each output, with its singular values brought near to 1.
fn levelled(means: &Layer, slopes: &Layer) -> DMatrix<f32> {
    let mut matrix = DMatrix::from_fn(means.outputs(), 9 * means.inputs, |output, source| {
        let at = means.index(output, source);
        MOMENTUM * means.weights[at] + (1.0 - MOMENTUM) * slopes.weights[at]
    });
    matrix /= matrix.norm() + 1e-12;
    for _ in 0..5 {
        let gram = &matrix * matrix.transpose();
        matrix = (&gram * &gram * QUINTIC[2] + gram * QUINTIC[1]) * &matrix + &matrix * QUINTIC[0];
    }
    matrix
}
