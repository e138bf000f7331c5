//! Cuts random crops of rock and of background from an image with a rock mask, as training examples for the rock
//! classifier. A mask does not give a rock's type, so rock crops are labelled as of unknown type.

use anyhow::Result;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::GreyImage;
use viewcast_perception::rocks::{Classifier, Example};

use super::folders::Examples;

/// The widths of crops, as fractions of the widest 4:3 crop that fits.
const CROP_WIDTHS: std::ops::Range<f64> = 0.25..0.5;
/// A crop is an example of rock if at least this fraction of it is rock, and of background if none is.
const MIN_ROCK_FRACTION: f64 = 0.03;
const TRIES_PER_EXAMPLE: usize = 50;

/// Returns up to `count / 2` crops of each class. There may be fewer if the image has little rock or little clear
/// ground.
pub fn cut(example: &Example, count: usize, seed: u64) -> Result<Examples> {
    let grey = example.image().to_grey();
    let mut random = Random::seed_from_u64(seed);
    let mut found = Examples::new();
    let widest = (grey.width() as f64).min(grey.height() as f64 * 4.0 / 3.0);

    for _ in 0..TRIES_PER_EXAMPLE * count {
        let exact_width = widest * random.random_range(CROP_WIDTHS);
        let [width, height] = [exact_width, 0.75 * exact_width].map(|side| side.ceil() as usize);
        let [left, top] = [grey.width() - width, grey.height() - height].map(|room| random.random_range(0..=room));
        let crop = |image: &GreyImage| -> Vec<u8> {
            let rows = image.pixels().chunks(image.width()).skip(top).take(height);
            rows.flat_map(|row| &row[left..][..width]).copied().collect()
        };

        let label = match crop(example.mask()).iter().filter(|&&label| label > 0).count() {
            0 => Classifier::BACKGROUND,
            rock if rock as f64 >= MIN_ROCK_FRACTION * (width * height) as f64 => Classifier::UNTYPED,
            _ => continue,
        };
        if found.iter().filter(|&&(other, _)| other == label).count() < count / 2 {
            found.push((label, GreyImage::new(width, height, crop(&grey))?));
        }
        if found.len() == count / 2 * 2 {
            break;
        }
    }
    Ok(found)
}
