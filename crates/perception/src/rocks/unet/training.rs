//! Initialises the rock detector's U-Net, and trains it on random crops of labelled images.

use fearless_simd::Level;
use half::f16;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use rayon::prelude::*;
use viewcast_core::Progress;

use super::{UNet, crop, gradients::Backpropagation, head::Head, labels::LabelledImage, zero_convolutions};
use crate::rocks::{
    Example, TrainError,
    nn::{self, Layer, Schedule, UpdateRule},
};

const BATCH_SIZE: usize = 4;
const WARM_UP_STEPS: usize = 40;

pub fn train(
    level: Level,
    examples: &[Example],
    steps: usize,
    seed: u64,
    progress: &mut dyn Progress,
) -> Result<UNet, TrainError> {
    let images: Vec<_> = examples.par_iter().map(LabelledImage::new).collect();
    let mut random = Random::seed_from_u64(seed);
    let mut network = UNet::random(&mut random);

    let schedule = Schedule { rule: UpdateRule::Muon, steps, warm_up_steps: WARM_UP_STEPS };
    nn::train(&mut network, &schedule, progress, |network| {
        let backpropagation = Backpropagation::new(level, network);
        let sample_gradients = |&seed: &u64| {
            let mut random = Random::seed_from_u64(seed);
            let image = &images[random.random_range(0..images.len())];
            let (input, targets) = crop::random_crop(&mut random, image);
            backpropagation.gradients(input, &targets)
        };
        let seeds: [u64; BATCH_SIZE] = std::array::from_fn(|_| random.random());
        seeds.par_iter().map(sample_gradients).collect()
    })?;

    // Rounding to the stored precision makes the model the same after it is saved and read back.
    for parameter in network.layers.iter_mut().flat_map(Layer::parameters_mut) {
        *parameter = f16::from_f32(*parameter).into();
    }
    Ok(network)
}

impl UNet {
    /// He initialisation, which keeps the variance of the activations about the same from layer to layer.
    pub(super) fn random(random: &mut Random) -> Self {
        let mut convolutions = zero_convolutions();
        for layer in &mut convolutions {
            let limit = (4.0 / layer.fan_in() as f32).sqrt();
            layer.weights.fill_with(|| random.random_range(-limit..limit));
        }

        let mut head = Head::default();
        head.0.as_flattened_mut().fill_with(|| random.random_range(-0.2..0.2));
        Self::new(convolutions, &head)
    }
}
