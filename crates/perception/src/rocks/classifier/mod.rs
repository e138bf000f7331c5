//! Implements the rock classifier, a small convolutional network that reports which type of rock an image shows, if
//! any, and where. A search for rocks runs it on each image.

mod file;
mod loss;
mod network;
mod thumbnail;
mod training;

use nalgebra::Vector2;
use viewcast_core::{GreyImage, InvalidInput};

pub use self::training::{ClassifierSettings, TrainingSet};
use self::{network::Network, thumbnail::Thumbnail};

/// One classifier tells at most this many types of rock apart.
const MAX_TYPES: usize = 64;

/// A small convolutional network that gives an image one label: a type of rock, or background.
#[derive(Clone)]
pub struct Classifier {
    types: Vec<String>,
    network: Network,
}

/// A [`Classifier`]'s result for one image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Classification {
    /// The index in [`Classifier::types`] of the likeliest type, or `None` unless a rock is likelier than background.
    pub kind: Option<usize>,
    /// The probability of each type. The probability of background is 1 minus their sum.
    pub chances: Vec<f32>,
    /// The column and row of the network's strongest response to a rock.
    pub pixel: [f64; 2],
}

impl Classifier {
    /// The label of an image with no rock.
    pub const BACKGROUND: &str = "background";
    /// The label of a rock whose type is not known.
    pub const UNTYPED: &str = "rock";

    /// The names of the types of rock that it knows.
    pub fn types(&self) -> &[String] {
        &self.types
    }

    /// The name of a [`Classification::kind`].
    pub fn label(&self, kind: Option<usize>) -> &str {
        kind.and_then(|kind| self.types.get(kind)).map_or(Self::BACKGROUND, |name| name)
    }

    /// Classifies an image of any size. It is resized to 160 x 120 pixels, in which a rock should span four or more.
    pub fn classify(&self, image: &GreyImage) -> Result<Classification, InvalidInput> {
        let thumbnail = Thumbnail::of(image);
        let logits = self.network.forward(&thumbnail).logits;

        // One softmax covers each type in each cell, and background, whose logit is 0.
        let max_logit = logits.cells().flatten().copied().fold(0.0, f32::max);
        let odds: Vec<Vec<f32>> =
            logits.cells().map(|cell| cell.iter().map(|logit| (logit - max_logit).exp()).collect()).collect();
        let cell_odds: Vec<f32> = odds.iter().map(|cell| cell.iter().sum()).collect();
        let total = cell_odds.iter().sum::<f32>() + (-max_logit).exp();
        if !total.is_finite() {
            return Err(InvalidInput::new("the classifier", "has weights so large that they overflow; train it again"));
        }

        let scale = if thumbnail.is_blank() { 0.0 } else { total.recip() };
        let probability = |kind: usize| scale * odds.iter().map(|cell| cell[kind]).sum::<f32>();
        let chances: Vec<f32> = (0..self.types.len()).map(probability).collect();
        let is_rock = chances.iter().sum::<f32>() > 0.5;

        let [x, y] = peak(&cell_odds);
        let pixel = [x * image.width() as f64 - 0.5, y * image.height() as f64 - 0.5];
        Ok(Classification { kind: is_rock.then(|| argmax(&chances)), chances, pixel })
    }
}

fn argmax(values: &[f32]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

/// The centroid of the strongest cell and its neighbours, as fractions of the image's width and height.
fn peak(cell_odds: &[f32]) -> [f64; 2] {
    let [columns, rows] = network::OUTPUT_SIZE;
    let best = argmax(cell_odds);

    let mut total = 0.0;
    let mut moment = Vector2::zeros();
    for (cell, &odds) in cell_odds.iter().enumerate() {
        let column = cell % columns;
        let row = cell / columns;
        if column.abs_diff(best % columns) <= 1 && row.abs_diff(best / columns) <= 1 {
            let weight = f64::from(odds) + f64::MIN_POSITIVE;
            total += weight;
            moment += weight * Vector2::new(column as f64, row as f64);
        }
    }
    [(moment.x / total + 0.5) / columns as f64, (moment.y / total + 0.5) / rows as f64]
}

impl std::fmt::Debug for Classifier {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Classifier").field(&self.types).finish()
    }
}
