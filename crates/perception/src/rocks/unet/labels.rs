//! Turns a ground-truth rock mask into per-pixel training labels for the rock detector's U-Net. A label says how far
//! the pixel is into a rock's core (the part well inside its outline), and its weight in the loss.

use viewcast_core::ColourImage;

use super::input::Medians;
use crate::rocks::{Example, regions::Regions};

/// A rock's core begins this fraction of the way from its outline to its deepest point, or at most this many pixels in.
const CORE_DEPTH_FRACTION: f32 = 0.6;
const MAX_CORE_DEPTH: f32 = 16.0;
/// A rock of this many pixels has a weight of 1. Smaller ones weigh more, since each rock is one target at any size.
const UNIT_WEIGHT_AREA: f32 = 6400.0;

#[derive(Clone, Copy)]
pub(super) struct Label {
    /// 0 on the ground, at least 1 on a rock, and rising to 255 in its core.
    pub core: u8,
    /// The pixel's weight in the loss, in sixteenths.
    pub weight: u8,
}

pub(super) struct LabelledImage<'a> {
    pub image: &'a ColourImage,
    pub medians: Medians,
    pub labels: Vec<Label>,
}

impl<'a> LabelledImage<'a> {
    pub fn new(example: &'a Example) -> Self {
        let regions = Regions::of(&example.mask);
        let depths = regions.distances_to_ground();
        let mut max_depths = vec![0f32; regions.rocks.len()];
        for (pixel, &depth) in depths.iter().enumerate() {
            if let Some(rock) = regions.rock_at(pixel) {
                max_depths[rock] = max_depths[rock].max(depth);
            }
        }

        let label = |(pixel, depth): (usize, &f32)| {
            let Some(rock) = regions.rock_at(pixel) else { return Label { core: 0, weight: 16 } };
            let core = depth / (CORE_DEPTH_FRACTION * max_depths[rock]).min(MAX_CORE_DEPTH);
            let weight = (UNIT_WEIGHT_AREA / regions.rocks[rock].area as f32).powf(0.4).clamp(0.5, 2.5);
            Label { core: (255.0 * core).max(1.0) as u8, weight: (16.0 * weight) as u8 }
        };
        let labels = depths.iter().enumerate().map(label).collect();
        Self { image: &example.image, medians: Medians::of(&example.image), labels }
    }
}
