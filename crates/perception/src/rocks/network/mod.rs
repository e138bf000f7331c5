//! A small U-Net that says, for each four by four pixels, whether they are rock and how deep inside one they lie.

mod blobs;
mod convolution;
mod crop;
mod input;
mod layer;
mod lesson;
mod optimiser;
mod slopes;
mod tensor;
#[cfg(test)]
mod tests;
mod training;
mod winograd;

use fearless_simd::Level;
use viewcast_core::ColourImage;

pub(super) use self::training::train;
use self::{
    convolution::{Filter, Finish},
    input::Usual,
    layer::Layer,
    tensor::Tensor,
};
use super::Detection;

/// Between the scores at which precision and recall fall short, in cross-validation on MarsData.
pub(super) const THRESHOLD: f32 = 0.64;
/// Pixels along a side of an output's cell.
const CELL: usize = 4;
/// The chance that a cell is rock, and that it lies in a rock's core.
const OUTPUTS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// To this many channels, none below zero.
    Convolve(usize),
    /// Halves the grid.
    Pool,
    /// Doubles the grid, and adds what went into the latest pool that has not been merged.
    Merge,
}

/// Down to a cell for each 64 pixels, and back up to one for each 4. A stored model depends on this.
#[rustfmt::skip]
const STEPS: [Step; 23] = {
    use Step::*;
    [
        Convolve(16), Pool, Convolve(16),
        Pool, Convolve(32), Convolve(32),
        Pool, Convolve(32), Convolve(32),
        Pool, Convolve(32), Convolve(32),
        Pool, Convolve(32), Convolve(32),
        Merge, Convolve(32), Merge, Convolve(32), Merge, Convolve(16), Merge, Convolve(16),
    ]
};
/// What the last step gives.
const FEATURES: usize = 16;

/// The weights, or their slopes.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Network {
    layers: Vec<Layer>,
    /// For each output, a weight for each feature and then a bias.
    head: [[f32; FEATURES + 1]; OUTPUTS],
}

impl Network {
    pub fn zeros() -> Self {
        let mut inputs = input::CHANNELS;
        let layers = STEPS.iter().filter_map(|step| match *step {
            Step::Convolve(outputs) => Some(Layer::zeros(std::mem::replace(&mut inputs, outputs), outputs)),
            _ => None,
        });
        Self { layers: layers.collect(), head: Default::default() }
    }

    /// Every number, in the order of the stored form.
    pub fn numbers(&self) -> impl Iterator<Item = f32> {
        let layers = self.layers.iter().flat_map(|layer| layer.weights.iter().chain(&layer.biases));
        layers.chain(self.head.as_flattened()).copied()
    }

    pub fn numbers_mut(&mut self) -> impl Iterator<Item = &mut f32> {
        let layers = self.layers.iter_mut().flat_map(|layer| layer.weights.iter_mut().chain(&mut layer.biases));
        layers.chain(self.head.as_flattened_mut())
    }

    /// From the mean of two opinions, its own and its mirror image's, which err in different places.
    pub fn detect(&self, level: Level, image: &ColourImage) -> Vec<Detection> {
        let input = input::cells(image, Usual::of(image));
        let (mut chances, second) =
            rayon::join(|| self.opinion(level, &input), || self.mirrored().opinion(level, &input));
        for (own, other) in chances.as_flattened_mut().iter_mut().zip(second.as_flattened()) {
            *own = sigmoid((*own + other) / 2.0);
        }
        blobs::find(chances, [image.width(), image.height()])
    }

    fn mirrored(&self) -> Self {
        let first = self.layers[0].mirrored(input::counterpart);
        let rest = self.layers[1..].iter().map(|layer| layer.mirrored(|input| input));
        Self { layers: [first].into_iter().chain(rest).collect(), head: self.head }
    }

    /// The logits of each cell.
    fn opinion(&self, level: Level, input: &Tensor) -> Vec<[f32; OUTPUTS]> {
        let mut filters = self.layers.iter().map(Filter::new);
        let mut apply =
            |input: &Tensor, finish| filters.next().expect("a layer for each step").apply(level, input, finish);
        // The first layer's whole output would be the largest by far, and nothing but its pool needs it.
        let mut tensor = apply(input, Finish::Pooled);
        let mut waiting = Vec::new();
        for step in &STEPS[2..] {
            match step {
                Step::Convolve(_) => tensor = apply(&tensor, Finish::Rectified),
                Step::Pool => {
                    let pooled = tensor.pooled();
                    waiting.push(std::mem::replace(&mut tensor, pooled));
                }
                Step::Merge => {
                    let coarse = std::mem::replace(&mut tensor, waiting.pop().expect("a pool for each merge"));
                    tensor.add_enlarged(&coarse);
                }
            }
        }
        let mut logits = Vec::with_capacity(tensor.width * tensor.height);
        (0..tensor.height)
            .for_each(|y| logits.extend(tensor.row(y).as_chunks().0.iter().map(|cell| self.logits(cell))));
        logits
    }

    #[inline(always)]
    fn logits(&self, features: &[f32; FEATURES]) -> [f32; OUTPUTS] {
        // Four sums side by side make one vector.
        let lane = |head: &[f32; FEATURES + 1], lane: usize| {
            (0..FEATURES / 4).map(|at| head[4 * at + lane] * features[4 * at + lane]).sum::<f32>()
        };
        self.head
            .each_ref()
            .map(|head| head[FEATURES] + (lane(head, 0) + lane(head, 2)) + (lane(head, 1) + lane(head, 3)))
    }
}

fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}
