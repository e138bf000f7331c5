//! Results in f64, held back where rounding could have decided them.

use fearless_simd::Level;
use viewcast_core::InvalidInput;

use super::{
    Kernel, Prediction,
    cpu::Posterior,
    precision::{self, DOUBLE_TOLERANCE},
    training::Training,
};

pub(super) struct Double {
    pub posterior: Posterior,
    /// With the noise nudged, if it is so small that rounding could matter.
    pub nudged: Option<Posterior>,
}

impl Double {
    pub fn new(level: Level, kernel: &Kernel, training: &Training) -> Result<Self, InvalidInput> {
        let condition = |on: &Kernel| {
            Posterior::new(level, on, &training.distinct, |index| training.repeats[index])
                .ok_or_else(|| precision::too_little_noise(kernel))
        };
        let posterior = condition(kernel)?;
        let nudged = precision::nudged(kernel).as_ref().map(condition).transpose()?;
        // Beyond this, the nudge no longer measures what rounding does.
        if nudged.as_ref().is_some_and(|nudged| nudged.log_determinant - posterior.log_determinant > 1.0) {
            return Err(precision::too_little_noise(kernel));
        }
        Ok(Self { posterior, nudged })
    }

    pub fn log_determinants(&self, paths: &[&[f64]]) -> Vec<Option<f64>> {
        let found = self.posterior.log_determinants(paths);
        let Some(nudged) = &self.nudged else { return found };
        let is_steady = |&(value, nudged): &(f64, f64)| (nudged - value).abs() <= DOUBLE_TOLERANCE;
        let pairs = found.into_iter().zip(nudged.log_determinants(paths));
        pairs.map(|(value, nudged)| value.zip(nudged).filter(is_steady).map(|(value, _)| value)).collect()
    }

    /// `values` are those of the distinct training points.
    pub fn predict(&self, values: &[f64], points: &[f64]) -> Result<Vec<Prediction>, InvalidInput> {
        let predict = |posterior: &Posterior| posterior.predict(&posterior.whiten_values(values), points);
        let found = predict(&self.posterior);
        let kernel = &self.posterior.kernel;
        let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
        let is_steady = |(a, b): (&Prediction, Prediction)| {
            (a.mean - b.mean).abs() <= DOUBLE_TOLERANCE * largest
                && (a.variance - b.variance).abs() <= DOUBLE_TOLERANCE * kernel.prior_variance()
        };
        match self.nudged.as_ref().is_none_or(|nudged| found.iter().zip(predict(nudged)).all(is_steady)) {
            true => Ok(found),
            false => Err(precision::too_little_noise(kernel)),
        }
    }
}
