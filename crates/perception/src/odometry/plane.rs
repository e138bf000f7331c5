//! An image made ready for correlation.

use viewcast_core::GreyImage;

use super::patch::{AREA, RADIUS};

#[derive(Clone)]
pub(super) struct Plane {
    pub width: usize,
    pub height: usize,
    /// Lightly smoothed, and about zero so that sums of squares keep their digits.
    pub values: Vec<f32>,
    /// One over the length of the patch round each pixel, once its mean is taken away.
    pub per_contrast: Vec<f32>,
}

impl Plane {
    pub fn new(image: &GreyImage) -> Self {
        let width = image.width();
        let raw: Vec<f32> = image.pixels().iter().map(|&grey| f32::from(grey) - 128.0).collect();
        let values = filter(&raw, width, &[0.25, 0.5, 0.25]);
        let squares: Vec<f32> = values.iter().map(|value| value * value).collect();
        let [sums, squares] = [&values, &squares].map(|values| filter(values, width, &[1.0; 2 * RADIUS + 1]));
        let spread = |(sum, squares): (&f32, &f32)| (squares - sum * sum / AREA as f32).max(1.0).sqrt().recip();
        Self { width, height: image.height(), values, per_contrast: sums.iter().zip(&squares).map(spread).collect() }
    }

    /// The bilinear value, where the image has one.
    #[inline]
    pub fn at(&self, x: f32, y: f32) -> Option<f32> {
        let column = x as usize;
        let row = y as usize;
        if !(x >= 0.0 && y >= 0.0 && column < self.width - 1 && row < self.height - 1) {
            return None;
        }
        let along = |at: usize| self.values[at] + (x - column as f32) * (self.values[at + 1] - self.values[at]);
        let above = along(row * self.width + column);
        let below = along((row + 1) * self.width + column);
        Some(above + (y - row as f32) * (below - above))
    }
}

/// Applies the weights across and then down. Within their reach of the border, the values are not to be used.
pub(super) fn filter(values: &[f32], width: usize, weights: &[f32]) -> Vec<f32> {
    let pass = |values: &[f32], stride: usize| {
        let mut sums = values.to_vec();
        let reach = weights.len() / 2 * stride;
        let Some(inner) = values.len().checked_sub(2 * reach) else { return sums };
        for (row, sums) in sums[reach..][..inner].chunks_mut(width).enumerate() {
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
