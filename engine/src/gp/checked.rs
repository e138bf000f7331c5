//! Guards the CPU's Gaussian-process results against rounding error. When the observation noise is tiny, each result is
//! computed again with slightly more noise, and rejected if the two differ.

use fearless_simd::Level;
use viewcast_core::InvalidInput;

use super::{
    Kernel, Prediction,
    cpu::Posterior,
    precision::{self, F64_TOLERANCE},
    training::Training,
};

/// A posterior, and a perturbed copy that shows how far rounding can move its results.
pub(super) struct CheckedPosterior {
    pub posterior: Posterior,
    /// The posterior with slightly more noise, if the noise is so small that rounding could matter.
    pub perturbed: Option<Posterior>,
}

impl CheckedPosterior {
    pub fn new(level: Level, kernel: &Kernel, training: &Training) -> Result<Self, InvalidInput> {
        let condition = |on: &Kernel| {
            Posterior::new(level, on, &training.distinct, |index| training.repeats[index])
                .ok_or_else(|| precision::too_little_noise(kernel))
        };
        let posterior = condition(kernel)?;
        let perturbed = precision::perturbed(kernel).as_ref().map(condition).transpose()?;
        // Beyond this difference, the perturbation no longer measures the effect of rounding.
        if perturbed.as_ref().is_some_and(|perturbed| perturbed.log_determinant - posterior.log_determinant > 1.0) {
            return Err(precision::too_little_noise(kernel));
        }
        Ok(Self { posterior, perturbed })
    }

    pub fn log_determinants(&self, paths: &[&[f64]]) -> Vec<Option<f64>> {
        let found = self.posterior.log_determinants(paths);
        let Some(perturbed) = &self.perturbed else { return found };
        let is_stable = |&(value, perturbed): &(f64, f64)| (perturbed - value).abs() <= F64_TOLERANCE;
        let pairs = found.into_iter().zip(perturbed.log_determinants(paths));
        pairs.map(|(value, perturbed)| value.zip(perturbed).filter(is_stable).map(|(value, _)| value)).collect()
    }

    /// `values` are those of the distinct training points.
    pub fn predict(&self, values: &[f64], points: &[f64]) -> Result<Vec<Prediction>, InvalidInput> {
        let predict = |posterior: &Posterior| posterior.predict(&posterior.whiten_values(values), points);
        let found = predict(&self.posterior);

        let kernel = &self.posterior.kernel;
        let largest = values.iter().fold(0.0, |max, value| value.abs().max(max));
        let is_stable = |(a, b): (&Prediction, Prediction)| {
            (a.mean - b.mean).abs() <= F64_TOLERANCE * largest
                && (a.variance - b.variance).abs() <= F64_TOLERANCE * kernel.prior_variance()
        };
        if let Some(perturbed) = &self.perturbed
            && !found.iter().zip(predict(perturbed)).all(is_stable)
        {
            return Err(precision::too_little_noise(kernel));
        }
        Ok(found)
    }
}
