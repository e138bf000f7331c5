//! Implements the rock detector's public interface. It runs a U-Net or a Viola-Jones cascade on an image, and drops
//! detections that score too low or have no texture.

use fearless_simd::Level;
use viewcast_core::{ColourImage, InvalidInput, limits, simd::SimdLevel};

use super::{Detection, cascade::Cascade, unet::UNet};

/// An image with fewer pixels along a side is not searched.
pub(super) const MIN_SIDE: usize = 32;
/// Grey levels within this margin of black or white count as clipped.
const CLIPPING_MARGIN: u8 = 3;
/// A box whose grey levels have a smaller standard deviation is blank.
const MIN_CONTRAST: f64 = 1.0;

/// How rocks are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// A small convolutional network that outlines rocks.
    #[default]
    Network,
    /// The method of Thompson et al. (2011): one boosted cascade for light from the left, and one for the right.
    Cascades,
}

#[derive(Clone, PartialEq)]
pub(super) enum Model {
    Network(UNet),
    Cascades(Cascade),
}

/// A trained model, ready to run.
///
/// ```
/// # mod viewcast { pub use {viewcast_core::*, viewcast_perception::*}; }
/// use viewcast::{ColourImage, GreyImage, rocks::*};
///
/// let is_rock = |at: usize| (at % 96).abs_diff(48) < 16 && (at / 96).abs_diff(48) < 16;
/// let image = ColourImage::new(96, 96, (0..96 * 96).map(|at| [if is_rock(at) { 60 } else { 160 }; 3]).collect())?;
/// let mask = GreyImage::new(96, 96, (0..96 * 96).map(|at| u8::from(is_rock(at))).collect())?;
///
/// // A useful model takes many examples, and the default number of steps.
/// let mut settings = TrainSettings::default();
/// settings.steps = 2;
/// let trained = Detector::train(&[Example::new(image.clone(), mask)?], &settings, &mut ())?;
///
/// let stored = Detector::from_bytes(&trained.to_bytes())?;
/// assert_eq!(stored.detect(&image)?, trained.detect(&image)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Detector {
    pub(super) model: Model,
    pub(super) threshold: f32,
    level: Level,
}

impl Detector {
    pub(super) fn new(model: Model, threshold: f32) -> Result<Self, InvalidInput> {
        Self { model, threshold, level: SimdLevel::from_environment()?.token }.with_threshold(threshold)
    }

    /// The kind of model.
    pub fn method(&self) -> Method {
        match self.model {
            Model::Network(_) => Method::Network,
            Model::Cascades(_) => Method::Cascades,
        }
    }

    /// The minimum score of a reported detection.
    pub fn threshold(&self) -> f32 {
        self.threshold
    }

    /// The same model with another threshold, from 0 to 1.
    pub fn with_threshold(self, threshold: f32) -> Result<Self, InvalidInput> {
        InvalidInput::check("threshold", threshold.into(), 0.0..=1.0)?;
        Ok(Self { threshold, ..self })
    }

    /// Finds the rocks in an image, the highest score first. It uses at most two of rayon's threads. An image under 32
    /// pixels a side has none.
    pub fn detect(&self, image: &ColourImage) -> Result<Vec<Detection>, InvalidInput> {
        check_size(image)?;
        if image.width().min(image.height()) < MIN_SIDE {
            return Ok(Vec::new());
        }

        let mut found = match &self.model {
            Model::Network(network) => network.detect(self.level, image),
            Model::Cascades(cascade) => cascade.detect(self.level, &image.to_grey()),
        };
        found.retain(|rock| rock.score >= self.threshold && has_texture(image, rock));
        found.sort_by(|a, b| b.score.total_cmp(&a.score));
        Ok(found)
    }
}

pub(super) fn check_size(image: &ColourImage) -> Result<(), InvalidInput> {
    let longer = image.width().max(image.height());
    InvalidInput::check("the image's longer side", longer as f64, 1.0..=limits::CAMERA_SIDE as f64)
}

/// Whether a detection's box is neither mostly clipped nor blank. No model is trained on glare, black borders or blank
/// patches, so what it finds there is dropped.
fn has_texture(image: &ColourImage, &Detection { corner, size, .. }: &Detection) -> bool {
    let sampled = |axis: usize| (corner[axis]..corner[axis] + size[axis]).step_by(size[axis].div_ceil(24).max(1));
    let mut samples = 0.0;
    let mut unclipped = 0.0;
    let mut sum = 0.0;
    let mut sum_of_squares = 0.0;
    for y in sampled(1) {
        for x in sampled(0) {
            let grey = ColourImage::luma(image.pixels()[y * image.width() + x].map(u16::from));
            samples += 1.0;
            if (CLIPPING_MARGIN..=u8::MAX - CLIPPING_MARGIN).contains(&(grey as u8)) {
                unclipped += 1.0;
                sum += f64::from(grey);
                sum_of_squares += f64::from(grey * grey);
            }
        }
    }

    let variance = sum_of_squares / unclipped - (sum / unclipped).powi(2);
    2.0 * unclipped > samples && variance >= MIN_CONTRAST.powi(2)
}

impl std::fmt::Debug for Detector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Detector({:?}, threshold {})", self.method(), self.threshold)
    }
}
