//! Teaches a classifier from images that each have one label.

use std::collections::BTreeMap;

use candle_core::{Device, Tensor, Var, backprop::GradStore};
use candle_nn::{AdamW, Optimizer, ParamsAdamW};
use half::f16;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Progress};

use super::{
    Classifier, MAX_TYPES, Network,
    network::GRID,
    thumbnail::{HEIGHT, Thumbnail, WIDTH},
};
use crate::rocks::TrainError;

/// Images in a step. Half of them are background.
const BATCH: usize = 16;
const PACE: f64 = 3e-3;
/// Steps over which the pace rises at the start.
const WARMING: f64 = 30.0;
/// Bytes in the name of a type.
const LONGEST_NAME: usize = 255;
/// An image with less loss than this is easy.
const EASY: f32 = 0.1;
/// Pixels by which an image is shifted, at most. A rock at the edge must not leave it.
const SHIFT: i32 = 1;

/// How a [`Classifier`] is trained.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClassifierSettings {
    /// Each learns from 16 images.
    pub steps: usize,
    /// Seeds the first weights and the order of the images.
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

/// A thumbnail in half the room.
type Packed = Vec<[f16; 2]>;

impl TrainingSet {
    /// `label` is [`Classifier::BACKGROUND`], a type of rock, or [`Classifier::UNTYPED`] for a rock of any type.
    pub fn add(&mut self, label: &str, image: &GreyImage) {
        self.0
            .entry(label.into())
            .or_default()
            .push(Thumbnail::of(image).0.iter().map(|pixel| pixel.map(f16::from_f32)).collect());
    }

    fn types(&self) -> Result<Vec<String>, InvalidInput> {
        let refusal = |problem: String| Err(InvalidInput::new("the classes", problem));
        let rocks = self.0.keys().filter(|label| *label != Classifier::BACKGROUND);
        let mut types: Vec<String> = rocks.cloned().collect();
        if types.is_empty() || types.len() == self.0.len() {
            return refusal(format!("are {self:?}, and must be `background` and at least one more"));
        }
        if types.len() > 1 {
            types.retain(|label| label != Classifier::UNTYPED);
        }
        if types.len() > MAX_TYPES || types.iter().any(|name| name.len() > LONGEST_NAME) {
            return refusal(format!("may be {MAX_TYPES} types of rock, with names of up to {LONGEST_NAME} bytes"));
        }
        Ok(types)
    }
}

impl std::fmt::Debug for TrainingSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}

/// An image, and a 1 for each answer that is right for it: each type, and then background.
type Lesson<'a> = (&'a Packed, Vec<f32>);

impl Classifier {
    /// Its types are the set's labels. The number of threads changes nothing.
    pub fn train(
        set: &TrainingSet,
        settings: &ClassifierSettings,
        progress: &mut dyn Progress,
    ) -> Result<Self, TrainError> {
        InvalidInput::check("steps", settings.steps as f64, 1.0..=1e7)?;
        let types = set.types()?;
        let mut sides = [Vec::new(), Vec::new()];
        for (label, images) in &set.0 {
            let right =
                types.iter().map(|kind| label == kind || label == Self::UNTYPED).chain([label == Self::BACKGROUND]);
            let right: Vec<f32> = right.map(f32::from).collect();
            sides[usize::from(label == Self::BACKGROUND)].extend(images.iter().map(|image| (image, right.clone())));
        }
        match descend(types.len(), &sides, settings, progress) {
            Ok(network) => Ok(Self { types, network: network.ok_or(TrainError::Cancelled)? }),
            Err(error) => Err(InvalidInput::new("the training", format!("failed: {error}")).into()),
        }
    }
}

fn descend(
    types: usize,
    sides: &[Vec<Lesson<'_>>; 2],
    &ClassifierSettings { steps, seed }: &ClassifierSettings,
    progress: &mut dyn Progress,
) -> candle_core::Result<Option<Network>> {
    let mut random = Random::seed_from_u64(seed);
    let shapes: Vec<_> = Network::shapes(types).collect();
    let cells = GRID[0] * GRID[1];
    // He's start, but with a faint last layer whose biases make a rock as likely as none.
    let start = |(index, &(rows, columns)): (usize, &(usize, usize))| {
        let (middle, reach) = match shapes.len() - index {
            1 => (-((cells * types) as f32).ln(), 0.0),
            2 => (0.0, 0.05),
            _ => (0.0, if rows == 1 { 0.0 } else { (6.0 / rows as f32).sqrt() }),
        };
        let numbers = (0..rows * columns).map(|_| middle + reach * random.random_range(-1.0..1.0f32));
        Var::from_vec(numbers.collect(), (rows, columns), &Device::Cpu)
    };
    let weights = shapes.iter().enumerate().map(start).collect::<candle_core::Result<Vec<_>>>()?;
    let network = Network(weights.iter().map(|it| it.as_tensor().clone()).collect());
    let mut optimiser = AdamW::new(weights, ParamsAdamW { weight_decay: 0.05, beta2: 0.99, ..Default::default() })?;
    for step in 0..steps {
        if progress.update(step, steps).is_break() {
            return Ok(None);
        }
        let seeds = [(); BATCH].map(|()| random.random::<u64>());
        let learn = |(index, &seed): (usize, &u64)| {
            let random = &mut Random::seed_from_u64(seed);
            let side = &sides[index % 2];
            let (image, right) = &side[random.random_range(0..side.len())];
            slopes(&network, &varied(random, image), right, random.random())
        };
        let each = seeds.par_iter().enumerate().map(learn).collect::<candle_core::Result<Vec<_>>>()?;
        let mut each: Vec<GradStore> = each.into_iter().flatten().collect();
        let Some(mut total) = each.pop() else { continue };
        for tensor in &network.0 {
            let parts: Vec<_> = each.iter().chain([&total]).filter_map(|slopes| slopes.get(tensor)).collect();
            let sum = parts.into_iter().try_fold(tensor.zeros_like()?, |sum, part| sum + part)?;
            total.insert(tensor, sum);
        }
        optimiser.set_learning_rate(PACE * ((step + 1) as f64 / WARMING).min(1.0) * (1.0 - step as f64 / steps as f64));
        optimiser.step(&total)?;
    }
    Ok(Some(Network(network.0.iter().map(Tensor::detach).collect())))
}

/// Of minus the logarithm of the chance of a right answer. Slopes cost more than that loss does, so an easy image has
/// them only if its `luck`, from 0 to 1, is small, and they then count for more.
fn slopes(network: &Network, image: &Thumbnail, right: &[f32], luck: f32) -> candle_core::Result<Option<GradStore>> {
    let background = Tensor::new(&[0f32], &Device::Cpu)?;
    let logits = Tensor::cat(&[network.logits(image)?.log_sum_exp(0)?, background], 0)?;
    let allowed = Tensor::from_iter(right.iter().map(|is_right| (is_right - 1.0) * 1e9), &Device::Cpu)?;
    let loss = (logits.log_sum_exp(0)? - (&logits + allowed)?.log_sum_exp(0)?)?;
    let chance = (loss.to_scalar::<f32>()? / EASY).min(1.0);
    (luck < chance).then(|| (loss / f64::from(chance))?.backward()).transpose()
}

/// Mirrored or not, shifted, and with another contrast.
fn varied(random: &mut Random, pixels: &Packed) -> Thumbnail {
    let is_mirrored = random.random::<bool>();
    let contrasts = [(); 2].map(|()| random.random_range(0.8..1.25f32));
    let [across, down] = [(); 2].map(|()| random.random_range(-SHIFT..=SHIFT) as isize);
    let pixel = |at: usize| {
        let x = (at % WIDTH).saturating_add_signed(across);
        let y = (at / WIDTH).saturating_add_signed(down);
        let x = x.min(WIDTH - 1);
        let y = y.min(HEIGHT - 1);
        let pixel = pixels[y * WIDTH + if is_mirrored { WIDTH - 1 - x } else { x }];
        [0, 1].map(|channel| contrasts[channel] * pixel[channel].to_f32())
    };
    Thumbnail((0..WIDTH * HEIGHT).map(pixel).collect())
}
