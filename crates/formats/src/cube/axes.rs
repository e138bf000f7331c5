//! Detects a hyperspectral array whose spectral channels are not on the last axis, so that the reader can reject it
//! instead of misreading it.
//!
//! Spectra are mixtures of a few materials, so a few principal components explain them. The rows and the columns of an
//! image need more.

use nalgebra::{DMatrix, DVector};

use super::means::axis_with_richest_mean;

/// To test an axis, at most this many lines of values along it are sampled, and at most this many values per line.
const MAX_SAMPLED_LINES: usize = 2048;
const MAX_SAMPLED_VALUES: usize = 32;
/// The spectra of one survey area are mixtures of about this many materials.
const MATERIALS: usize = 4;
/// A shorter axis is never taken for the channels, since a survey needs five bands.
const MIN_CHANNELS: usize = 5;

/// A smaller fraction of the variance may be the rounding of the values.
const MIN_VARIANCE_FRACTION: f64 = 1e-4;

pub(super) fn other_axes(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

/// Returns the values along `axis`, at position `index` of the other two axes in C order.
pub(super) fn line(values: &[f32], shape: [usize; 3], axis: usize, index: usize) -> impl Iterator<Item = f32> {
    let strides = [shape[1] * shape[2], shape[2], 1];
    let [outer, inner] = other_axes(axis);
    let start = index / shape[inner] * strides[outer] + index % shape[inner] * strides[inner];
    values[start..].iter().step_by(strides[axis]).take(shape[axis]).copied()
}

/// Returns axis 0 or 1 if the values suggest that it holds the channels.
pub(super) fn likelier_channel_axis(values: &[f32], shape: [usize; 3]) -> Option<usize> {
    let residuals = [0, 1, 2].map(|axis| Components::along(values, shape, axis).residual());
    let candidates = || (0..2).filter(|&axis| shape[axis] >= MIN_CHANNELS);
    if let Some(axis) = candidates().find(|&axis| residuals[axis].is_far_below(&residuals[2])) {
        return Some(axis);
    }

    // If the ground is too uniform to tell, the shape decides: (channels, n, n) has its channels first.
    let is_square_last = shape[1] == shape[2] && shape[0] != shape[1] && shape[0] >= MIN_CHANNELS;
    if is_square_last && !residuals[2].is_far_below(&residuals[0]) {
        return Some(0);
    }

    // Noise leaves the same residual along every axis, so a noisy cube is judged by its averages.
    let undecided = candidates().filter(|&axis| !residuals[2].is_far_below(&residuals[axis]));
    axis_with_richest_mean(values, shape, undecided)
}

/// The principal components of the lines along one axis, after each line's own mean is removed.
struct Components {
    /// The variance of each component, largest first. All are 0 if nothing varies along the axis.
    variances: Vec<f64>,
    total_variance: f64,
}

/// What the first [`MATERIALS`] components leave unexplained.
struct Residual {
    /// The mean variance of the other components.
    variance: f64,
    /// The other components' fraction of the total variance.
    fraction: f64,
}

impl Components {
    fn along(values: &[f32], shape: [usize; 3], axis: usize) -> Self {
        let step = shape[axis].div_ceil(MAX_SAMPLED_VALUES);
        let length = shape[axis].div_ceil(step);
        let lines = values.len() / shape[axis];
        let sampled_lines = lines.min(MAX_SAMPLED_LINES);

        let mut scatter = DMatrix::<f64>::zeros(length, length);
        for sample in 0..sampled_lines {
            // Steps of the golden ratio do not line up with the columns of any grid.
            let index = ((sample as f64 * 0.618_033_988_749_895).fract() * lines as f64) as usize;
            let thinned: Vec<f64> = line(values, shape, axis, index).step_by(step).map(f64::from).collect();
            let known = || thinned.iter().filter(|value| !value.is_nan());
            let mean = known().sum::<f64>() / known().count() as f64;
            let centred = thinned.iter().map(|value| if value.is_nan() { 0.0 } else { value - mean });
            let centred = DVector::from_iterator(length, centred);
            scatter.ger(1.0 / sampled_lines as f64, &centred, &centred, 1.0);
        }

        let total_variance = scatter.trace();
        if total_variance > 0.0
            && let Some(eigen) = scatter.try_symmetric_eigen(f64::EPSILON, 10_000)
        {
            let mut variances: Vec<f64> = eigen.eigenvalues.iter().copied().collect();
            variances.sort_by(|a, b| b.total_cmp(a));
            return Self { variances, total_variance };
        }
        Self { variances: vec![0.0; length], total_variance: 0.0 }
    }

    fn residual(&self) -> Residual {
        if self.total_variance == 0.0 {
            return Residual { variance: 0.0, fraction: 1.0 };
        }
        // Removing each line's mean takes one degree of freedom.
        let degrees_of_freedom = self.variances.len() - 1;
        let kept = MATERIALS.min(degrees_of_freedom / 2);
        // The lower bound accounts for rounding in the values.
        let unexplained = self.variances[kept..].iter().sum::<f64>().max(1e-6 * self.total_variance);
        Residual {
            variance: unexplained / (degrees_of_freedom - kept) as f64,
            fraction: unexplained / self.total_variance,
        }
    }
}

impl Residual {
    /// Both measures are needed: an axis along which nothing varies leaves little variance, but no small fraction.
    fn is_far_below(&self, other: &Self) -> bool {
        other.fraction > MIN_VARIANCE_FRACTION
            && 2.0 * self.variance < other.variance
            && 2.0 * self.fraction < other.fraction
    }
}
