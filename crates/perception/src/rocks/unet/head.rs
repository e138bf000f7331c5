//! Implements the last layer of the rock detector's U-Net, a 1 x 1 convolution, and the gradient of the loss through
//! it. Each cell (4 x 4 pixels) gets two logits: for rock, and for a rock's core, the part well inside its outline.

use crate::rocks::nn::{Layer, Tensor};

/// The number of channels that the last 3 x 3 convolution outputs.
pub(super) const FEATURES: usize = 16;
pub(super) const OUTPUTS: usize = 2;
/// The output that says whether a cell is rock.
pub(super) const ROCK: usize = 0;
/// The output that says whether a cell lies in a rock's core.
pub(super) const CORE: usize = 1;
/// Larger logits would give subnormal gradients, which are slow.
const MAX_LOGIT: f32 = 16.0;

/// The probabilities that a cell should have, and its weight in the loss.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Target {
    pub probabilities: [f32; OUTPUTS],
    pub weight: f32,
}

/// For each output, a weight for each feature and then a bias. Stored models have the same order.
#[derive(Default)]
pub(super) struct Head(pub [[f32; FEATURES + 1]; OUTPUTS]);

impl Head {
    pub fn from_layer(layer: &Layer) -> Self {
        let mut head = Self::default();
        for (output, parameters) in head.0.iter_mut().enumerate() {
            for (feature, weight) in parameters[..FEATURES].iter_mut().enumerate() {
                *weight = layer.weights[layer.index(output, feature)];
            }
            parameters[FEATURES] = layer.biases[output];
        }
        head
    }

    pub fn to_layer(&self) -> Layer {
        let mut layer = Layer::zeros(1, FEATURES, OUTPUTS);
        let weights: Vec<f32> = (0..FEATURES).flat_map(|feature| self.0.map(|output| output[feature])).collect();
        layer.set_weights(&weights);
        layer.biases = self.0.map(|output| output[FEATURES]).into();
        layer
    }

    #[inline(always)]
    pub fn logits(&self, features: &[f32; FEATURES]) -> [f32; OUTPUTS] {
        self.0.each_ref().map(|weights| {
            // Four independent sums fit one SIMD vector.
            let lane =
                |lane: usize| (0..FEATURES / 4).map(|i| weights[4 * i + lane] * features[4 * i + lane]).sum::<f32>();
            weights[FEATURES] + (lane(0) + lane(2)) + (lane(1) + lane(3))
        })
    }

    /// The gradients of the weighted sum of the cells' cross-entropies, for the features and for this layer.
    pub fn gradients(&self, features: &Tensor, targets: &[Target]) -> (Tensor, Layer) {
        let mut feature_gradients = features.zeros_like();
        let mut head_gradients = Self::default();
        for (y, targets) in targets.chunks(features.width).enumerate() {
            let cells = features.row(y).as_chunks::<FEATURES>().0;
            let cell_gradients = feature_gradients.row_mut(y).as_chunks_mut::<FEATURES>().0;
            for ((cell, gradients), target) in cells.iter().zip(cell_gradients).zip(targets) {
                for (output, logit) in self.logits(cell).into_iter().enumerate() {
                    let probability = sigmoid(logit.clamp(-MAX_LOGIT, MAX_LOGIT));
                    let error = target.weight * (probability - target.probabilities[output]);
                    for feature in 0..FEATURES {
                        head_gradients.0[output][feature] += error * cell[feature];
                        gradients[feature] += error * self.0[output][feature];
                    }
                    head_gradients.0[output][FEATURES] += error;
                }
            }
        }
        (feature_gradients, head_gradients.to_layer())
    }
}

pub(super) fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}
