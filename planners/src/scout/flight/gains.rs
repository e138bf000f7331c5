//! Computes the gain of a candidate picture from the scout helicopter: how much it would reduce the variance of the
//! rover's predicted error at the goal, given the pictures already chosen. The rover's route is cut into short samples,
//! and a bin is a run of samples that count as fully correlated. Equation numbers refer to Sasaki et al. (2020).
//!
//! The gain is submodular: a picture gains less the more others there are. The search's bounds depend on that.

use crate::scout::{Picture, profile::RouteProfile};

pub(super) struct Candidate {
    pub picture: Picture,
    /// The index of each sample of the route that it sees, and the standard deviation that it would leave there.
    seen: Vec<(u32, f64)>,
}

impl Candidate {
    pub fn new(profile: &RouteProfile, picture: Picture) -> Self {
        let sigma = |index: usize| profile.samples[index].sigma(picture.noise());
        let seen = profile.seen_by(&picture).map(|index| (index as u32, sigma(index))).collect();
        Self { picture, seen }
    }

    /// The work of computing its gain, in samples visited.
    pub fn work(&self) -> usize {
        CALL_WORK + self.seen.len()
    }
}

/// The fixed cost of a call, in samples visited.
const CALL_WORK: usize = 8;

/// The uncertainty along the route once some pictures have been taken.
#[derive(Clone)]
pub(super) struct Gains<'a> {
    profile: &'a RouteProfile,
    /// The standard deviation at each sample, from its best picture (Eq. 28).
    sigmas: Vec<f64>,
    /// Half the derivative of the variance with respect to each bin's standard deviation.
    gradients: Vec<f64>,
    /// Scratch space for the drop in each bin's standard deviation. It is all 0 between calls.
    drops: Vec<f64>,
    pub variance: f64,
}

impl<'a> Gains<'a> {
    /// Starts with no pictures.
    pub fn new(profile: &'a RouteProfile) -> Self {
        let sigmas = profile.samples.iter().map(|sample| sample.sigma(f64::INFINITY)).collect();
        Self { profile, sigmas, gradients: Vec::new(), drops: vec![0.0; profile.bins()], variance: 0.0 }.after([])
    }

    /// The uncertainty once these pictures have been taken too.
    pub fn after<'b>(mut self, taken: impl IntoIterator<Item = &'b Candidate>) -> Self {
        for &(sample, sigma) in taken.into_iter().flat_map(|candidate| &candidate.seen) {
            self.sigmas[sample as usize] = self.sigmas[sample as usize].min(sigma);
        }

        let mut bin_sigmas = vec![0.0; self.profile.bins()];
        for (sample, sigma) in self.profile.samples.iter().zip(&self.sigmas) {
            bin_sigmas[sample.bin] += sigma;
        }
        self.gradients = (0..bin_sigmas.len()).map(|bin| self.profile.correlated_sum(bin, &bin_sigmas)).collect();
        self.variance = bin_sigmas.iter().zip(&self.gradients).map(|(sigma, gradient)| sigma * gradient).sum();
        self
    }

    /// The variance that a candidate would remove. It visits only the samples that the picture sees.
    pub fn gain(&mut self, Candidate { seen, .. }: &Candidate) -> f64 {
        let Self { profile, sigmas, gradients, drops, .. } = self;
        let bin_of = |sample: u32| profile.samples[sample as usize].bin;
        for &(sample, sigma) in seen {
            drops[bin_of(sample)] += (sigmas[sample as usize] - sigma).max(0.0);
        }

        // A bin's samples are consecutive, so this counts each bin once.
        let mut gain = 0.0;
        let mut last_bin = usize::MAX;
        for &(sample, _) in seen {
            let bin = bin_of(sample);
            if bin != last_bin && drops[bin] > 0.0 {
                gain += drops[bin] * (2.0 * gradients[bin] - profile.correlated_sum(bin, drops));
            }
            last_bin = bin;
        }

        for &(sample, _) in seen {
            drops[bin_of(sample)] = 0.0;
        }
        gain
    }

    /// The work of one pass over the route, in samples visited.
    pub fn work(&self) -> usize {
        CALL_WORK + self.sigmas.len()
    }
}
