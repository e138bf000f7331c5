//! What a stretch of route adds to a cost that is a plain sum.

use crate::{
    geometry::distance,
    scout::{
        Picture,
        cells::{self, Stretch},
        picture::{best_noise, share_left},
        propagation::Model,
    },
};

/// Samples along a line are at least this share of it, unless the cells are finer.
const MIN_SHARE: f64 = 1.0 / 32.0;

/// The integrals along a line of the weighted error's mean, of its deviation, and of its variance.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums([f64; 3]);

impl Sums {
    pub fn along(model: &Model<'_>, from: [f64; 2], to: [f64; 2], pictures: &[Picture]) -> Self {
        let means = model.map.mean().values();
        let variances = model.map.variance().values();
        let longest = model.sample_length.max(MIN_SHARE * distance(from, to));
        let mut sums = [0.0; 3];
        cells::walk(model.map.grid(), from, to, longest, |Stretch { cell, middle, length }| {
            let mean = means[cell];
            let mut variance = variances[cell];
            let weight = model.weight(middle);
            let noise = best_noise(pictures, middle);
            if noise.is_finite() {
                variance *= share_left(mean, variance, noise);
            }
            sums[0] += length * weight * mean;
            sums[1] += length * weight * variance.sqrt();
            sums[2] += length * weight * weight * variance;
        });
        Self(sums)
    }
}

impl std::iter::Sum for Sums {
    fn sum<I: Iterator<Item = Self>>(each: I) -> Self {
        each.fold(Self::default(), |total, next| Self([0, 1, 2].map(|index| total.0[index] + next.0[index])))
    }
}

/// How much the integrals of the deviation and of the variance count beside that of the mean.
#[derive(Clone, Copy)]
pub(super) struct Blend([f64; 2]);

impl Blend {
    pub const MEAN: Self = Self([0.0; 2]);

    /// For a route with these `sums`, whose quantile lies `spread` above its mean. With a share of 1 for the variance,
    /// the blend changes as the quantile does when the route is many correlation lengths long; with 1 for the deviation,
    /// when it is less than one.
    pub fn tangent(Sums(sums): Sums, spread: f64, of_variance: f64, of_deviation: f64) -> Self {
        if spread > 0.0 && sums[2] > 0.0 {
            Self([of_deviation * spread / sums[1], of_variance * 0.5 * spread / sums[2]])
        } else {
            Self::MEAN
        }
    }

    #[inline]
    pub fn of(self, Sums([mean, deviation, variance]): Sums) -> f64 {
        mean + self.0[0] * deviation + self.0[1] * variance
    }
}
