//! Implements the default rock detector, a small U-Net. For each cell of 4 x 4 pixels, it predicts whether the cell is
//! rock and whether it lies in a rock's core, the part well inside its outline.

mod blobs;
mod crop;
mod gradients;
mod head;
mod input;
mod labels;
#[cfg(test)]
mod tests;
mod training;

use fearless_simd::Level;
use half::f16;
use viewcast_core::ColourImage;

pub(super) use self::training::train;
use self::{
    head::{FEATURES, Head, OUTPUTS, sigmoid},
    input::Medians,
};
use super::{
    Detection,
    nn::{
        Layer, Tensor,
        winograd::{Activation, Filter},
    },
};

/// The default threshold. In cross-validation on MarsData, precision is too low below it and recall above it.
pub(super) const THRESHOLD: f32 = 0.64;
/// The width of an output cell in pixels.
const CELL: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// A 3 x 3 convolution to this many channels, and a ReLU.
    Convolve(usize),
    /// Max pooling, which halves the grid. Its input is kept as a skip connection.
    Pool,
    /// Doubles the grid, and adds the latest skip connection that is still unused.
    Merge,
}

/// The architecture: down to a cell of 64 pixels a side, and back up to one of 4. Stored models depend on it.
#[rustfmt::skip]
const STEPS: [Step; 23] = {
    use Step::*;
    [
        Convolve(16), Pool, Convolve(16),
        Pool, Convolve(32), Convolve(32),
        Pool, Convolve(32), Convolve(32),
        Pool, Convolve(32), Convolve(32),
        Pool, Convolve(32), Convolve(32),
        Merge, Convolve(32), Merge, Convolve(32), Merge, Convolve(16), Merge, Convolve(FEATURES),
    ]
};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct UNet {
    /// One layer for each [`Step::Convolve`], and then the [`Head`]'s.
    layers: Vec<Layer>,
}

impl UNet {
    fn new(mut layers: Vec<Layer>, head: &Head) -> Self {
        layers.push(head.to_layer());
        Self { layers }
    }

    fn convolutions(&self) -> &[Layer] {
        &self.layers[..self.layers.len() - 1]
    }

    fn head(&self) -> Head {
        Head::from_layer(&self.layers[self.layers.len() - 1])
    }

    /// The parameters as half-precision floats.
    pub fn to_bytes(&self) -> Vec<u8> {
        let convolutions = self.convolutions().iter().flat_map(Layer::parameters);
        let parameters = convolutions.chain(self.head().0.into_iter().flatten());
        parameters.flat_map(|parameter| f16::from_f32(parameter).to_le_bytes()).collect()
    }

    /// Returns `None` unless there is one finite number for each parameter.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (words, rest) = bytes.as_chunks();
        let mut stored = words.iter().map(|&word| f16::from_le_bytes(word).to_f32());
        let mut convolutions = zero_convolutions();
        let mut head = Head::default();
        for parameter in convolutions.iter_mut().flat_map(Layer::parameters_mut).chain(head.0.as_flattened_mut()) {
            *parameter = stored.next().filter(|value| value.is_finite())?;
        }
        (rest.is_empty() && stored.next().is_none()).then(|| Self::new(convolutions, &head))
    }

    /// Averages the logits of the network and of its mirror image, which make their errors in different places.
    pub fn detect(&self, level: Level, image: &ColourImage) -> Vec<Detection> {
        let input = input::tensor(image, Medians::of(image));
        let (mut cells, mirrored) =
            rayon::join(|| self.logits(level, &input), || self.mirrored().logits(level, &input));
        for (value, other) in cells.as_flattened_mut().iter_mut().zip(mirrored.as_flattened()) {
            *value = sigmoid((*value + other) / 2.0);
        }
        blobs::find(cells, [image.width(), image.height()])
    }

    fn mirrored(&self) -> Self {
        let mut layers = vec![self.layers[0].mirrored(input::mirrored_channel)];
        layers.extend(self.layers[1..].iter().map(|layer| layer.mirrored(|channel| channel)));
        Self { layers }
    }

    /// The logits of each cell, row by row.
    fn logits(&self, level: Level, input: &Tensor) -> Vec<[f32; OUTPUTS]> {
        let mut filters = self.convolutions().iter().map(Filter::new);
        let mut convolve =
            |input: &Tensor, activation| filters.next().expect("a layer for each step").apply(level, input, activation);

        // The first two steps are fused. The first one's output would be the largest by far, and is not merged.
        let mut tensor = convolve(input, Activation::ReluAndMaxPool);
        let mut skips = Vec::new();
        for step in &STEPS[2..] {
            tensor = match step {
                Step::Convolve(_) => convolve(&tensor, Activation::Relu),
                Step::Pool => {
                    let pooled = tensor.max_pooled();
                    skips.push(tensor);
                    pooled
                }
                Step::Merge => {
                    let mut fine = skips.pop().expect("a pool for each merge");
                    fine.add_upsampled(&tensor);
                    fine
                }
            };
        }

        let head = self.head();
        let mut logits = Vec::with_capacity(tensor.width * tensor.height);
        for y in 0..tensor.height {
            logits.extend(tensor.row(y).as_chunks().0.iter().map(|features| head.logits(features)));
        }
        logits
    }
}

impl AsMut<[Layer]> for UNet {
    fn as_mut(&mut self) -> &mut [Layer] {
        &mut self.layers
    }
}

/// A layer of zeros for each [`Step::Convolve`].
fn zero_convolutions() -> Vec<Layer> {
    let mut layers = Vec::new();
    let mut inputs = input::CHANNELS;
    for step in STEPS {
        if let Step::Convolve(outputs) = step {
            layers.push(Layer::zeros(3, inputs, outputs));
            inputs = outputs;
        }
    }
    layers
}
