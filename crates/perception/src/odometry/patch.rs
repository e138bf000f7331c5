//! Samples square image patches and searches for them by normalised cross-correlation. Visual odometry uses this for
//! both stereo matching and tracking.

use super::prepared::PreparedImage;

pub(super) const RADIUS: usize = 5;
const SIDE: usize = 2 * RADIUS + 1;
pub(super) const AREA: usize = SIDE * SIDE;
/// Within this many pixels of the border, a patch and its gradients cannot be read.
pub(super) const BORDER: usize = RADIUS + 3;

/// A patch's pixels, row by row. They have a mean of 0 and a norm of 1, so that exposure does not matter.
pub(super) struct Patch(pub [f32; AREA]);

/// The position at which a patch correlates best.
pub(super) struct Peak {
    pub pixel: [usize; 2],
    pub correlation: f32,
    /// The best correlation more than three pixels away from it.
    pub second_best: f32,
}

/// Each pixel's column and row from the centre.
pub(super) fn offsets() -> impl Iterator<Item = [f32; 2]> {
    (0..AREA).map(|at| [at % SIDE, at / SIDE].map(|index| index as f32 - RADIUS as f32))
}

impl Patch {
    /// Samples a patch, unless it leaves the image or is flat. `image_from_patch` maps an offset in the patch to the
    /// image.
    pub fn read(image: &PreparedImage, image_from_patch: impl Fn([f32; 2]) -> [f32; 2]) -> Option<Self> {
        let mut values = [0.0; AREA];
        for (value, offset) in values.iter_mut().zip(offsets()) {
            let [x, y] = image_from_patch(offset);
            *value = image.at(x, y)?;
        }

        let mean = values.iter().sum::<f32>() / AREA as f32;
        let norm = values.iter().map(|value| (value - mean).powi(2)).sum::<f32>().sqrt();
        (norm > 1.0).then(|| Self(values.map(|value| (value - mean) / norm)))
    }

    /// The patch's gradient along an axis, one-sided at the edges. The plane that best fits it is subtracted, so that
    /// vignetting and haze cannot move a match.
    pub fn gradients(&self, axis: usize) -> [f32; AREA] {
        let stride = [1, SIDE][axis];
        let gradients: [f32; AREA] = std::array::from_fn(|at| {
            let index = at / stride % SIDE;
            let before = usize::from(index > 0);
            let after = usize::from(index < SIDE - 1);
            (self.0[at + after * stride] - self.0[at - before * stride]) / (before + after) as f32
        });

        let mean = gradients.iter().sum::<f32>() / AREA as f32;
        let ramp = [0, 1].map(|i| {
            offsets().zip(gradients).map(|(at, gradient)| at[i] * gradient).sum::<f32>()
                / offsets().map(|at| at[i] * at[i]).sum::<f32>()
        });
        let mut detrended = gradients;
        for (gradient, [across, down]) in detrended.iter_mut().zip(offsets()) {
            *gradient -= mean + ramp[0] * across + ramp[1] * down;
        }
        detrended
    }

    /// Searches the pixels from `min` to `max`, as far as they lie in the image.
    pub fn search(&self, image: &PreparedImage, min: [f64; 2], max: [f64; 2]) -> Option<Peak> {
        let [left, top] = min.map(|pixel| (pixel.round() as usize).max(BORDER));
        let right = (max[0].round() as usize).min(image.width.checked_sub(BORDER + 1)?);
        let bottom = (max[1].round() as usize).min(image.height.checked_sub(BORDER + 1)?);
        let columns = right.checked_sub(left)? + 1;
        let rows = bottom.checked_sub(top)? + 1;

        let mut scores = vec![0f32; columns * rows];
        for (y, scores) in (top..).zip(scores.chunks_mut(columns)) {
            for (down, weights) in self.0.as_chunks::<SIDE>().0.iter().enumerate() {
                let pixels = &image.values[(y + down - RADIUS) * image.width + left - RADIUS..][..columns + SIDE - 1];
                for (score, window) in scores.iter_mut().zip(pixels.array_windows::<SIDE>()) {
                    *score += weights.iter().zip(window).map(|(weight, pixel)| weight * pixel).sum::<f32>();
                }
            }
            for (score, inverse_norm) in scores.iter_mut().zip(&image.inverse_norms[y * image.width + left..]) {
                *score *= inverse_norm;
            }
        }

        let (best, &correlation) = scores.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        let column = best % columns;
        let row = best / columns;
        for near in row.saturating_sub(3)..rows.min(row + 4) {
            scores[near * columns..][column.saturating_sub(3)..columns.min(column + 4)].fill(-1.0);
        }
        Some(Peak {
            pixel: [left + column, top + row],
            correlation,
            second_best: scores.into_iter().fold(-1.0, f32::max),
        })
    }
}

impl Peak {
    /// Whether the peak is both strong and clearly better than any other position.
    pub fn is_distinct(&self) -> bool {
        self.correlation > 0.75 && 1.0 - self.correlation < 0.6 * (1.0 - self.second_best)
    }
}
