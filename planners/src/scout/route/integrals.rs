//! An additive approximation (surrogate) of the scout planner's route cost. The true cost is a quantile of the rover's
//! error at the goal, which is not a sum over edges. The surrogate is a weighted sum of three integrals along the
//! route, so Dijkstra's search can minimise it.

use crate::{
    geometry::distance,
    scout::{
        Picture,
        cells::{self, Stretch},
        picture::{best_noise, variance_ratio},
        propagation::ErrorModel,
    },
};

/// A sample may span this fraction of its line, if that exceeds the usual sample length. It still ends at a cell's
/// edge.
const MIN_SAMPLE_FRACTION: f64 = 1.0 / 32.0;

/// The integrals along a line of the weighted error's mean, standard deviation and variance.
#[derive(Clone, Copy, Default)]
pub(super) struct Integrals {
    mean: f64,
    sigma: f64,
    variance: f64,
}

impl Integrals {
    pub fn along(model: &ErrorModel<'_>, from: [f64; 2], to: [f64; 2], pictures: &[Picture]) -> Self {
        let means = model.map.mean().values();
        let variances = model.map.variance().values();
        let max_length = model.sample_length.max(MIN_SAMPLE_FRACTION * distance(from, to));

        let mut total = Self::default();
        cells::walk(model.map.grid(), from, to, max_length, |Stretch { cell, middle, length }| {
            let mean = means[cell];
            let mut variance = variances[cell];
            let noise = best_noise(pictures, middle);
            if noise.is_finite() {
                variance *= variance_ratio(mean, variance, noise);
            }

            let weight = model.weight(middle);
            total.mean += length * weight * mean;
            total.sigma += length * weight * variance.sqrt();
            total.variance += length * weight * weight * variance;
        });
        total
    }
}

impl std::iter::Sum for Integrals {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |total, part| Self {
            mean: total.mean + part.mean,
            sigma: total.sigma + part.sigma,
            variance: total.variance + part.variance,
        })
    }
}

/// The weights of the integrals of standard deviation and variance. The mean's weight is 1.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    sigma: f64,
    variance: f64,
}

impl Weights {
    pub const MEAN_ONLY: Self = Self { sigma: 0.0, variance: 0.0 };

    /// Linearises the quantile about a route with these integrals, whose quantile lies `above_mean` above its mean.
    ///
    /// With a `variance_scale` of 1, the surrogate changes as the quantile does on a route that is many correlation
    /// lengths long. With a `sigma_scale` of 1, it matches the quantile on a route that is shorter than one correlation
    /// length.
    pub fn tangent(integrals: Integrals, above_mean: f64, variance_scale: f64, sigma_scale: f64) -> Self {
        if above_mean > 0.0 && integrals.variance > 0.0 {
            Self {
                sigma: sigma_scale * above_mean / integrals.sigma,
                variance: variance_scale * 0.5 * above_mean / integrals.variance,
            }
        } else {
            Self::MEAN_ONLY
        }
    }

    #[inline]
    pub fn cost(self, integrals: Integrals) -> f64 {
        integrals.mean + self.sigma * integrals.sigma + self.variance * integrals.variance
    }
}
