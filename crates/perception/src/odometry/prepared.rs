//! Prepares an image for visual odometry's patch search: smooths it, and precomputes the norm of every patch for
//! normalised cross-correlation.

use viewcast_core::GreyImage;

use super::patch::{AREA, RADIUS};

#[derive(Clone)]
pub(super) struct PreparedImage {
    pub width: usize,
    pub height: usize,
    /// The pixels, lightly smoothed, and centred on zero so that sums of squares keep their precision.
    pub values: Vec<f32>,
    /// The reciprocal of the norm of the patch about each pixel, after its mean is subtracted.
    pub inverse_norms: Vec<f32>,
}

impl PreparedImage {
    pub fn new(image: &GreyImage) -> Self {
        let width = image.width();
        let raw: Vec<f32> = image.pixels().iter().map(|&grey| f32::from(grey) - 128.0).collect();
        let values = filter(&raw, width, &[0.25, 0.5, 0.25]);
        let squares: Vec<f32> = values.iter().map(|value| value * value).collect();

        let patch_sums = |values: &[f32]| filter(values, width, &[1.0; 2 * RADIUS + 1]);
        let sums = patch_sums(&values);
        let squares = patch_sums(&squares);
        let inverse_norm = |(sum, squares): (&f32, &f32)| (squares - sum * sum / AREA as f32).max(1.0).sqrt().recip();
        Self {
            width,
            height: image.height(),
            values,
            inverse_norms: sums.iter().zip(&squares).map(inverse_norm).collect(),
        }
    }

    /// The standard deviation of the patch about a pixel.
    pub fn contrast_at(&self, [x, y]: [usize; 2]) -> f32 {
        (self.inverse_norms[y * self.width + x] * (AREA as f32).sqrt()).recip()
    }

    /// Samples bilinearly. Returns `None` outside the image.
    #[inline]
    pub fn at(&self, x: f32, y: f32) -> Option<f32> {
        let column = x as usize;
        let row = y as usize;
        if !(x >= 0.0 && y >= 0.0 && column < self.width - 1 && row < self.height - 1) {
            return None;
        }

        let in_row = |at: usize| self.values[at] + (x - column as f32) * (self.values[at + 1] - self.values[at]);
        let above = in_row(row * self.width + column);
        let below = in_row((row + 1) * self.width + column);
        Some(above + (y - row as f32) * (below - above))
    }
}

/// Applies a separable filter, across and then down. Within its radius of the border, the results are not valid.
pub(super) fn filter(values: &[f32], width: usize, weights: &[f32]) -> Vec<f32> {
    let pass = |values: &[f32], stride: usize| {
        let mut sums = values.to_vec();
        let radius = weights.len() / 2 * stride;
        let Some(inner) = values.len().checked_sub(2 * radius) else { return sums };
        for (row, sums) in sums[radius..][..inner].chunks_mut(width).enumerate() {
            sums.fill(0.0);
            for (tap, weight) in weights.iter().enumerate() {
                sums.iter_mut()
                    .zip(&values[row * width + tap * stride..])
                    .for_each(|(sum, value)| *sum += weight * value);
            }
        }
        sums
    };
    pass(&pass(values, 1), width)
}
