//! Gentle AdaBoost, one stage at a time.

use rand::rngs::Xoshiro256PlusPlus as Random;
use rayon::prelude::*;

use super::{
    Stump,
    feature::Feature,
    integral::{Corners, Light, SIDE},
};

/// Features drawn for a stage.
const FEATURES: usize = 1500;
const BINS: usize = 64;
/// The share of each vote that is kept, against overfitting.
const SHRINKAGE: f32 = 0.5;
/// The share of the rocks that a stage may give up.
const LOSS: f64 = 0.03;

pub(super) struct Window {
    pub corners: Corners,
    pub light: Light,
    /// Those of the stumps so far.
    pub votes: f32,
}

/// A feature's value in each window, as one of a set of bins that hold about as many each.
struct Binned {
    feature: Feature,
    splits: Vec<f32>,
    bins: Vec<u8>,
}

/// Adds `count` stumps, and drops the rocks that they give up.
pub(super) fn stage(random: &mut Random, rocks: &mut Vec<Window>, ground: &mut [Window], count: usize) -> Vec<Stump> {
    let features: Vec<_> = (0..FEATURES).map(|_| Feature::random(random)).chain([Feature::CONTRAST]).collect();
    let binned: Vec<_> =
        features.par_iter().map(|&feature| Binned::new(feature, rocks.iter().chain(&*ground))).collect();
    let mut stumps = Vec::new();
    let mut history = Vec::new();
    for _ in 0..count {
        let weights = [weights(rocks, 1.0), weights(ground, -1.0)];
        let fits: Vec<_> = binned.par_iter().map(|binned| binned.fit(&weights)).collect();
        let Some(((_, bin, votes), best)) = fits.into_iter().zip(&binned).max_by(|a, b| a.0.0.total_cmp(&b.0.0)) else {
            break;
        };
        for (window, &own) in rocks.iter_mut().chain(&mut *ground).zip(&best.bins) {
            window.votes += votes[usize::from(usize::from(own) > bin)];
        }
        stumps.push(Stump { feature: best.feature, split: best.splits[bin], votes, floor: 0.0 });
        history.push(rocks.iter().map(|rock| rock.votes).collect::<Vec<_>>());
    }
    let mut ends: Vec<f32> = rocks.iter().map(|rock| rock.votes).collect();
    let least = *ends.select_nth_unstable_by((LOSS * rocks.len() as f64) as usize, f32::total_cmp).1;
    // A window is given up as soon as it does worse than every rock that is kept, not only at the stage's end.
    for (stump, votes) in stumps.iter_mut().zip(history) {
        let kept = votes.into_iter().zip(&*rocks).filter(|(_, rock)| rock.votes >= least);
        stump.floor = kept.map(|(votes, _)| votes).fold(f32::MAX, f32::min) - 1e-4;
    }
    rocks.retain(|rock| rock.votes >= least);
    stumps
}

/// They sum to 1, so that each class counts as much.
fn weights(windows: &[Window], sign: f32) -> Vec<f32> {
    let worst = windows.iter().map(|window| -sign * window.votes).fold(f32::MIN, f32::max);
    let raw: Vec<f32> = windows.iter().map(|window| (-sign * window.votes - worst).exp()).collect();
    let total: f32 = raw.iter().sum();
    raw.into_iter().map(|weight| weight / total).collect()
}

impl Binned {
    fn new<'a>(feature: Feature, windows: impl Iterator<Item = &'a Window>) -> Self {
        let probe = feature.probe(SIDE + 1);
        let values: Vec<f32> = windows.map(|window| probe.read(&window.corners, window.light)).collect();
        let mut sample: Vec<f32> = values.iter().copied().step_by(values.len().div_ceil(16 * BINS)).collect();
        sample.sort_by(f32::total_cmp);
        let splits: Vec<f32> = (1..BINS).map(|bin| sample[bin * sample.len() / BINS]).collect();
        Self {
            feature,
            bins: values.iter().map(|value| splits.partition_point(|split| split <= value) as u8).collect(),
            splits,
        }
    }

    /// The fall in squared error of the best split, its last bin below, and its votes.
    fn fit(&self, weights: &[Vec<f32>; 2]) -> (f32, usize, [f32; 2]) {
        let mut sums = [[0f32; 2]; BINS];
        let mut bins = self.bins.iter();
        for (class, weights) in weights.iter().enumerate() {
            weights.iter().zip(&mut bins).for_each(|(weight, &bin)| sums[usize::from(bin) % BINS][class] += weight);
        }
        let mut below = [0.0; 2];
        let mut best = (0.0, 0, [0.0; 2]);
        for (bin, [rock, ground]) in sums.into_iter().enumerate().take(BINS - 1) {
            below = [below[0] + rock, below[1] + ground];
            let sides = [below, below.map(|weight| (1.0 - weight).max(0.0))];
            let means = sides.map(|[rock, ground]| (rock - ground) / (rock + ground + 1e-4));
            let gain = (0..2).map(|side| means[side] * (sides[side][0] - sides[side][1])).sum();
            if gain > best.0 {
                best = (gain, bin, means.map(|mean| SHRINKAGE * mean));
            }
        }
        best
    }
}
