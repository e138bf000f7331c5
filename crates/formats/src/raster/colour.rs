//! Converts the decoded samples of an image file to an 8-bit colour image, and applies the file's orientation tag.

use viewcast_core::ColourImage;

use super::{Raster, Samples, ToneRange, grey};
use crate::error::ReadError;

impl Raster {
    /// Converts to 8-bit colour, with unknown pixels black.
    pub fn to_colour(&self, tone: ToneRange) -> Result<ColourImage, ReadError> {
        let &Raster { width, height, channels, ref samples, orientation, .. } = self;
        let mask = grey::mask(self);
        // A positive sample never rounds to 0, since a label mask may number its rocks from 1.
        let level = |index: usize| match samples {
            Samples::Eight(samples) => samples[index],
            _ => tone.level(samples.get(index)).max(u8::from(samples.get(index) > 0.0)),
        };

        let colour = |index: usize| match channels as usize {
            _ if mask.as_ref().is_some_and(|mask| mask[index] == 0) => [0; 3],
            step @ 3.. => [0, 1, 2].map(|channel| level(index * step + channel)),
            step => [level(index * step); 3],
        };

        let pixels: Vec<_> = (0..width * height).map(colour).collect();
        let stored = image::RgbImage::from_raw(width as u32, height as u32, pixels.into_flattened());
        let upright = grey::apply_orientation(stored.expect("three values for each pixel"), orientation);
        Ok(ColourImage::new(
            upright.width() as usize,
            upright.height() as usize,
            upright.as_raw().as_chunks().0.to_vec(),
        )?)
    }
}
