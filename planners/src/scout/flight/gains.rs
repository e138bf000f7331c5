//! The variance that candidate pictures would remove, beside those already chosen.
//!
//! A picture gains less the more others there are. The search's bounds rest on that.

use crate::scout::{Picture, profile::Profile};

/// A picture, and the spread that it would leave at each sample that it sees.
pub(super) struct Candidate {
    pub picture: Picture,
    seen: Vec<(u32, f64)>,
}

impl Candidate {
    pub fn new(profile: &Profile, picture: Picture) -> Self {
        let seen = profile.seen_by(&picture).map(|at| (at as u32, profile.samples[at].spread(picture.noise())));
        Self { picture, seen: seen.collect() }
    }
}

/// The route once some pictures have been taken.
#[derive(Clone)]
pub(super) struct Gains<'a> {
    profile: &'a Profile,
    /// At each sample, from its best picture (Eq. 28).
    spreads: Vec<f64>,
    /// Half the variance's derivative by each piece's spread.
    slopes: Vec<f64>,
    /// The fall in each piece's spread. It is all 0 between calls.
    falls: Vec<f64>,
    pub variance: f64,
}

impl<'a> Gains<'a> {
    pub fn new(profile: &'a Profile) -> Self {
        let spreads = profile.samples.iter().map(|sample| sample.spread(f64::INFINITY)).collect();
        Self { profile, spreads, slopes: Vec::new(), falls: vec![0.0; profile.pieces()], variance: 0.0 }.after([])
    }

    pub fn after<'b>(mut self, taken: impl IntoIterator<Item = &'b Candidate>) -> Self {
        for &(sample, spread) in taken.into_iter().flat_map(|candidate| &candidate.seen) {
            self.spreads[sample as usize] = self.spreads[sample as usize].min(spread);
        }
        let mut lumped = vec![0.0; self.profile.pieces()];
        self.profile.samples.iter().zip(&self.spreads).for_each(|(sample, spread)| lumped[sample.piece] += spread);
        self.slopes = (0..lumped.len()).map(|piece| self.profile.correlated(piece, &lumped)).collect();
        self.variance = lumped.iter().zip(&self.slopes).map(|(spread, slope)| spread * slope).sum();
        self
    }

    /// It takes time only for what the picture sees.
    pub fn of(&mut self, Candidate { seen, .. }: &Candidate) -> f64 {
        let Self { profile, spreads, slopes, falls, .. } = self;
        let piece = |&(sample, _): &(u32, f64)| profile.samples[sample as usize].piece;
        seen.iter().for_each(|it| falls[piece(it)] += (spreads[it.0 as usize] - it.1).max(0.0));
        let mut gain = 0.0;
        let mut last = usize::MAX;
        for piece in seen.iter().map(piece).filter(|&piece| std::mem::replace(&mut last, piece) != piece) {
            if falls[piece] > 0.0 {
                gain += falls[piece] * (2.0 * slopes[piece] - profile.correlated(piece, falls));
            }
        }
        seen.iter().for_each(|it| falls[piece(it)] = 0.0);
        gain
    }

    /// What `of` costs, and what `after` does, in samples.
    pub fn work(&self, candidate: Option<&Candidate>) -> usize {
        8 + candidate.map_or(self.spreads.len(), |candidate| candidate.seen.len())
    }
}
