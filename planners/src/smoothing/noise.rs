//! Estimates the noise in a logged path's positions or headings from their second differences, for path smoothing. It
//! tells noise apart from curves and repeating patterns.

use super::math::{Vec2, length, median};

/// With fewer points, noise cannot be told from an intended shape.
pub(super) const MIN_POINTS: usize = 12;

/// Adjacent second differences correlate by -2/3 in white noise, by -1/2 in a random walk, and positively in a curve.
const MAX_NOISE_CORRELATION: f64 = -0.2;
/// In noise, second differences that are further apart do not correlate at all.
const MIN_PATTERN_CORRELATION: f64 = 0.8;
const MAX_PATTERN_PERIOD: usize = 12;
/// When the stride doubles, second differences grow by up to sqrt(2) in a random walk, and by 4 in a curve.
const RANDOM_WALK_GROWTH: std::ops::Range<f64> = 1.12..1.7;
const MAX_STRIDE: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Noise {
    /// The standard deviation along each axis.
    pub sigma: f64,
    /// The number of points over which an error persists.
    pub stride: usize,
}

impl Noise {
    /// `second_differences(stride)` returns the second differences of points `stride` apart. Returns `None` if they do
    /// not look like noise.
    pub fn estimate(second_differences: impl Fn(usize) -> Vec<f64>) -> Option<Self> {
        let measure = |stride: usize| {
            let differences = second_differences(stride);
            let is_noise = differences.len() >= stride * (MIN_POINTS - 2)
                && autocorrelation(&differences, stride) < MAX_NOISE_CORRELATION;
            is_noise.then(|| Self { sigma: robust_sigma(&differences), stride })
        };

        // A GNSS receiver's error wanders, so neighbouring points show only a part of it.
        let mut noise = measure(1)?;
        while let Some(wider) = measure(2 * noise.stride).filter(|wider| wider.stride <= MAX_STRIDE) {
            if !RANDOM_WALK_GROWTH.contains(&(wider.sigma / noise.sigma)) {
                break;
            }
            noise = wider;
        }
        Some(noise)
    }
}

/// The second differences across the direction of travel. Uneven spacing along it is not jitter.
pub(super) fn lateral_differences(positions: &[Vec2], stride: usize) -> Vec<f64> {
    let last = positions.len() - 1;
    let mut direction = Vec2::x();
    let difference = |index: usize| {
        let chord = positions[(index + 8 * stride).min(last)] - positions[index.saturating_sub(8 * stride)];
        let chord_length = length(chord);
        // The direction does not flip at a reversal, or a standing rover's differences would change sign at random.
        if chord_length > 0.0 {
            direction = chord / chord_length * chord.dot(&direction).signum();
        }

        let step_before = positions[index] - positions[index - stride];
        let step_after = positions[index + stride] - positions[index];
        direction.perp(&(step_after - step_before))
    };
    (stride..positions.len().saturating_sub(stride)).map(difference).collect()
}

/// The standard deviation of the noise that has these second differences. It uses their median, which is robust to
/// corners.
pub(super) fn robust_sigma(differences: &[f64]) -> f64 {
    median(differences.iter().map(|difference| difference.abs())) / (0.6745 * 6f64.sqrt())
}

/// The values are clipped, so that a few corners do not decide the result.
pub(super) fn autocorrelation(values: &[f64], lag: usize) -> f64 {
    let limit = 4.0 * median(values.iter().map(|value| value.abs()));
    let mut products = 0.0;
    let mut squares = f64::MIN_POSITIVE;
    for (a, b) in values.iter().zip(values.iter().skip(lag)) {
        let a = a.clamp(-limit, limit);
        let b = b.clamp(-limit, limit);
        products += a * b;
        squares += (a * a + b * b) / 2.0;
    }
    products / squares
}

/// Whether the second differences repeat, as a slalom's do.
pub(super) fn is_pattern(differences: &[f64]) -> bool {
    let max_period = MAX_PATTERN_PERIOD.min(differences.len() / 4);
    (2..=max_period).any(|lag| autocorrelation(differences, lag).abs() > MIN_PATTERN_CORRELATION)
}
