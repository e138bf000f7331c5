//! Provides the floating-point image that alignment works on, with bilinear sampling, downsampling and blur. NaN marks
//! an unknown (masked) pixel.

use rayon::prelude::*;

#[derive(Clone)]
pub(super) struct FloatImage {
    pub width: usize,
    pub height: usize,
    pub values: Vec<f32>,
}

impl FloatImage {
    pub fn from_fn(width: usize, height: usize, value: impl Fn(usize, usize) -> f32 + Sync) -> Self {
        Self::from_rows(width, height, |y, row| row.iter_mut().enumerate().for_each(|(x, cell)| *cell = value(x, y)))
    }

    fn from_rows(width: usize, height: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let mut values = vec![0.0; width * height];
        values.par_chunks_mut(width).with_min_len(16).enumerate().for_each(|(y, row)| fill(y, row));
        Self { width, height, values }
    }

    pub fn at(&self, x: usize, y: usize) -> f32 {
        self.values[y * self.width + x]
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[y * self.width..][..self.width]
    }

    /// Samples bilinearly, repeating the border's pixels outside the image.
    pub fn sample_clamped(&self, x: f32, y: f32) -> f32 {
        let x = x.clamp(0.0, (self.width - 1) as f32);
        let y = y.clamp(0.0, (self.height - 1) as f32);
        let left = x as u32 as usize;
        let top = y as u32 as usize;
        let right = (left + 1).min(self.width - 1);
        let bottom = (top + 1).min(self.height - 1);

        let in_row = |row| self.at(left, row) + (x - left as f32) * (self.at(right, row) - self.at(left, row));
        let upper = in_row(top);
        upper + (y - top as f32) * (in_row(bottom) - upper)
    }

    /// Samples bilinearly. Returns NaN beyond the outer edges of the border's pixels.
    pub fn sample(&self, x: f32, y: f32) -> f32 {
        let is_inside = x >= -0.5 && y >= -0.5 && x <= self.width as f32 - 0.5 && y <= self.height as f32 - 0.5;
        if is_inside { self.sample_clamped(x, y) } else { f32::NAN }
    }

    /// Downsamples by 2. Pixel `x` is centred where `2x + 0.5` was.
    pub fn halved(&self) -> Self {
        let taps = |at: usize, size: usize| [0, 1, 2, 3].map(|tap| (2 * at + tap).saturating_sub(1).min(size - 1));
        let binomial = |[a, b, c, d]: [f32; 4]| (a + d + 3.0 * (b + c)) / 8.0;
        Self::from_fn(self.width.div_ceil(2), self.height.div_ceil(2), |x, y| {
            let columns = taps(x, self.width);
            binomial(taps(y, self.height).map(|row| binomial(columns.map(|column| self.at(column, row)))))
        })
    }

    /// Applies a Gaussian blur, repeating the border's pixels outside the image.
    pub fn blurred(&self, sigma: f32) -> Self {
        let radius = (3.0 * sigma).ceil() as usize;
        let gaussian = |tap: usize| (-0.5 * ((tap as f32 - radius as f32) / sigma).powi(2)).exp();
        let total: f32 = (0..=2 * radius).map(gaussian).sum();
        let kernel: Vec<f32> = (0..=2 * radius).map(|tap| gaussian(tap) / total).collect();
        let add = |sums: &mut [f32], values: &[f32], weight: f32| {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        };

        Self::from_rows(self.width, self.height, |y, row| {
            let mut padded = vec![0.0; self.width + 2 * radius];
            for (tap, &weight) in kernel.iter().enumerate() {
                add(&mut padded[radius..], self.row((y + tap).saturating_sub(radius).min(self.height - 1)), weight);
            }

            let first = padded[radius];
            let last = padded[radius + self.width - 1];
            padded[..radius].fill(first);
            padded[radius + self.width..].fill(last);
            for (tap, &weight) in kernel.iter().enumerate() {
                add(row, &padded[tap..], weight);
            }
        })
    }
}
