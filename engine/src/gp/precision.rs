//! When f32 is enough, and when not even f64 is.
//!
//! Rounding acts as a small change to the covariance matrix. Its effect is bounded by that change over the noise, so
//! the noise tells beforehand how many digits a job needs.

use viewcast_core::{InvalidInput, limits::PATH_POINTS};

use super::Kernel;

/// The most that a result in f32 may be expected to err: in a log-determinant, or as a share of the noise's
/// variance or deviation.
const SINGLE_TOLERANCE: f64 = 0.02;
/// The most that a result in f64 may move when the noise is nudged. Its own error is several times less.
pub(super) const DOUBLE_TOLERANCE: f64 = 0.01;

/// A little more than rounding in f64 can add to the noise, or take from it.
fn nudge(kernel: &Kernel) -> f64 {
    32.0 * f64::EPSILON * kernel.prior_variance()
}

/// If the noise is so small that rounding could matter, the kernel with a little more. A result that differs between
/// the two is not to be trusted.
pub(super) fn nudged(kernel: &Kernel) -> Option<Kernel> {
    (kernel.noise < safe_noise(kernel)).then(|| Kernel { noise: kernel.noise + nudge(kernel), ..kernel.clone() })
}

/// With this much noise, f64 is enough for any path.
pub(super) fn safe_noise(kernel: &Kernel) -> f64 {
    nudge(kernel) * PATH_POINTS as f64 / DOUBLE_TOLERANCE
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

/// Positions as the GPU sees them: about the training points' centre, in units of each input's shortest length scale.
#[derive(Debug)]
pub(super) struct Frame {
    centre: Vec<f64>,
    pub units: Vec<f64>,
    /// The prior variance over the noise.
    contrast: f64,
    train_reach: f64,
    /// How much longer sums over the training points make their errors.
    lengthening: f64,
}

impl Frame {
    pub fn new(kernel: &Kernel, train: &[f64]) -> Self {
        let inputs = kernel.inputs();
        let middle = |input: usize| {
            let values = || train.iter().skip(input).step_by(inputs).copied();
            values().reduce(f64::min).zip(values().reduce(f64::max)).map_or(0.0, |(low, high)| low.midpoint(high))
        };
        let shortest =
            |input: usize| kernel.terms.iter().map(|it| it.lengthscales[input]).fold(f64::INFINITY, f64::min);
        let centre = (0..inputs).map(middle).collect();
        let units = (0..inputs).map(shortest).collect();
        let lengthening = 1.0 + ((train.len() / inputs) as f64).sqrt() / 8.0;
        let frame = Self {
            lengthening,
            centre,
            units,
            contrast: 1.0 + kernel.prior_variance() / kernel.noise,
            train_reach: 0.0,
        };
        Self { train_reach: frame.reach(train), ..frame }
    }

    pub fn place<'a>(&'a self, points: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let axes = self.centre.iter().zip(&self.units).cycle();
        points.iter().zip(axes).map(|(value, (centre, unit))| (value - centre) / unit)
    }

    /// The furthest that these or the training points lie from the centre along an axis.
    pub fn reach(&self, points: &[f64]) -> f64 {
        self.place(points).fold(self.train_reach, |reach, value| reach.max(value.abs()))
    }

    /// Whether f32 is enough for paths of `length` within `reach`.
    pub fn suits_paths(&self, reach: f64, length: usize) -> bool {
        self.suits(reach, (length as f64).sqrt())
    }

    /// The same for a prediction from values whose whitened length is `size`.
    pub fn suits_prediction(&self, reach: f64, size: f64) -> bool {
        self.suits(reach, (size / self.contrast.sqrt()).max(1.0))
    }

    /// One term is for the product with the factor's inverse, and the other for the rounding of positions. The tests
    /// hold their weights against the errors found.
    fn suits(&self, reach: f64, gain: f64) -> bool {
        let growth = 2.0 * self.lengthening * self.contrast.sqrt() + reach;
        self.contrast > 1.0 && f64::from(f32::EPSILON) * gain * self.contrast * growth <= SINGLE_TOLERANCE
    }
}
