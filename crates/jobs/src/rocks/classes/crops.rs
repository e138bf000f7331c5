//! Crops of a real image that its mask says are rock or background. A mask gives no type, so a rock gets none.

use anyhow::Result;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::GreyImage;
use viewcast_perception::rocks::{Classifier, Example};

use super::examples::Examples;

/// The widths of crops, as shares of the widest of 4:3 that fits.
const WIDTHS: std::ops::Range<f64> = 0.25..0.5;
/// The least share of a crop that is rock, for it to be an example of one. Background has none.
const MIN_ROCK: f64 = 0.03;
const TRIES_FOR_EACH: usize = 50;

/// Up to half of `count` of each, since an image may have little rock or little clear ground.
pub fn cut(example: &Example, count: usize, seed: u64) -> Result<Examples> {
    let grey = example.image().to_grey();
    let mut random = Random::seed_from_u64(seed);
    let mut found = Examples::new();
    let widest = (grey.width() as f64).min(grey.height() as f64 * 4.0 / 3.0);
    for _ in 0..TRIES_FOR_EACH * count {
        let wide = widest * random.random_range(WIDTHS);
        let [width, height] = [wide, 0.75 * wide].map(|side| side.ceil() as usize);
        let [left, top] = [grey.width() - width, grey.height() - height].map(|room| random.random_range(0..=room));
        let crop = |image: &GreyImage| -> Vec<u8> {
            let rows = image.pixels().chunks(image.width()).skip(top).take(height);
            rows.flat_map(|row| &row[left..][..width]).copied().collect()
        };
        let label = match crop(example.mask()).iter().filter(|&&label| label > 0).count() {
            0 => Classifier::BACKGROUND,
            rock if rock as f64 >= MIN_ROCK * (width * height) as f64 => Classifier::UNTYPED,
            _ => continue,
        };
        if found.iter().filter(|it| it.0 == label).count() < count / 2 {
            found.push((label, GreyImage::new(width, height, crop(&grey))?));
        }
        if found.len() == count / 2 * 2 {
            break;
        }
    }
    Ok(found)
}
