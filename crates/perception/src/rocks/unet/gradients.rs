//! Back-propagates the loss through the rock detector's U-Net, to get each layer's gradients for training.

use fearless_simd::Level;

use super::{
    STEPS, Step, UNet,
    head::{Head, Target},
};
use crate::rocks::nn::{
    Layer, Tensor, add,
    winograd::{Activation, Filter, layer_gradients},
};

/// A network's weights, transformed once for all the samples of a batch.
pub(super) struct Backpropagation {
    level: Level,
    filters: Vec<Filter>,
    /// The transposes of all layers but the first, whose input needs no gradient.
    transposed_filters: Vec<Filter>,
    head: Head,
}

impl Backpropagation {
    pub fn new(level: Level, network: &UNet) -> Self {
        let layers = network.convolutions();
        let (filters, transposed_filters) = rayon::join(
            || layers.iter().map(Filter::new).collect(),
            || layers[1..].iter().map(|layer| Filter::new(&layer.transposed())).collect(),
        );
        Self { level, filters, transposed_filters, head: network.head() }
    }

    /// The gradients of one sample's loss, for each of the network's layers.
    pub fn gradients(&self, input: Tensor, targets: &[Target]) -> Vec<Layer> {
        let activations = self.activations(input);
        let (mut gradients, head_gradients) = self.head.gradients(&activations[STEPS.len()], targets);

        let mut layers = vec![head_gradients];
        let mut transposed_filters = self.transposed_filters.iter().rev();
        let mut skip_gradients = Vec::<Tensor>::new();
        for (step, [input, output]) in STEPS.iter().zip(activations.array_windows()).rev() {
            match step {
                Step::Convolve(_) => {
                    gradients.relu_backward(output);
                    layers.push(layer_gradients(self.level, input, &gradients));
                    if let Some(filter) = transposed_filters.next() {
                        gradients = filter.apply(self.level, &gradients, Activation::None);
                    }
                }
                Step::Pool => {
                    gradients = input.max_pool_backward(output, &gradients);
                    if let Some(skip) = skip_gradients.pop() {
                        add(&mut gradients.values, &skip.values);
                    }
                }
                Step::Merge => {
                    let coarse = gradients.sum_pooled();
                    skip_gradients.push(gradients);
                    gradients = coarse;
                }
            }
        }
        layers.reverse();
        layers
    }

    /// The input, and then the output of every step.
    fn activations(&self, input: Tensor) -> Vec<Tensor> {
        let mut activations = vec![input];
        let mut filters = self.filters.iter();
        let mut skips = Vec::new();
        for (index, step) in STEPS.iter().enumerate() {
            let input = &activations[index];
            let output = match step {
                Step::Convolve(_) => {
                    filters.next().expect("a layer for each step").apply(self.level, input, Activation::Relu)
                }
                Step::Pool => {
                    skips.push(index);
                    input.max_pooled()
                }
                Step::Merge => {
                    let mut fine = activations[skips.pop().expect("a pool for each merge")].clone();
                    fine.add_upsampled(input);
                    fine
                }
            };
            activations.push(output);
        }
        activations
    }
}
