//! Updates the parameters of a rock network from their gradients during training, by AdamW or by Muon (Jordan et al.,
//! 2024).

use nalgebra::DMatrix;

use super::Layer;

/// The peak learning rates.
const ADAM_RATE: f32 = 0.003;
const MUON_RATE: f32 = 0.01;
const ADAMW_WEIGHT_DECAY: f32 = 0.05;
const MUON_WEIGHT_DECAY: f32 = 0.08;
/// Adam's decay rates, for the running means of the gradient and of its square.
const BETA_1: f32 = 0.9;
const BETA_2: f32 = 0.99;
const ADAM_EPSILON: f32 = 1e-6;
/// The coefficients of the quintic Newton-Schulz iteration.
const NEWTON_SCHULZ: [f32; 3] = [3.4445, -4.775, 2.0315];

#[derive(Clone, Copy, PartialEq)]
pub enum UpdateRule {
    /// Adam with weight decay, for every parameter.
    AdamW,
    /// Muon for the hidden layers' weights, and Adam for the rest. Muon steps equally far along every singular
    /// direction of a layer's momentum, which lets a deep network learn quickly with no normalisation layers.
    Muon,
}

pub(super) struct Optimiser {
    rule: UpdateRule,
    /// For each layer, the running mean of the gradients, and that of their squares.
    means: Vec<Layer>,
    mean_squares: Vec<Layer>,
    steps: i32,
}

impl Optimiser {
    pub fn new(rule: UpdateRule, layers: &[Layer]) -> Self {
        let zeros: Vec<_> = layers.iter().map(Layer::zeros_like).collect();
        Self { rule, means: zeros.clone(), mean_squares: zeros, steps: 0 }
    }

    /// `rate_scale` is the fraction of the peak learning rates to use.
    pub fn step(&mut self, layers: &mut [Layer], gradients: &[Layer], rate_scale: f32) {
        self.steps += 1;
        let adam_rate = rate_scale * ADAM_RATE;
        let bias_correction = (1.0 - BETA_2.powi(self.steps)).sqrt() / (1.0 - BETA_1.powi(self.steps));
        let decay = if self.rule == UpdateRule::AdamW { adam_rate * ADAMW_WEIGHT_DECAY } else { 0.0 };
        let adam = |values: &mut [f32], means: &[f32], squares: &mut [f32], gradients: &[f32]| {
            for index in 0..values.len() {
                squares[index] += (1.0 - BETA_2) * (gradients[index] * gradients[index] - squares[index]);
                values[index] *= 1.0 - decay;
                values[index] -= adam_rate * bias_correction * means[index] / (squares[index].sqrt() + ADAM_EPSILON);
            }
        };

        let hidden_layers = layers.len() - 1;
        for (index, (layer, gradients)) in layers.iter_mut().zip(gradients).enumerate() {
            let means = &mut self.means[index];
            let squares = &mut self.mean_squares[index];
            for (mean, gradient) in means.parameters_mut().zip(gradients.parameters()) {
                *mean += (1.0 - BETA_1) * (gradient - *mean);
            }

            adam(&mut layer.biases, &means.biases, &mut squares.biases, &gradients.biases);
            if self.rule == UpdateRule::Muon && index < hidden_layers {
                muon(layer, means, gradients, rate_scale * MUON_RATE);
            } else {
                adam(&mut layer.weights, &means.weights, &mut squares.weights, &gradients.weights);
            }
        }
    }
}

fn muon(layer: &mut Layer, means: &Layer, gradients: &Layer, rate: f32) {
    let nesterov_momentum = means.matrix() * BETA_1 + gradients.matrix() * (1.0 - BETA_1);
    let mut direction = layer.zeros_like();
    direction.set_weights(orthogonalised(nesterov_momentum).as_slice());

    for (weight, step) in layer.weights.iter_mut().zip(direction.weights) {
        *weight -= rate * (step + MUON_WEIGHT_DECAY * *weight);
    }
}

/// Brings a matrix's singular values near to 1.
fn orthogonalised(mut matrix: DMatrix<f32>) -> DMatrix<f32> {
    let [linear, cubic, quintic] = NEWTON_SCHULZ;
    matrix /= matrix.norm() + 1e-12;
    for _ in 0..5 {
        let gram = &matrix * matrix.transpose();
        matrix = (&gram * &gram * quintic + gram * cubic) * &matrix + &matrix * linear;
    }
    matrix
}
