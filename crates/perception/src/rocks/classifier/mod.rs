//! Says what type of rock an image shows, if any, and where.

mod file;
mod network;
mod thumbnail;
#[cfg(feature = "training")]
mod training;

use viewcast_core::{GreyImage, InvalidInput};

#[cfg(feature = "training")]
pub use self::training::{ClassifierSettings, TrainingSet};
use self::{network::Network, thumbnail::Thumbnail};

/// Types of rock that one classifier tells apart.
const MAX_TYPES: usize = 64;

/// A small convolutional network that gives an image one label: a type of rock, or background.
#[derive(Clone)]
pub struct Classifier {
    types: Vec<String>,
    network: Network,
}

/// What a [`Classifier`] makes of an image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Classification {
    /// The likeliest of [`Classifier::types`], if a rock is likelier than none.
    pub kind: Option<usize>,
    /// The chance of each type. What they leave of 1 is the chance of background.
    pub chances: Vec<f32>,
    /// The column and row of the strongest sign of a rock.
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

    /// An image of any size is shrunk or stretched to 160 x 120 pixels, in which a rock should span four or more.
    pub fn classify(&self, image: &GreyImage) -> Result<Classification, InvalidInput> {
        let thumbnail = Thumbnail::of(image);
        let logits = self.network.logits(&thumbnail).and_then(|logits| logits.to_vec2::<f32>());
        let logits = logits.map_err(|error| InvalidInput::new("the classifier", format!("failed: {error}")))?;
        // Each type in each cell is one explanation of the image, and background is another, whose logit is 0.
        let largest = logits.iter().flatten().copied().fold(0.0, f32::max);
        let odds: Vec<Vec<f32>> =
            logits.iter().map(|cell| cell.iter().map(|it| (it - largest).exp()).collect()).collect();
        let cells: Vec<f32> = odds.iter().map(|cell| cell.iter().sum()).collect();
        let total = cells.iter().sum::<f32>() + (-largest).exp();
        if !total.is_finite() {
            return Err(InvalidInput::new("the classifier", "has weights so large that they overflow; train it again"));
        }
        let evidence = if thumbnail.is_blank() { 0.0 } else { total.recip() };
        let chance = |kind: usize| evidence * odds.iter().map(|cell| cell[kind]).sum::<f32>();
        let chances: Vec<f32> = (0..self.types.len()).map(chance).collect();
        let share = peak(&cells);
        let size = [image.width(), image.height()];
        Ok(Classification {
            kind: (chances.iter().sum::<f32>() > 0.5).then(|| largest_of(&chances)),
            pixel: [0, 1].map(|axis| share[axis] * size[axis] as f64 - 0.5),
            chances,
        })
    }
}

fn largest_of(values: &[f32]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

/// The centroid of the strongest cell and its neighbours, as shares of the image's width and height.
fn peak(cells: &[f32]) -> [f64; 2] {
    let [columns, rows] = network::GRID;
    let best = largest_of(cells);
    let near = (0..cells.len()).filter(|cell| {
        (cell % columns).abs_diff(best % columns) <= 1 && (cell / columns).abs_diff(best / columns) <= 1
    });
    let [weight, x, y] = near.fold([0.0; 3], |[total, x, y], cell| {
        let weight = f64::from(cells[cell]) + f64::MIN_POSITIVE;
        [total + weight, x + weight * (cell % columns) as f64, y + weight * (cell / columns) as f64]
    });
    [(x / weight + 0.5) / columns as f64, (y / weight + 0.5) / rows as f64]
}

impl std::fmt::Debug for Classifier {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Classifier").field(&self.types).finish()
    }
}
