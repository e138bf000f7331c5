//! Simulates a camera's lens and sensor: turns rendered light into an 8-bit image, with blur, vignetting, gain and
//! noise.

use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput};

use crate::random::{Random, normal};

/// The fraction of the light that the image's corners lose.
const CORNER_LIGHT_LOSS: f32 = 0.08;

/// The light on each pixel, in grey levels, row by row.
pub(crate) struct Exposure {
    pub width: usize,
    pub light: Vec<f32>,
}

impl Exposure {
    /// Blurs and vignettes an image that was rendered with one ray for each pixel.
    pub fn through_lens(width: usize, sharp: &[f32]) -> Self {
        let height = sharp.len() / width;
        let sharp_row = |v: usize| &sharp[v * width..][..width];

        // The blur is a kernel of 1, 4, 1 down the columns and then along the row. Edge pixels repeat.
        let mut light = vec![0.0; sharp.len()];
        light.par_chunks_mut(width).enumerate().for_each(|(v, light)| {
            let above = sharp_row(v.saturating_sub(1));
            let row = sharp_row(v);
            let below = sharp_row((v + 1).min(height - 1));
            let mut blurred: Vec<f32> = (0..width).map(|u| (above[u] + 4.0 * row[u] + below[u]) / 36.0).collect();
            blurred.insert(0, blurred[0]);
            blurred.push(blurred[width]);

            for (u, (light, [left, middle, right])) in light.iter_mut().zip(blurred.array_windows()).enumerate() {
                *light = (left + 4.0 * middle + right) * vignette([u, v], [width, height]);
            }
        });
        Self { width, light }
    }

    /// The gain that automatic exposure would choose.
    pub fn auto_gain(&self) -> f32 {
        let mean = self.light.iter().map(|&light| f64::from(light)).sum::<f64>() / self.light.len() as f64;
        (120.0 / mean).clamp(0.5, 2.0) as f32
    }

    /// Applies the gain, adds noise with a standard deviation of `noise` grey levels, and rounds to 8 bits.
    pub fn read_out(&self, gain: f32, noise: f32, random: &mut Random) -> Result<GreyImage, InvalidInput> {
        let pixels = self.light.iter().map(|light| (gain * light + noise * normal(random) + 0.5) as u8).collect();
        GreyImage::new(self.width, self.light.len() / self.width, pixels)
    }
}

/// The fraction of the light that the lens passes to a pixel.
#[inline]
pub(crate) fn vignette([u, v]: [usize; 2], [width, height]: [usize; 2]) -> f32 {
    let radius_squared = (u as f32 / width as f32 - 0.5).powi(2) + (v as f32 / height as f32 - 0.5).powi(2);
    1.0 - 2.0 * CORNER_LIGHT_LOSS * radius_squared
}
