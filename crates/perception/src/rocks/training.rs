//! What a detector learns from, and how.

use viewcast_core::{ColourImage, GreyImage, InvalidInput, Progress, simd::SimdLevel};

use super::{
    Detector, Method, cascade,
    detector::{MIN_SIDE, Model, check_size},
    network,
};

/// An image, and which of its pixels are rock.
#[derive(Clone, Debug)]
pub struct Example {
    pub(super) image: ColourImage,
    pub(super) mask: GreyImage,
}

impl Example {
    /// The mask has the image's size, and is 0 off rocks.
    pub fn new(image: ColourImage, mask: GreyImage) -> Result<Self, InvalidInput> {
        let width = image.width();
        let height = image.height();
        if [mask.width(), mask.height()] != [width, height] {
            let problem = format!("is {} x {}, and its image is {width} x {height}", mask.width(), mask.height());
            return Err(InvalidInput::new("the mask", problem));
        }
        InvalidInput::check("the image's shorter side", width.min(height) as f64, MIN_SIDE as f64..=1e5)?;
        check_size(&image).and(Ok(Self { image, mask }))
    }

    /// What the camera saw.
    pub fn image(&self) -> &ColourImage {
        &self.image
    }

    /// 0 off rocks.
    pub fn mask(&self) -> &GreyImage {
        &self.mask
    }
}

/// How a detector is trained.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrainSettings {
    /// What kind it is.
    pub method: Method,
    /// The network's steps, each on four crops of 320 pixels a side. Cascades take no notice.
    pub steps: usize,
    /// Of the start and of every choice.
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
    /// Learns from examples, on rayon's threads. Their number does not change the result.
    pub fn train(
        examples: &[Example],
        settings: &TrainSettings,
        progress: &mut dyn Progress,
    ) -> Result<Self, TrainError> {
        let &TrainSettings { method, steps, seed } = settings;
        InvalidInput::check("steps", steps as f64, 1.0..=1e7)?;
        for (is_rock, problem) in [(true, "mark no rock; paint rocks white"), (false, "mark no ground; paint it black")]
        {
            if !examples.iter().flat_map(|example| example.mask.pixels()).any(|&label| (label > 0) == is_rock) {
                return Err(InvalidInput::new("the masks", problem).into());
            }
        }
        let level = SimdLevel::from_environment()?.token;
        Ok(match method {
            Method::Network => {
                Self::new(Model::Network(network::train(level, examples, steps, seed, progress)?), network::THRESHOLD)?
            }
            Method::Cascades => {
                Self::new(Model::Cascades(cascade::train(examples, seed, progress)?), cascade::THRESHOLD)?
            }
        })
    }
}
