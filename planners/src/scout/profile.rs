//! Samples the scout planner's map of odometry error along one route. The samples yield the mean and the variance of
//! the trace of the rover's pose covariance at the goal (Sasaki et al. 2020, Eq. 22, extended to errors that are
//! spatially correlated).

use super::{
    Picture,
    cells::{self, Stretch},
    picture::{best_noise, variance_ratio},
    propagation::ErrorModel,
};
use crate::geometry::{distance, lerp};

/// The number of bins in a correlation length.
const BINS_PER_CORRELATION: f64 = 5.0;
/// Points that are more than this many correlation lengths apart count as independent.
pub(super) const MAX_CORRELATION_DISTANCE: f64 = 4.0;

/// The correlation of the map's errors at two points, whose distance is given in correlation lengths.
pub(super) fn correlation_at(distance: f64) -> f64 {
    (-0.5 * distance * distance).exp()
}

/// A stretch of the route that is treated as one point.
pub(super) struct Sample {
    pub position: [f64; 2],
    /// The distance from the start, in metres.
    pub along: f64,
    pub bin: usize,
    /// Its length times the error model's weight.
    weight: f64,
    mean: f64,
    variance: f64,
}

impl Sample {
    /// The standard deviation of what this sample adds to the trace, after a picture with this noise.
    pub fn sigma(&self, noise: f64) -> f64 {
        self.weight * (self.variance * variance_ratio(self.mean, self.variance, noise)).sqrt()
    }
}

/// Consecutive samples, which lie close enough together to count as fully correlated.
struct Bin {
    centre: [f64; 2],
    length: f64,
}

pub(super) struct RouteProfile {
    pub samples: Vec<Sample>,
    /// What the route adds to the mean of the trace.
    pub mean: f64,
    /// The maximum length of a sample.
    pub sample_length: f64,
    /// For each bin, the bins near it and their correlations with it. Each list includes the bin itself.
    neighbours: Vec<Vec<(usize, f64)>>,
}

impl RouteProfile {
    pub fn new(model: &ErrorModel<'_>, route: &[[f64; 2]]) -> Self {
        let mut samples = Vec::new();
        let mut bins = vec![Bin { centre: route[0], length: 0.0 }];
        let mut along = 0.0;
        for &[from, to] in route.array_windows() {
            cells::walk(model.map.grid(), from, to, model.sample_length, |Stretch { cell, middle, length }| {
                if bins[bins.len() - 1].length >= model.correlation / BINS_PER_CORRELATION {
                    bins.push(Bin { centre: middle, length: 0.0 });
                }
                let index = bins.len() - 1;
                let bin = &mut bins[index];
                bin.length += length;
                bin.centre = lerp(bin.centre, middle, length / bin.length.max(f64::MIN_POSITIVE));

                samples.push(Sample {
                    position: middle,
                    along: along + 0.5 * length,
                    bin: index,
                    weight: length * model.weight(middle),
                    mean: model.map.mean().values()[cell],
                    variance: model.map.variance().values()[cell],
                });
                along += length;
            });
        }

        let mean = samples.iter().map(|sample| sample.weight * sample.mean).sum();
        Self { samples, mean, sample_length: model.sample_length, neighbours: neighbours(&bins, model.correlation) }
    }

    pub fn bins(&self) -> usize {
        self.neighbours.len()
    }

    /// The sum of every bin's entry in `sigmas`, weighted by its correlation with this bin.
    #[inline]
    pub fn correlated_sum(&self, bin: usize, sigmas: &[f64]) -> f64 {
        self.neighbours[bin].iter().map(|&(other, correlation)| correlation * sigmas[other]).sum()
    }

    /// The variance of the trace, once the pictures have been taken.
    pub fn variance(&self, pictures: &[Picture]) -> f64 {
        let mut sigmas = vec![0.0; self.bins()];
        for sample in &self.samples {
            sigmas[sample.bin] += sample.sigma(best_noise(pictures, sample.position));
        }
        sigmas.iter().enumerate().map(|(bin, sigma)| sigma * self.correlated_sum(bin, &sigmas)).sum()
    }

    /// The indices of the samples that a picture shows, in order.
    pub fn seen_by<'a>(&'a self, picture: &'a Picture) -> impl Iterator<Item = usize> + 'a {
        let mut next = 0;
        std::iter::from_fn(move || {
            loop {
                let sample = self.samples.get(next)?;
                let gap = picture.gap(sample.position);
                next += 1;
                if gap <= 0.0 {
                    return Some(next - 1);
                }
                // The route cannot reach the footprint in less than the gap, so skip that length of route.
                next += self.samples[next..].partition_point(|later| later.along < sample.along + 0.999 * gap);
            }
        })
    }
}

/// Finds the correlated bins by their distance over the ground, since a route may come back near itself.
fn neighbours(bins: &[Bin], correlation_length: f64) -> Vec<Vec<(usize, f64)>> {
    let max_length = bins.iter().map(|bin| bin.length).fold(f64::MIN_POSITIVE, f64::max);
    let mut neighbours: Vec<_> = (0..bins.len()).map(|bin| vec![(bin, 1.0)]).collect();

    for bin in 0..bins.len() {
        let mut other = bin + 1;
        while other < bins.len() {
            let gap = distance(bins[bin].centre, bins[other].centre) / correlation_length;
            if gap < MAX_CORRELATION_DISTANCE {
                let correlation = correlation_at(gap);
                neighbours[bin].push((other, correlation));
                neighbours[other].push((bin, correlation));
            }
            // Skip the bins that are too soon along the route for it to have come back within range.
            other += (((gap - MAX_CORRELATION_DISTANCE) * correlation_length / max_length) as usize).max(1);
        }
    }
    neighbours
}
