//! The ground along one route, and the variance of the trace that it gives (Eq. 22, with correlation).

use super::{
    Picture,
    cells::{self, Stretch},
    picture::{best_noise, share_left},
    propagation::Model,
};
use crate::geometry::{distance, lerp};

/// Pieces in a correlation length.
const PIECES: f64 = 5.0;
/// Correlation lengths beyond which places are independent.
pub(super) const REACH: f64 = 4.0;

/// Of the map's mistakes at two places that are so many correlation lengths apart.
pub(super) fn correlation_at(apart: f64) -> f64 {
    (-0.5 * apart * apart).exp()
}

/// A stretch of the route that counts as one place.
pub(super) struct Sample {
    pub place: [f64; 2],
    /// Metres from the start.
    pub along: f64,
    pub piece: usize,
    /// Its length times the model's weight.
    weight: f64,
    mean: f64,
    variance: f64,
}

impl Sample {
    /// The deviation of what it adds to the trace, after a picture with this noise.
    pub fn spread(&self, noise: f64) -> f64 {
        self.weight * (self.variance * share_left(self.mean, self.variance, noise)).sqrt()
    }
}

/// Samples are lumped into pieces, which are short enough to be wholly correlated within.
pub(super) struct Profile {
    pub samples: Vec<Sample>,
    /// What the route adds to the mean of the trace.
    pub mean: f64,
    /// The greatest length of a sample.
    pub sample_length: f64,
    /// For each piece, the pieces near it and their correlations. It is among them itself.
    neighbours: Vec<Vec<(usize, f64)>>,
}

impl Profile {
    pub fn new(model: &Model<'_>, route: &[[f64; 2]]) -> Self {
        let mut samples = Vec::new();
        let mut along = 0.0;
        // The centre and the length of each.
        let mut pieces = vec![(route[0], 0.0)];
        for &[from, to] in route.array_windows() {
            cells::walk(model.map.grid(), from, to, model.sample_length, |Stretch { cell, middle: place, length }| {
                if pieces[pieces.len() - 1].1 >= model.correlation / PIECES {
                    pieces.push((place, 0.0));
                }
                let piece = pieces.len() - 1;
                let (centre, total) = &mut pieces[piece];
                *total += length;
                *centre = lerp(*centre, place, length / total.max(f64::MIN_POSITIVE));
                let [mean, variance] = [model.map.mean(), model.map.variance()].map(|raster| raster.values()[cell]);
                let weight = length * model.weight(place);
                samples.push(Sample { place, along: along + 0.5 * length, piece, weight, mean, variance });
                along += length;
            });
        }
        let mean = samples.iter().map(|sample| sample.weight * sample.mean).sum();
        Self { samples, mean, sample_length: model.sample_length, neighbours: neighbours(&pieces, model.correlation) }
    }

    pub fn pieces(&self) -> usize {
        self.neighbours.len()
    }

    /// The sum over pieces of their correlation with this one, times their `spreads`.
    #[inline]
    pub fn correlated(&self, piece: usize, spreads: &[f64]) -> f64 {
        self.neighbours[piece].iter().map(|&(other, correlation)| correlation * spreads[other]).sum()
    }

    /// Of the trace, once the pictures have been taken.
    pub fn variance(&self, pictures: &[Picture]) -> f64 {
        let mut spreads = vec![0.0; self.pieces()];
        for sample in &self.samples {
            spreads[sample.piece] += sample.spread(best_noise(pictures, sample.place));
        }
        spreads.iter().enumerate().map(|(piece, spread)| spread * self.correlated(piece, &spreads)).sum()
    }

    /// The samples in a picture, in order.
    pub fn seen_by<'a>(&'a self, picture: &'a Picture) -> impl Iterator<Item = usize> + 'a {
        let mut next = 0;
        std::iter::from_fn(move || {
            loop {
                let sample = self.samples.get(next)?;
                let gap = picture.gap(sample.place);
                next += 1;
                if gap <= 0.0 {
                    return Some(next - 1);
                }
                // The route cannot reach the footprint in less than the gap.
                next += self.samples[next..].partition_point(|later| later.along < sample.along + 0.999 * gap);
            }
        })
    }
}

/// By their distance over the ground, since a route may come back near itself.
fn neighbours(pieces: &[([f64; 2], f64)], correlation: f64) -> Vec<Vec<(usize, f64)>> {
    let longest = pieces.iter().map(|piece| piece.1).fold(f64::MIN_POSITIVE, f64::max);
    let mut neighbours: Vec<_> = (0..pieces.len()).map(|piece| vec![(piece, 1.0)]).collect();
    for piece in 0..pieces.len() {
        let mut other = piece + 1;
        while other < pieces.len() {
            let apart = distance(pieces[piece].0, pieces[other].0) / correlation;
            if apart < REACH {
                let shared = correlation_at(apart);
                neighbours[piece].push((other, shared));
                neighbours[other].push((piece, shared));
            }
            other += (((apart - REACH) * correlation / longest) as usize).max(1);
        }
    }
    neighbours
}
