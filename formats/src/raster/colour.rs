//! Turns decoded samples into an upright colour image.

use viewcast_core::ColourImage;

use super::{Raster, Samples, grey};
use crate::error::Fault;

/// Unknown pixels are black.
pub(super) fn convert(raster: Raster) -> Result<ColourImage, Fault> {
    let Raster { width, height, channels, samples, no_data, orientation } = raster;
    let (samples, mask) = match samples {
        Samples::Eight(samples) => {
            let mask = grey::mask(&samples, channels, no_data);
            (samples, mask)
        }
        Samples::Sixteen(samples) => {
            let mask = grey::mask(&samples, channels, no_data);
            let levels = grey::levels(&samples, channels, mask.as_deref());
            // Only black stays black, since a mask may number its rocks from 1.
            (samples.iter().map(|&sample| levels[usize::from(sample)].max(u8::from(sample > 0))).collect(), mask)
        }
    };
    let colour = |(at, pixel): (usize, &[u8])| match *pixel {
        _ if mask.as_ref().is_some_and(|mask| mask[at] == 0) => [0; 3],
        [red, green, blue, ..] => [red, green, blue],
        _ => [pixel[0]; 3],
    };
    let pixels: Vec<_> = samples.chunks_exact(channels as usize).enumerate().map(colour).collect();
    let stored = image::RgbImage::from_raw(width as u32, height as u32, pixels.into_flattened());
    let upright = grey::turn_upright(stored.expect("three values for each pixel"), orientation);
    Ok(ColourImage::new(upright.width() as usize, upright.height() as usize, upright.as_raw().as_chunks().0.to_vec())?)
}
