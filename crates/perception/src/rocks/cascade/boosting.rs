//! Trains one stage of the Viola-Jones rock detector by Gentle AdaBoost. A stage is a series of decision stumps, each a
//! threshold on one Haar-like feature, whose votes separate image windows of rock from windows of ground.

use rand::rngs::Xoshiro256PlusPlus as Random;
use rayon::prelude::*;

use super::{
    Stump,
    feature::Feature,
    integral::{Corners, WINDOW_UNITS, WindowStatistics},
};

/// The number of random features that a stage chooses from.
const CANDIDATE_FEATURES: usize = 1500;
const BINS: usize = 64;
/// Each vote is multiplied by this, to limit overfitting.
const SHRINKAGE: f32 = 0.5;
/// A stage may reject this fraction of the rocks.
const MAX_MISS_RATE: f64 = 0.03;

pub(super) struct Window {
    pub corners: Corners,
    pub statistics: WindowStatistics,
    /// The sum of the votes of the stumps so far.
    pub votes: f32,
}

/// A feature's value in each window, quantised into bins that hold about equally many windows.
struct BinnedFeature {
    feature: Feature,
    thresholds: Vec<f32>,
    bins: Vec<u8>,
}

/// A threshold on one feature.
struct Split {
    /// The reduction in the weighted squared error.
    gain: f32,
    last_bin_below: usize,
    votes: [f32; 2],
}

/// Trains `count` stumps, and removes from `rocks` the windows that they reject.
pub(super) fn train_stage(
    random: &mut Random,
    rocks: &mut Vec<Window>,
    ground: &mut [Window],
    count: usize,
) -> Vec<Stump> {
    let features: Vec<_> =
        (0..CANDIDATE_FEATURES).map(|_| Feature::random(random)).chain([Feature::CONTRAST]).collect();
    let binned: Vec<_> =
        features.par_iter().map(|&feature| BinnedFeature::new(feature, rocks.iter().chain(&*ground))).collect();

    let mut stumps = Vec::new();
    let mut history = Vec::new();
    for _ in 0..count {
        let weights = [weights(rocks, 1.0), weights(ground, -1.0)];
        let splits: Vec<_> = binned.par_iter().map(|binned| binned.fit(&weights)).collect();
        let Some((split, best)) = splits.into_iter().zip(&binned).max_by(|a, b| a.0.gain.total_cmp(&b.0.gain)) else {
            break;
        };
        for (window, &bin) in rocks.iter_mut().chain(&mut *ground).zip(&best.bins) {
            let is_above = usize::from(bin) > split.last_bin_below;
            window.votes += split.votes[usize::from(is_above)];
        }
        let threshold = best.thresholds[split.last_bin_below];
        stumps.push(Stump { feature: best.feature, threshold, votes: split.votes, min_votes: 0.0 });
        history.push(rocks.iter().map(|rock| rock.votes).collect::<Vec<_>>());
    }

    let mut final_votes: Vec<f32> = rocks.iter().map(|rock| rock.votes).collect();
    let min_votes =
        *final_votes.select_nth_unstable_by((MAX_MISS_RATE * rocks.len() as f64) as usize, f32::total_cmp).1;
    // Each stump rejects a window that scores below every retained rock, so that rejection need not wait for the
    // stage's end.
    for (stump, votes) in stumps.iter_mut().zip(history) {
        let kept = votes.into_iter().zip(&*rocks).filter(|(_, rock)| rock.votes >= min_votes);
        stump.min_votes = kept.map(|(votes, _)| votes).fold(f32::MAX, f32::min) - 1e-4;
    }
    rocks.retain(|rock| rock.votes >= min_votes);
    stumps
}

/// The boosting weights of one class's windows. They sum to 1, so that both classes count equally.
fn weights(windows: &[Window], sign: f32) -> Vec<f32> {
    let worst = windows.iter().map(|window| -sign * window.votes).fold(f32::MIN, f32::max);
    let raw: Vec<f32> = windows.iter().map(|window| (-sign * window.votes - worst).exp()).collect();
    let total: f32 = raw.iter().sum();
    raw.into_iter().map(|weight| weight / total).collect()
}

impl BinnedFeature {
    fn new<'a>(feature: Feature, windows: impl Iterator<Item = &'a Window>) -> Self {
        let offsets = feature.offsets(WINDOW_UNITS + 1);
        let values: Vec<f32> = windows.map(|window| offsets.read(&window.corners, window.statistics)).collect();

        let mut sample: Vec<f32> = values.iter().copied().step_by(values.len().div_ceil(16 * BINS)).collect();
        sample.sort_by(f32::total_cmp);
        let thresholds: Vec<f32> = (1..BINS).map(|bin| sample[bin * sample.len() / BINS]).collect();
        Self {
            feature,
            bins: values.iter().map(|value| thresholds.partition_point(|threshold| threshold <= value) as u8).collect(),
            thresholds,
        }
    }

    /// Finds the best threshold. `weights` are those of the rock windows and of the ground windows.
    fn fit(&self, weights: &[Vec<f32>; 2]) -> Split {
        let mut sums = [[0f32; 2]; BINS];
        let mut bins = self.bins.iter();
        for (class, weights) in weights.iter().enumerate() {
            weights.iter().zip(&mut bins).for_each(|(weight, &bin)| sums[usize::from(bin) % BINS][class] += weight);
        }

        let mut below = [0.0; 2];
        let mut best = Split { gain: 0.0, last_bin_below: 0, votes: [0.0; 2] };
        for (bin, [rock, ground]) in sums.into_iter().enumerate().take(BINS - 1) {
            below = [below[0] + rock, below[1] + ground];
            let sides = [below, below.map(|weight| (1.0 - weight).max(0.0))];
            let means = sides.map(|[rock, ground]| (rock - ground) / (rock + ground + 1e-4));
            let gain = (0..2).map(|side| means[side] * (sides[side][0] - sides[side][1])).sum();
            if gain > best.gain {
                best = Split { gain, last_bin_below: bin, votes: means.map(|mean| SHRINKAGE * mean) };
            }
        }
        best
    }
}
