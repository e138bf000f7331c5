//! A labelled image, with what the network should say of each pixel.

use viewcast_core::ColourImage;

use super::input::Usual;
use crate::rocks::{Example, regions::Regions};

/// A rock's core begins this share of the way to its deepest point, or this many pixels inside it.
const CORE: [f32; 2] = [0.6, 16.0];
/// Rocks of fewer pixels than this count for more, since each rock is one target whatever its size.
const LARGE: f32 = 6400.0;

pub(super) struct Lesson<'a> {
    pub image: &'a ColourImage,
    pub usual: Usual,
    /// For each pixel: 0 off rocks, rising to 255 in a core; and its weight, in sixteenths.
    pub labels: Vec<[u8; 2]>,
}

impl<'a> Lesson<'a> {
    pub fn new(example: &'a Example) -> Self {
        let regions = Regions::of(&example.mask);
        let depths = regions.depths();
        let mut deepest = vec![0f32; regions.rocks.len()];
        for (pixel, &depth) in depths.iter().enumerate() {
            regions.rock_at(pixel).inspect(|&rock| deepest[rock] = deepest[rock].max(depth));
        }
        let label = |(pixel, depth): (usize, &f32)| {
            let Some(rock) = regions.rock_at(pixel) else { return [0, 16] };
            let core = depth / (CORE[0] * deepest[rock]).min(CORE[1]);
            let weight = (LARGE / regions.rocks[rock].area as f32).powf(0.4).clamp(0.5, 2.5);
            [(255.0 * core).max(1.0) as u8, (16.0 * weight) as u8]
        };
        let labels = depths.iter().enumerate().map(label).collect();
        Self { image: &example.image, usual: Usual::of(&example.image), labels }
    }
}
