//! Defines the rock detector's training examples and settings, and starts the training of a U-Net or a cascade.

use viewcast_core::{ColourImage, GreyImage, InvalidInput, Progress, simd::SimdLevel};

use super::{
    Detector, Method, cascade,
    detector::{MIN_SIDE, Model, check_size},
    unet,
};

/// An image, and which of its pixels are rock.
#[derive(Clone, Debug)]
pub struct Example {
    pub(super) image: ColourImage,
    pub(super) mask: GreyImage,
}

impl Example {
    /// The mask must have the image's size, and is 0 where there is no rock.
    pub fn new(image: ColourImage, mask: GreyImage) -> Result<Self, InvalidInput> {
        let width = image.width();
        let height = image.height();
        if [mask.width(), mask.height()] != [width, height] {
            let problem = format!("is {} x {}, and its image is {width} x {height}", mask.width(), mask.height());
            return Err(InvalidInput::new("the mask", problem));
        }
        InvalidInput::check("the image's shorter side", width.min(height) as f64, MIN_SIDE as f64..=1e5)?;
        check_size(&image)?;
        Ok(Self { image, mask })
    }

    /// The camera's image.
    pub fn image(&self) -> &ColourImage {
        &self.image
    }

    /// The mask, which is 0 where there is no rock.
    pub fn mask(&self) -> &GreyImage {
        &self.mask
    }
}

/// How a detector is trained.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrainSettings {
    /// The kind of model to train.
    pub method: Method,
    /// The network's optimiser steps, each on four crops of 320 pixels a side. Cascades ignore it.
    pub steps: usize,
    /// Seeds the initial weights and every random choice.
    pub seed: u64,
}

impl Default for TrainSettings {
    fn default() -> Self {
        Self { method: Method::default(), steps: 8000, seed: 0 }
    }
}

/// Why there is no trained detector.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TrainError {
    /// The examples or the settings cannot be used.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl Detector {
    /// Trains a detector on rayon's thread pool. The number of threads does not change the result.
    pub fn train(
        examples: &[Example],
        settings: &TrainSettings,
        progress: &mut dyn Progress,
    ) -> Result<Self, TrainError> {
        let &TrainSettings { method, steps, seed } = settings;
        InvalidInput::check("steps", steps as f64, 1.0..=1e7)?;
        let labels = || examples.iter().flat_map(|example| example.mask.pixels());
        if labels().all(|&label| label == 0) {
            return Err(InvalidInput::new("the masks", "mark no rock; paint rocks white").into());
        }
        if labels().all(|&label| label > 0) {
            return Err(InvalidInput::new("the masks", "mark no ground; paint it black").into());
        }

        let level = SimdLevel::from_environment()?.token;
        let (model, threshold) = match method {
            Method::Network => (Model::Network(unet::train(level, examples, steps, seed, progress)?), unet::THRESHOLD),
            Method::Cascades => (Model::Cascades(cascade::train(examples, seed, progress)?), cascade::THRESHOLD),
        };
        Ok(Self::new(model, threshold)?)
    }
}
