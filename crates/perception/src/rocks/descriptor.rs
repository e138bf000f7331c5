//! Computes a SIFT-like descriptor of a detected rock, so that the same rock can be recognised in another image.

use viewcast_core::GreyImage;

use super::Detection;
use crate::align::descriptor::{self, DESCRIPTOR_NORM, GRID};

/// The described square is this many times as wide as the rock.
const CONTEXT_SCALE: f64 = 1.5;

/// One upright RootSIFT descriptor of a whole rock. A mast does not roll, so it need not be rotated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Descriptor([i16; 128]);

impl Descriptor {
    /// Describes a detection. Where the square leaves the image, the edge's pixels are repeated.
    pub fn of(image: &GreyImage, detection: &Detection) -> Self {
        let [width, height] = detection.extent();
        let size = [image.width(), image.height()];
        let step = CONTEXT_SCALE * (width * height).sqrt() / GRID as f64;
        let middle = detection.middle();

        // Each sample averages a box twice the sample spacing wide, so that near and far rocks are blurred equally.
        let pixel_range = |axis: usize, sample: usize| {
            let centre = middle[axis] + (sample as f64 - (GRID - 1) as f64 / 2.0) * step;
            let nearest = |position: f64| (position.round() as usize).min(size[axis] - 1);
            nearest(centre - step)..nearest(centre + step) + 1
        };

        Self(descriptor::upright(|column, row| {
            let columns = pixel_range(0, column);
            let rows = pixel_range(1, row);
            let pixels = rows.clone().flat_map(|y| &image.pixels()[y * size[0]..][columns.clone()]);
            pixels.map(|&grey| f32::from(grey)).sum::<f32>() / (columns.len() * rows.len()) as f32
        }))
    }

    /// The cosine similarity: 1 for the same appearance, and less for others.
    pub fn likeness(&self, other: &Self) -> f64 {
        let product: i32 = self.0.iter().zip(other.0).map(|(&a, b)| i32::from(a) * i32::from(b)).sum();
        f64::from(product) / f64::from(DESCRIPTOR_NORM).powi(2)
    }

    /// The values: 4 x 4 histograms of 8 gradient directions. Their norm is 2048, or 0 if the rock had no texture.
    pub fn values(&self) -> &[i16] {
        &self.0
    }
}
