//! Detects a hyperspectral array whose spectral channels are not on the last axis, so that the reader can reject it
//! instead of misreading it.
//!
//! Spectra are mixtures of a few materials, so a few principal components explain them. The rows and the columns of an
//! image need more.

use nalgebra::{DMatrix, DVector};

/// To test an axis, at most this many lines of values along it are sampled, and at most this many values per line.
const MAX_SAMPLED_LINES: usize = 2048;
const MAX_SAMPLED_VALUES: usize = 32;
/// The spectra of one survey area are mixtures of about this many materials.
const MATERIALS: usize = 4;
/// A shorter axis is never taken for the channels, since a survey needs five bands.
const MIN_CHANNELS: usize = 5;

/// Noise is averaged down in bins of up to this many values a side, as long as the axis keeps this many bins.
const MAX_BIN_SIDE: usize = 4;
const MIN_BINS: usize = 12;
/// A component is signal if its variance is this many times the largest that noise is expected to give.
const NOISE_MARGIN: f64 = 1.2;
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
    axis_with_smallest_residual(values, shape).or_else(|| axis_with_lowest_rank(values, shape))
}

/// Returns axis 0 or 1 if the first few principal components leave much less variance unexplained along it than along
/// the last axis.
fn axis_with_smallest_residual(values: &[f32], shape: [usize; 3]) -> Option<usize> {
    let residuals = [0, 1, 2].map(|axis| Components::along(values, shape, axis).residual());
    let is_likelier = |axis: usize| shape[axis] >= MIN_CHANNELS && residuals[axis].is_far_below(&residuals[2]);
    // If the ground is too uniform to tell, the shape decides: (channels, n, n) has its channels first.
    let is_square_last = shape[1] == shape[2] && shape[0] != shape[1] && shape[0] >= MIN_CHANNELS;

    if is_likelier(0) || (is_square_last && !residuals[2].is_far_below(&residuals[0])) {
        Some(0)
    } else {
        is_likelier(1).then_some(1)
    }
}

/// Returns axis 0 or 1 if it has far fewer components above the noise than the other axes. This test is for noisy data,
/// since noise leaves the same residual along every axis.
fn axis_with_lowest_rank(values: &[f32], shape: [usize; 3]) -> Option<usize> {
    let (means, binned_shape) = bin(values, shape);
    let components = [0, 1, 2].map(|axis| Components::along(&means, binned_shape, axis));
    let noise_variance = components.iter().map(Components::median_variance).fold(f64::INFINITY, f64::min);
    let ranks = components.map(|components| components.count_above(noise_variance));

    (0..2).find(|&axis| {
        let is_simplest = other_axes(axis).iter().all(|&other| 2 * ranks[axis] <= ranks[other]);
        shape[axis] >= MIN_CHANNELS && ranks[axis] > 0 && is_simplest
    })
}

/// Averages blocks of neighbouring values, and returns the means with their shape. A block of only NaN gives NaN.
fn bin(values: &[f32], shape: [usize; 3]) -> (Vec<f32>, [usize; 3]) {
    let sides = shape.map(|length| (length / MIN_BINS).clamp(1, MAX_BIN_SIDE));
    let binned_shape = [0, 1, 2].map(|axis| shape[axis] / sides[axis]);

    let mut sums = vec![0.0; binned_shape.iter().product()];
    let mut counts = vec![0_u8; sums.len()];
    for outer in 0..binned_shape[0] * sides[0] {
        for middle in 0..binned_shape[1] * sides[1] {
            let line = &values[(outer * shape[1] + middle) * shape[2]..][..shape[2]];
            let first_bin = (outer / sides[0] * binned_shape[1] + middle / sides[1]) * binned_shape[2];
            for (block, bin) in line.chunks_exact(sides[2]).zip(first_bin..) {
                for value in block.iter().filter(|value| !value.is_nan()) {
                    sums[bin] += value;
                    counts[bin] += 1;
                }
            }
        }
    }

    let means = sums.iter().zip(counts).map(|(sum, count)| sum / f32::from(count)).collect();
    (means, binned_shape)
}

/// The principal components of the lines along one axis, after each line's own mean is removed.
struct Components {
    /// The variance of each component, largest first. All are 0 if nothing varies along the axis.
    variances: Vec<f64>,
    total_variance: f64,
    sampled_lines: usize,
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
            return Self { variances, total_variance, sampled_lines };
        }
        Self { variances: vec![0.0; length], total_variance: 0.0, sampled_lines }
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

    fn median_variance(&self) -> f64 {
        self.variances[(self.variances.len() - 1) / 2]
    }

    fn count_above(&self, noise_variance: f64) -> usize {
        // The upper edge of the Marchenko-Pastur distribution bounds the eigenvalues of sampled white noise.
        let edge = (1.0 + (self.variances.len() as f64 / self.sampled_lines as f64).sqrt()).powi(2);
        let threshold = (NOISE_MARGIN * edge * noise_variance).max(MIN_VARIANCE_FRACTION * self.total_variance);
        self.variances.iter().filter(|&&variance| variance > threshold).count()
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
