//! Square patches, and the search for one by normalised correlation.

use super::plane::Plane;

pub(super) const RADIUS: usize = 5;
const SIDE: usize = 2 * RADIUS + 1;
pub(super) const AREA: usize = SIDE * SIDE;
/// Pixels from the border within which a patch and its slopes cannot be read.
pub(super) const BORDER: usize = RADIUS + 3;

/// Row by row, with a mean of 0 and a length of 1, so that exposure does not matter.
pub(super) struct Patch(pub [f32; AREA]);

/// The best place for a patch.
pub(super) struct Peak {
    pub pixel: [usize; 2],
    pub correlation: f32,
    /// The best correlation that is not a neighbour's.
    pub rival: f32,
}

/// Each pixel's column and row from the centre.
pub(super) fn offsets() -> impl Iterator<Item = [f32; 2]> {
    (0..AREA).map(|at| [at % SIDE, at / SIDE].map(|index| index as f32 - RADIUS as f32))
}

impl Patch {
    /// `place` takes an offset in the patch to a pixel of the image.
    pub fn read(image: &Plane, place: impl Fn([f32; 2]) -> [f32; 2]) -> Option<Self> {
        let mut values = [0.0; AREA];
        for (value, offset) in values.iter_mut().zip(offsets()) {
            let [x, y] = place(offset);
            *value = image.at(x, y)?;
        }
        let mean = values.iter().sum::<f32>() / AREA as f32;
        let length = values.iter().map(|value| (value - mean).powi(2)).sum::<f32>().sqrt();
        (length > 1.0).then(|| Self(values.map(|value| (value - mean) / length)))
    }

    /// The patch's slope along an axis, one-sided at the edges. Its own mean and ramp are taken away, so that
    /// vignetting and haze cannot move a match.
    pub fn slopes(&self, axis: usize) -> [f32; AREA] {
        let stride = [1, SIDE][axis];
        let slopes: [f32; AREA] = std::array::from_fn(|at| {
            let index = at / stride % SIDE;
            let back = usize::from(index > 0);
            let on = usize::from(index < SIDE - 1);
            (self.0[at + on * stride] - self.0[at - back * stride]) / (back + on) as f32
        });
        let mean = slopes.iter().sum::<f32>() / AREA as f32;
        let ramp = [0, 1].map(|i| {
            offsets().zip(slopes).map(|(at, slope)| at[i] * slope).sum::<f32>()
                / offsets().map(|at| at[i] * at[i]).sum::<f32>()
        });
        let mut levels = offsets().map(|[across, down]| mean + ramp[0] * across + ramp[1] * down);
        slopes.map(|slope| slope - levels.next().unwrap_or(0.0))
    }

    /// Searches the pixels from `least` to `greatest`, as far as they lie in the image.
    pub fn seek(&self, image: &Plane, least: [f64; 2], greatest: [f64; 2]) -> Option<Peak> {
        let [left, top] = least.map(|pixel| (pixel.round() as usize).max(BORDER));
        let right = (greatest[0].round() as usize).min(image.width.checked_sub(BORDER + 1)?);
        let bottom = (greatest[1].round() as usize).min(image.height.checked_sub(BORDER + 1)?);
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
            scores
                .iter_mut()
                .zip(&image.per_contrast[y * image.width + left..])
                .for_each(|(score, scale)| *score *= scale);
        }
        let (best, &correlation) = scores.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        let column = best % columns;
        let row = best / columns;
        for near in row.saturating_sub(3)..rows.min(row + 4) {
            scores[near * columns..][column.saturating_sub(3)..columns.min(column + 4)].fill(-1.0);
        }
        Some(Peak { pixel: [left + column, top + row], correlation, rival: scores.into_iter().fold(-1.0, f32::max) })
    }
}

impl Peak {
    /// Whether it is both good and clearly better than any other place.
    pub fn is_clear(&self) -> bool {
        self.correlation > 0.75 && 1.0 - self.correlation < 0.6 * (1.0 - self.rival)
    }
}
