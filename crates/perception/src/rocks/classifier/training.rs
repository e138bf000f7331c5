//! Trains the rock classifier on images that each have one label: a type of rock, or background.

use std::collections::BTreeMap;

use half::f16;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Progress};

use super::{
    Classifier, MAX_TYPES, Network,
    loss::{Answers, Loss},
    network::OUTPUT_SIZE,
    thumbnail::{HEIGHT, Thumbnail, WIDTH},
};
use crate::rocks::{
    TrainError,
    nn::{self, Layer, Schedule, UpdateRule},
};

/// The number of images in a step. Half of them are background.
const BATCH_SIZE: usize = 16;
const WARM_UP_STEPS: usize = 30;
const MAX_NAME_BYTES: usize = 255;
/// An image with a smaller loss is easy, and is only sometimes back-propagated.
const EASY_LOSS: f32 = 0.1;
/// An image is shifted by at most this many pixels, so that a rock at its edge does not leave it.
const MAX_SHIFT: i32 = 1;

/// How a [`Classifier`] is trained.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClassifierSettings {
    /// The number of optimiser steps. Each learns from 16 images.
    pub steps: usize,
    /// Seeds the initial weights and the order of the images.
    pub seed: u64,
}

impl Default for ClassifierSettings {
    fn default() -> Self {
        Self { steps: 6000, seed: 0 }
    }
}

/// Labelled images. Each takes 77 kB, however large it was.
#[derive(Clone, Default)]
pub struct TrainingSet(BTreeMap<String, Vec<Packed>>);

/// A thumbnail in half precision.
type Packed = Vec<[f16; 2]>;

impl TrainingSet {
    /// `label` is [`Classifier::BACKGROUND`], a type of rock, or [`Classifier::UNTYPED`] for a rock of any type.
    pub fn add(&mut self, label: &str, image: &GreyImage) {
        let packed = Thumbnail::of(image).0.iter().map(|pixel| pixel.map(f16::from_f32)).collect();
        self.0.entry(label.into()).or_default().push(packed);
    }

    /// The names of the types of rock that a classifier would learn from this set.
    fn types(&self) -> Result<Vec<String>, InvalidInput> {
        let mut types: Vec<String> = self.0.keys().filter(|label| *label != Classifier::BACKGROUND).cloned().collect();
        if types.is_empty() || !self.0.contains_key(Classifier::BACKGROUND) {
            let problem = format!("are {self:?}, and must be `background` and at least one more");
            return Err(InvalidInput::new("the classes", problem));
        }

        if types.len() > 1 {
            types.retain(|label| label != Classifier::UNTYPED);
        }
        if types.len() > MAX_TYPES || types.iter().any(|name| name.len() > MAX_NAME_BYTES) {
            let problem = format!("may be {MAX_TYPES} types of rock, with names of up to {MAX_NAME_BYTES} bytes");
            return Err(InvalidInput::new("the classes", problem));
        }
        Ok(types)
    }

    fn samples(&self, types: &[String]) -> Vec<Sample<'_>> {
        let mut samples = Vec::new();
        for (label, images) in &self.0 {
            let correct = Answers {
                types: types.iter().map(|name| label == name || label == Classifier::UNTYPED).collect(),
                background: label == Classifier::BACKGROUND,
            };
            samples.extend(images.iter().map(|image| Sample { image, correct: correct.clone() }));
        }
        samples
    }
}

impl std::fmt::Debug for TrainingSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}

struct Sample<'a> {
    image: &'a Packed,
    correct: Answers,
}

impl Classifier {
    /// Trains a classifier whose types are the set's labels. The number of threads does not change the result.
    pub fn train(
        set: &TrainingSet,
        settings: &ClassifierSettings,
        progress: &mut dyn Progress,
    ) -> Result<Self, TrainError> {
        InvalidInput::check("steps", settings.steps as f64, 1.0..=1e7)?;
        let types = set.types()?;
        let (backgrounds, rocks): (Vec<_>, Vec<_>) =
            set.samples(&types).into_iter().partition(|sample| sample.correct.background);
        let mut random = Random::seed_from_u64(settings.seed);
        let mut network = initial_network(&mut random, types.len());

        let schedule = Schedule { rule: UpdateRule::AdamW, steps: settings.steps, warm_up_steps: WARM_UP_STEPS };
        nn::train(&mut network, &schedule, progress, |network| {
            let draw_sample = |(index, &seed): (usize, &u64)| {
                let mut random = Random::seed_from_u64(seed);
                let samples = if index % 2 == 0 { &rocks } else { &backgrounds };
                let sample = &samples[random.random_range(0..samples.len())];
                sample.gradients(network, &mut random)
            };
            let seeds: [u64; BATCH_SIZE] = std::array::from_fn(|_| random.random());
            seeds.par_iter().enumerate().filter_map(draw_sample).collect()
        })?;
        Ok(Self { types, network })
    }
}

/// He initialisation, except that the last layer has small weights, and biases that make a rock as likely as none.
fn initial_network(random: &mut Random, types: usize) -> Network {
    let mut uniform = |count: usize, mean: f32, limit: f32| -> Vec<f32> {
        (0..count).map(|_| mean + limit * random.random_range(-1.0..1.0f32)).collect()
    };
    let rock_answers = OUTPUT_SIZE[0] * OUTPUT_SIZE[1] * types;

    let mut network = Network::zeros(types);
    let last = network.layers.len() - 1;
    for (index, layer) in network.layers.iter_mut().enumerate() {
        let limit = if index == last { 0.05 } else { (6.0 / layer.fan_in() as f32).sqrt() };
        let bias = if index == last { -(rock_answers as f32).ln() } else { 0.0 };
        layer.set_weights(&uniform(layer.fan_in() * layer.outputs(), 0.0, limit));
        layer.biases = uniform(layer.outputs(), bias, 0.0);
    }
    network
}

impl Sample<'_> {
    /// The gradients of the loss. The backward pass is the costly part, so an easy image is skipped at random. An easy
    /// image that is kept is weighted up, so that the expected gradients are unchanged.
    fn gradients(&self, network: &Network, random: &mut Random) -> Option<Vec<Layer>> {
        let activations = network.forward(&augmented(random, self.image));
        let loss = Loss::new(&activations.logits, &self.correct);
        let keep_probability = (loss.value() / EASY_LOSS).min(1.0);
        let is_kept = random.random::<f32>() < keep_probability;
        is_kept.then(|| network.backward(&activations, loss.gradients(keep_probability.recip())))
    }
}

/// The image, mirrored or not, with a random shift and contrast.
fn augmented(random: &mut Random, pixels: &Packed) -> Thumbnail {
    let is_mirrored = random.random::<bool>();
    let contrasts: [f32; 2] = std::array::from_fn(|_| random.random_range(0.8..1.25));
    let shift_x = random.random_range(-MAX_SHIFT..=MAX_SHIFT) as isize;
    let shift_y = random.random_range(-MAX_SHIFT..=MAX_SHIFT) as isize;

    let pixel = |index: usize| {
        let x = (index % WIDTH).saturating_add_signed(shift_x).min(WIDTH - 1);
        let y = (index / WIDTH).saturating_add_signed(shift_y).min(HEIGHT - 1);
        let x = if is_mirrored { WIDTH - 1 - x } else { x };
        [0, 1].map(|channel| contrasts[channel] * pixels[y * WIDTH + x][channel].to_f32())
    };
    Thumbnail((0..WIDTH * HEIGHT).map(pixel).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rocks::nn::tests::assert_matches_finite_differences;

    #[test]
    fn back_propagation_agrees_with_finite_differences_for_each_kind_of_label() {
        let mut random = Random::seed_from_u64(1);
        let network = initial_network(&mut random, 3);
        let image =
            Thumbnail((0..WIDTH * HEIGHT).map(|_| random.random::<[f32; 2]>().map(|x| 4.0 * x - 2.0)).collect());
        let activations = network.forward(&image);

        for (types, background) in [([false, true, false], false), ([true; 3], false), ([false; 3], true)] {
            let correct = Answers { types: types.into(), background };
            let gradients = network.backward(&activations, Loss::new(&activations.logits, &correct).gradients(1.0));
            let loss = |layers| Loss::new(&Network { layers }.forward(&image).logits, &correct).value().into();
            assert_matches_finite_differences(&network.layers, &gradients, loss);
        }
    }
}
