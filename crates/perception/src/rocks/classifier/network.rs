//! Implements the rock classifier's convolutional network, and back-propagation through it. Its input is a thumbnail
//! (the resized, normalised image), and a cell is one position of a feature map.

use super::thumbnail::{HEIGHT, Thumbnail, WIDTH};
use crate::rocks::nn::{Layer, Tensor, im2col::Convolution};

/// An input cell holds both channels of 2 x 2 pixels of the thumbnail.
const INPUT_CHANNELS: usize = 8;
const HIDDEN_CHANNELS: usize = 32;
/// The kernel size and the stride of each layer. The last outputs the logits. Stored models depend on these.
const ARCHITECTURE: [(usize, usize); 5] = [(4, 2), (4, 2), (3, 1), (3, 1), (1, 1)];
/// The number of output cells across and down. Each depends on 54 x 54 pixels of the thumbnail.
pub const OUTPUT_SIZE: [usize; 2] = [WIDTH / 8, HEIGHT / 8];

#[derive(Clone)]
pub struct Network {
    pub layers: Vec<Layer>,
}

/// The input of every layer, and the last one's output.
pub struct Activations {
    inputs: Vec<Tensor>,
    /// Each cell has a logit for each type of rock.
    pub logits: Tensor,
}

impl Network {
    pub fn zeros(types: usize) -> Self {
        let layer = |(index, (kernel_size, _))| {
            let inputs = if index == 0 { INPUT_CHANNELS } else { HIDDEN_CHANNELS };
            let outputs = if index + 1 == ARCHITECTURE.len() { types } else { HIDDEN_CHANNELS };
            Layer::zeros(kernel_size, inputs, outputs)
        };
        Self { layers: ARCHITECTURE.into_iter().enumerate().map(layer).collect() }
    }

    fn convolution(&self, index: usize) -> Convolution<'_> {
        let (_, stride) = ARCHITECTURE[index];
        Convolution { layer: &self.layers[index], stride }
    }

    pub fn forward(&self, thumbnail: &Thumbnail) -> Activations {
        let last = self.layers.len() - 1;
        let mut inputs = vec![input_tensor(thumbnail)];
        for index in 0..last {
            let mut output = self.convolution(index).apply(&inputs[index]);
            output.relu();
            inputs.push(output);
        }
        Activations { logits: self.convolution(last).apply(&inputs[last]), inputs }
    }

    /// The gradients of every layer, given those of the logits.
    pub fn backward(&self, activations: &Activations, logit_gradients: Tensor) -> Vec<Layer> {
        let mut layers = Vec::new();
        let mut gradients = logit_gradients;
        for (index, input) in activations.inputs.iter().enumerate().rev() {
            let convolution = self.convolution(index);
            layers.push(convolution.layer_gradients(input, &gradients));
            if index > 0 {
                gradients = convolution.input_gradients(input, &gradients);
                gradients.relu_backward(input);
            }
        }
        layers.reverse();
        layers
    }
}

impl AsMut<[Layer]> for Network {
    fn as_mut(&mut self) -> &mut [Layer] {
        &mut self.layers
    }
}

fn input_tensor(Thumbnail(pixels): &Thumbnail) -> Tensor {
    let mut values = Vec::with_capacity(pixels.len());
    for rows in pixels.chunks(2 * WIDTH) {
        for x in (0..WIDTH).step_by(2) {
            values.extend([rows[x], rows[x + 1], rows[WIDTH + x], rows[WIDTH + x + 1]]);
        }
    }
    Tensor::from_cells(WIDTH / 2, HEIGHT / 2, INPUT_CHANNELS, values.as_flattened())
}
