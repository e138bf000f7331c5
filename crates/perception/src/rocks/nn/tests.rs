//! Checks both convolutions against the definition, and offers the networks' tests a finite-difference check.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::simd::SimdLevel;

use super::{
    Layer, Tensor,
    im2col::Convolution,
    winograd::{Activation, Filter, layer_gradients},
};

pub fn noise(random: &mut Random, [width, height]: [usize; 2], channels: usize) -> Tensor {
    let mut tensor = Tensor::zeros(width, height, channels);
    (0..height).for_each(|y| tensor.row_mut(y).fill_with(|| random.random_range(-1.0..1.0)));
    tensor
}

#[track_caller]
pub fn assert_close(found: &[f32], expected: &[f32], context: &str) {
    let scale = expected.iter().fold(1.0, |max, value| value.abs().max(max));
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 5e-5 * scale), "{context}");
}

/// Moves each layer's weights, and then its biases, along their own gradient. A gradient with the wrong direction or
/// the wrong length would not predict the change in the loss.
#[track_caller]
pub fn assert_matches_finite_differences(layers: &[Layer], gradients: &[Layer], loss: impl Fn(Vec<Layer>) -> f64) {
    const STEP: f32 = 1e-3;
    assert_eq!(layers.len(), gradients.len());
    for (index, gradient) in gradients.iter().enumerate() {
        for (first, part) in [(0, &gradient.weights), (gradient.weights.len(), &gradient.biases)] {
            let norm = part.iter().map(|value| value * value).sum::<f32>().sqrt();
            let loss_after = |step: f32| {
                let mut moved = layers.to_vec();
                for (parameter, gradient) in moved[index].parameters_mut().skip(first).zip(part) {
                    *parameter += step * gradient / norm;
                }
                loss(moved)
            };
            let measured = (loss_after(STEP) - loss_after(-STEP)) / f64::from(2.0 * STEP);
            assert!((measured / f64::from(norm) - 1.0).abs() < 0.05, "layer {index} from {first}: {measured}, {norm}");
        }
    }
}

/// A random convolution, with its output and gradients summed one product at a time.
struct Reference {
    layer: Layer,
    input: Tensor,
    output_gradients: Tensor,
    output: Tensor,
    layer_gradients: Layer,
    input_gradients: Tensor,
}

impl Reference {
    /// Beyond the input, its edge is repeated if `repeats_edge`, and there are zeros otherwise.
    fn new(random: &mut Random, size: [usize; 2], mut layer: Layer, stride: usize, repeats_edge: bool) -> Self {
        let Layer { kernel_size, inputs, .. } = layer;
        let outputs = layer.outputs();
        layer.parameters_mut().for_each(|parameter| *parameter = random.random_range(-1.0..1.0));
        let input = noise(random, size, inputs);
        let output_gradients = noise(random, size.map(|cells| cells / stride), outputs);

        let mut output = output_gradients.zeros_like();
        let mut layer_gradients = layer.zeros_like();
        let mut input_gradients = input.zeros_like();
        for cell in 0..output.width * output.height {
            let x = cell % output.width;
            let y = cell / output.width;
            for channel in 0..outputs {
                let gradient = output_gradients.row(y)[x * outputs + channel];
                let mut sum = layer.biases[channel];
                layer_gradients.biases[channel] += gradient;
                for source in 0..layer.fan_in() {
                    let tap = source / inputs;
                    let under = |output: usize, tap: usize, length: usize| {
                        let position = (output * stride + tap) as isize - (kernel_size - stride) as isize / 2;
                        let clamped = position.clamp(0, length as isize - 1);
                        (repeats_edge || clamped == position).then_some(clamped as usize)
                    };
                    let Some(column) = under(x, tap % kernel_size, size[0]) else { continue };
                    let Some(row) = under(y, tap / kernel_size, size[1]) else { continue };
                    let at = column * inputs + source % inputs;
                    let weight = layer.index(channel, source);
                    sum += layer.weights[weight] * input.row(row)[at];
                    layer_gradients.weights[weight] += gradient * input.row(row)[at];
                    input_gradients.row_mut(row)[at] += gradient * layer.weights[weight];
                }
                output.row_mut(y)[x * outputs + channel] = sum;
            }
        }
        Self { layer, input, output_gradients, output, layer_gradients, input_gradients }
    }
}

#[test]
fn winograd_convolutions_and_their_gradients_match_the_definition_on_every_simd_level() {
    let mut random = Random::seed_from_u64(1);
    for (size, inputs, outputs) in [([1, 1], 32, 32), ([23, 18], 6, 16), ([8, 4], 16, 32), ([13, 7], 32, 16)] {
        let case = Reference::new(&mut random, size, Layer::zeros(3, inputs, outputs), 1, false);
        let mut rectified = case.output.clone();
        rectified.relu();
        let outputs = [
            (Activation::None, &case.output),
            (Activation::Relu, &rectified),
            (Activation::ReluAndMaxPool, &rectified.max_pooled()),
        ];

        for SimdLevel { name, token } in SimdLevel::available() {
            for (activation, expected) in outputs {
                let output = Filter::new(&case.layer).apply(token, &case.input, activation);
                assert_close(&output.values, &expected.values, name);
            }
            let gradients = layer_gradients(token, &case.input, &case.output_gradients);
            assert_close(&gradients.weights, &case.layer_gradients.weights, name);
        }
    }
}

#[test]
fn im2col_convolutions_and_their_gradients_match_the_definition() {
    let mut random = Random::seed_from_u64(2);
    for (kernel_size, stride, inputs, outputs) in [(4, 2, 8, 32), (3, 1, 32, 32), (1, 1, 32, 3), (1, 1, 32, 17)] {
        let case = Reference::new(&mut random, [10, 6], Layer::zeros(kernel_size, inputs, outputs), stride, true);
        let convolution = Convolution { layer: &case.layer, stride };
        assert_close(&convolution.apply(&case.input).values, &case.output.values, "output");

        let gradients = convolution.layer_gradients(&case.input, &case.output_gradients);
        assert_close(&gradients.weights, &case.layer_gradients.weights, "weights");
        assert_close(&gradients.biases, &case.layer_gradients.biases, "biases");

        let gradients = convolution.input_gradients(&case.input, &case.output_gradients);
        assert_close(&gradients.values, &case.input_gradients.values, "input");
    }
}
