//! Finds the homography that most feature matches between two images agree on, by RANSAC with guided sampling. It is
//! image alignment's first estimate.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{
    homography::{Correspondence, Homography},
    matching::Match,
};

const MIN_ITERATIONS: usize = 100;
const MAX_ITERATIONS: usize = 1_500;
/// The search stops once the probability of not yet having sampled four true matches is below this.
const MAX_FAILURE_PROBABILITY: f64 = 1e-4;

/// Each sample takes one match (the anchor), and three more from those that lie about where its rotation and scale
/// predict. This finds a dozen true matches among a thousand false ones, which uniform sampling never would.
pub(super) fn search(matches: &[Match], seed: u64) -> Option<Homography> {
    if matches.len() < 4 {
        return None;
    }
    let pairs: Vec<Correspondence> = matches.iter().map(|found| found.pair).collect();

    let support = |homography: &Homography| -> f64 {
        pairs.iter().map(|pair| (1.0 - pair.error(homography).powi(2)).max(0.0)).sum()
    };

    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut best = None;
    let mut best_support = 0.0;
    let mut best_raw_support = 0.0;
    for iteration in 0..MAX_ITERATIONS.min(20 * matches.len()) {
        let sample_failure = 1.0 - (best_support / matches.len() as f64).powi(4);
        if iteration >= MIN_ITERATIONS && sample_failure.powi(iteration as i32) < MAX_FAILURE_PROBABILITY {
            break;
        }

        // The most distinct matches are the likeliest, so the pool starts with them and grows.
        let anchor = &matches[random.random_range(0..matches.len().min(10 + iteration))];
        let mut consistent: Vec<_> = matches.iter().filter(|other| is_consistent(anchor, other)).collect();
        if consistent.len() < 3 {
            continue;
        }
        let mut sample = vec![(anchor.pair, 1.0)];
        sample.extend((0..3).map(|_| (consistent.swap_remove(random.random_range(0..consistent.len())).pair, 1.0)));

        let Some(raw) = Homography::fit(&sample) else { continue };
        let raw_support = support(&raw);
        if raw_support > best_raw_support {
            best_raw_support = raw_support;
            for candidate in [raw, raw.refitted(&pairs, 4)] {
                let support = support(&candidate);
                if support > best_support {
                    best = Some(candidate);
                    best_support = support;
                }
            }
        }
    }
    best
}

/// Whether `other` roughly follows the anchor's rotation and scale. It allows as much perspective as SIFT itself does.
fn is_consistent(anchor: &Match, other: &Match) -> bool {
    let predicted = anchor.similarity * (other.pair.from - anchor.pair.from);
    let actual = other.pair.to - anchor.pair.to;
    (actual - predicted).norm_squared() < 0.4 * predicted.norm_squared()
        && (other.similarity - anchor.similarity).norm_squared() < 0.6 * anchor.similarity.norm_squared()
}
