//! Finds the spectral axis of a noisy hyperspectral array, by averaging the array along each axis in turn.
//!
//! The mean over the channels is a picture of the ground, which takes many principal components to describe. The mean
//! over the rows or the columns is a stack of mixed spectra, which takes few. Averaging removes most of the noise.

use nalgebra::DMatrix;

use super::axes::other_axes;

/// Longer axes are averaged down to this many bins.
const MAX_BINS: usize = 48;
/// A component is signal if its variance is this many times the largest that noise is expected to give.
const NOISE_MARGIN: f64 = 1.1;
/// The same for the mean profile along an axis, against what noise gives on average.
const PROFILE_MARGIN: f64 = 5.0;
/// In a noisy array, the mean over the last axis must have this many times the variance of any other.
const VARIANCE_MARGIN: f64 = 2.0;
/// A smaller fraction of the array's mean square may be the rounding of the values.
const ROUNDING: f64 = 1e-10;

/// How much structure a mean shows above the noise.
#[derive(Clone, Copy)]
struct Richness {
    components: usize,
    /// The variance of all components but the first, which even a change of brightness gives.
    variance: f64,
}

/// Returns the candidate whose mean is richest, if by either measure it is richer than the mean over the last axis.
/// Where noise hides all that could tell the two apart, the candidate is returned too.
pub(super) fn axis_with_richest_mean(
    values: &[f32],
    shape: [usize; 3],
    candidates: impl Iterator<Item = usize>,
) -> Option<usize> {
    let mut binned = Binned::new(values, shape);
    let mean_square = binned.mean_square();

    // As in an analysis of variance, what is left once every mean is removed estimates the noise.
    let mut means = [0, 1, 2].map(|axis| binned.mean_over(axis));
    (0..3).for_each(|axis| binned.remove_mean_over(axis));
    let freedom: usize = binned.shape.iter().map(|length| (length - 1).max(1)).product();
    let noise = (binned.mean_square() * binned.values.len() as f64 / freedom as f64).max(ROUNDING * mean_square);

    // An axis along which only noise varies, as along stripes, holds no spectra.
    let profiles = [means[2].column_mean().variance(), means[2].row_mean().variance()];
    let profile_noise = |axis: usize| noise * binned.shape[axis] as f64 / binned.values.len() as f64;
    let varies = |axis: &usize| profiles[*axis] > PROFILE_MARGIN * profile_noise(*axis);
    let candidates: Vec<usize> = candidates.filter(varies).collect();

    let richness = [0, 1, 2].map(|axis| Richness::of(&mut means[axis], noise / binned.shape[axis] as f64));
    let is_noisy = noise > ROUNDING * mean_square;
    let last = richness[2];
    let is_rival = |axis: &usize| {
        let Richness { components, variance } = richness[*axis];
        let is_tied = components == last.components || VARIANCE_MARGIN * variance >= last.variance;
        components > last.components || variance > last.variance || (is_noisy && is_tied)
    };
    candidates.into_iter().filter(is_rival).max_by(|&a, &b| richness[a].variance.total_cmp(&richness[b].variance))
}

impl Richness {
    fn of(mean: &mut DMatrix<f64>, noise_variance: f64) -> Self {
        let column_means = mean.column_mean();
        mean.column_iter_mut().for_each(|mut column| column -= &column_means);
        let row_means = mean.row_mean();
        mean.row_iter_mut().for_each(|mut row| row -= &row_means);

        // The upper edge of the Marchenko-Pastur distribution bounds the squared singular values of white noise.
        let edge = noise_variance * ((mean.nrows() as f64).sqrt() + (mean.ncols() as f64).sqrt()).powi(2);
        let eigen = (&*mean * mean.transpose()).try_symmetric_eigen(f64::EPSILON, 10_000);
        let mut signal: Vec<f64> = eigen.iter().flat_map(|eigen| &eigen.eigenvalues).copied().collect();
        signal.retain(|&square| square > NOISE_MARGIN * edge);
        signal.sort_by(|a, b| b.total_cmp(a));

        let beyond_first: f64 = signal.iter().skip(1).map(|square| square - edge).sum();
        Self { components: signal.len(), variance: beyond_first / mean.len() as f64 }
    }
}

/// An array that has been averaged down in blocks.
struct Binned {
    values: Vec<f64>,
    shape: [usize; 3],
}

impl Binned {
    /// A block with no known value takes the mean of the whole array.
    fn new(values: &[f32], shape: [usize; 3]) -> Self {
        let sides = shape.map(|length| length.div_ceil(MAX_BINS));
        let bins = [0, 1, 2].map(|axis| shape[axis] / sides[axis]);

        let mut sums = vec![0.0; bins.iter().product()];
        let mut counts = vec![0.0; sums.len()];
        for outer in 0..bins[0] * sides[0] {
            for middle in 0..bins[1] * sides[1] {
                let line = &values[(outer * shape[1] + middle) * shape[2]..][..bins[2] * sides[2]];
                let first_bin = (outer / sides[0] * bins[1] + middle / sides[1]) * bins[2];
                for (block, bin) in line.chunks_exact(sides[2]).zip(first_bin..) {
                    for &value in block.iter().filter(|value| value.is_finite()) {
                        sums[bin] += f64::from(value);
                        counts[bin] += 1.0;
                    }
                }
            }
        }

        let overall = sums.iter().sum::<f64>() / counts.iter().sum::<f64>().max(1.0);
        let means = sums.iter().zip(counts).map(|(sum, count)| if count > 0.0 { sum / count } else { overall });
        Self { values: means.collect(), shape: bins }
    }

    fn mean_square(&self) -> f64 {
        self.values.iter().map(|value| value * value).sum::<f64>() / self.values.len() as f64
    }

    /// Where a value lies in the mean over `axis`.
    fn position_in_mean(&self, index: usize, axis: usize) -> (usize, usize) {
        let position =
            [index / self.shape[2] / self.shape[1], index / self.shape[2] % self.shape[1], index % self.shape[2]];
        other_axes(axis).map(|other| position[other]).into()
    }

    fn mean_over(&self, axis: usize) -> DMatrix<f64> {
        let [rows, columns] = other_axes(axis).map(|other| self.shape[other]);
        let mut sums = DMatrix::zeros(rows, columns);
        for (index, value) in self.values.iter().enumerate() {
            sums[self.position_in_mean(index, axis)] += value;
        }
        sums / self.shape[axis] as f64
    }

    fn remove_mean_over(&mut self, axis: usize) {
        let mean = self.mean_over(axis);
        for index in 0..self.values.len() {
            let position = self.position_in_mean(index, axis);
            self.values[index] -= mean[position];
        }
    }
}
