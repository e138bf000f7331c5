//! Decides whether a Gaussian-process computation can run in f32 on the GPU, needs f64, or is too ill-conditioned even
//! for f64.
//!
//! Rounding acts as a small change to the covariance matrix. Its effect is bounded by that change divided by the noise
//! variance, so the noise determines in advance how much precision is needed.

use viewcast_core::{InvalidInput, limits::PATH_POINTS};

use super::Kernel;

/// The maximum expected error of a result in f32: in a log-determinant, or as a fraction of the noise's variance or
/// standard deviation.
const F32_TOLERANCE: f64 = 0.02;
/// The maximum change of a result in f64 when the noise is perturbed. Its own error is several times smaller.
pub(super) const F64_TOLERANCE: f64 = 0.01;

/// Points that are normalised in one loop, which is long enough to vectorise.
const RUN_POINTS: usize = 32;

/// Slightly more than the largest change that f64 rounding can make to the effective noise variance.
fn perturbation(kernel: &Kernel) -> f64 {
    32.0 * f64::EPSILON * kernel.prior_variance()
}

/// Returns the kernel with slightly more noise, if its noise is so small that rounding could matter. A result that
/// differs between the two kernels cannot be trusted.
pub(super) fn perturbed(kernel: &Kernel) -> Option<Kernel> {
    (kernel.noise < safe_noise(kernel)).then(|| Kernel { noise: kernel.noise + perturbation(kernel), ..kernel.clone() })
}

/// The noise variance above which f64 is precise enough for any path.
pub(super) fn safe_noise(kernel: &Kernel) -> f64 {
    perturbation(kernel) * PATH_POINTS as f64 / F64_TOLERANCE
}

pub(super) fn too_little_noise(kernel: &Kernel) -> InvalidInput {
    let noise = kernel.noise;
    let enough = 10f64.powf(safe_noise(kernel).log10().ceil());
    let problem = format!(
        "of {noise:?} is too small for points this close at these length scales: their covariance is singular to \
         within rounding. {enough:.0e} or more always works"
    );
    InvalidInput::new("noise", problem)
}

/// Normalises positions for the GPU: relative to the training points' centre, in units of each input's shortest length
/// scale.
#[derive(Debug)]
pub(super) struct Normalisation {
    /// Each input's centre and unit, repeated for `RUN_POINTS` points.
    centre: Vec<f64>,
    units: Vec<f64>,
    /// One plus the prior variance over the noise, which bounds how much rounding errors are amplified.
    condition: f64,
    train_extent: f64,
    /// The factor by which errors grow in sums over the training points.
    summation_growth: f64,
}

impl Normalisation {
    pub fn new(kernel: &Kernel, train: &[f64]) -> Self {
        let inputs = kernel.inputs();
        let middle = |input: usize| {
            let values = || train.iter().skip(input).step_by(inputs).copied();
            values().reduce(f64::min).zip(values().reduce(f64::max)).map_or(0.0, |(low, high)| low.midpoint(high))
        };
        let shortest =
            |input: usize| kernel.terms.iter().map(|term| term.lengthscales[input]).fold(f64::INFINITY, f64::min);

        let centre = (0..inputs).map(middle).collect::<Vec<_>>().repeat(RUN_POINTS);
        let units = (0..inputs).map(shortest).collect::<Vec<_>>().repeat(RUN_POINTS);
        let summation_growth = 1.0 + ((train.len() / inputs) as f64).sqrt() / 8.0;
        let normalisation = Self {
            summation_growth,
            centre,
            units,
            condition: 1.0 + kernel.prior_variance() / kernel.noise,
            train_extent: 0.0,
        };
        Self { train_extent: normalisation.extent(&normalisation.normalise([train])), ..normalisation }
    }

    /// Each input's unit.
    pub fn units(&self) -> &[f64] {
        &self.units[..self.units.len() / RUN_POINTS]
    }

    /// The normalised coordinates of these lists of points, one after another.
    pub fn normalise<'a>(&self, lists: impl IntoIterator<Item = &'a [f64], IntoIter: Clone>) -> Vec<f32> {
        let lists = lists.into_iter();
        let mut normalised = Vec::with_capacity(lists.clone().map(<[f64]>::len).sum());
        for list in lists {
            for run in list.chunks(self.centre.len()) {
                let values = run.iter().zip(&self.centre).zip(&self.units);
                normalised.extend(values.map(|((value, centre), unit)| ((value - centre) / unit) as f32));
            }
        }
        normalised
    }

    /// The largest magnitude of these normalised coordinates and of the training points'.
    pub fn extent(&self, normalised: &[f32]) -> f64 {
        // Magnitudes are ordered as their bits are, and a maximum of integers vectorises.
        let largest = normalised.iter().fold(0, |largest, value| value.abs().to_bits().max(largest));
        self.train_extent.max(f32::from_bits(largest).into())
    }

    /// Whether f32 is enough for paths of `length` within `extent`.
    pub fn f32_suffices_for_paths(&self, extent: f64, length: usize) -> bool {
        self.is_within_tolerance(extent, (length as f64).sqrt())
    }

    /// Whether f32 is enough for a prediction from values whose whitened norm is `size`.
    pub fn f32_suffices_for_prediction(&self, extent: f64, size: f64) -> bool {
        self.is_within_tolerance(extent, (size / self.condition.sqrt()).max(1.0))
    }

    /// Estimates the error in f32. One term is for the product with the factor's inverse, and the other for the
    /// rounding of positions. The tests check the terms' weights against measured errors.
    fn is_within_tolerance(&self, extent: f64, gain: f64) -> bool {
        let growth = 2.0 * self.summation_growth * self.condition.sqrt() + extent;
        self.condition > 1.0 && f64::from(f32::EPSILON) * gain * self.condition * growth <= F32_TOLERANCE
    }
}
