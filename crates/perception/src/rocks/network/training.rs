//! Teaches a network from crops of labelled images.

use fearless_simd::Level;
use half::f16;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use rayon::prelude::*;
use viewcast_core::Progress;

use super::{Network, crop, lesson::Lesson, optimiser::Optimiser, tensor::add};
use crate::rocks::{Example, TrainError};

/// Crops in a step.
const BATCH: usize = 4;
/// Steps over which the pace rises at the start.
const WARMING: f32 = 40.0;

pub fn train(
    level: Level,
    examples: &[Example],
    steps: usize,
    seed: u64,
    progress: &mut dyn Progress,
) -> Result<Network, TrainError> {
    let lessons: Vec<_> = examples.par_iter().map(Lesson::new).collect();
    let mut random = Random::seed_from_u64(seed);
    let mut network = Network::random(&mut random);
    let mut optimiser = Optimiser::new();
    for step in 0..steps {
        if progress.update(step, steps).is_break() {
            return Err(TrainError::Cancelled);
        }
        let filters = network.filters();
        let seeds = [(); BATCH].map(|()| random.random::<u64>());
        let learn = |&seed: &u64| {
            let mut random = Random::seed_from_u64(seed);
            let lesson = &lessons[random.random_range(0..lessons.len())];
            let (input, targets) = crop::cut(&mut random, lesson);
            network.slopes(level, &filters, input, &targets)
        };
        // Summed in order, so that the number of threads changes nothing.
        let each: Vec<_> = seeds.par_iter().map(learn).collect();
        let slopes = each.into_iter().reduce(Network::plus).expect("a batch has crops");
        let pace = ((step + 1) as f32 / WARMING).min(1.0) * (1.0 - step as f32 / steps as f32);
        optimiser.step(&mut network, &slopes, pace);
    }
    // As it will be stored.
    network.numbers_mut().for_each(|number| *number = f16::from_f32(*number).into());
    Ok(network)
}

impl Network {
    /// He's start, which keeps the spread of values from one layer to the next.
    pub(super) fn random(random: &mut Random) -> Self {
        let mut network = Self::zeros();
        for layer in &mut network.layers {
            let reach = (4.0 / (9 * layer.inputs) as f32).sqrt();
            layer.weights.fill_with(|| random.random_range(-reach..reach));
        }
        network.head.as_flattened_mut().fill_with(|| random.random_range(-0.2..0.2));
        network
    }

    fn plus(mut self, other: Self) -> Self {
        for (sums, layer) in self.layers.iter_mut().zip(&other.layers) {
            add(&mut sums.weights, &layer.weights);
            add(&mut sums.biases, &layer.biases);
        }
        add(self.head.as_flattened_mut(), other.head.as_flattened());
        self
    }
}
