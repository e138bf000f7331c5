//! Data association for the rock catalogue: decides which rocks detected in an image are rocks already known. A "pair"
//! is a candidate match between one detection and one known rock.

use super::gaussian::Gaussian;

/// The expected number of rocks in a square metre, any of which could be the one that is measured.
const CLUTTER_DENSITY: f64 = 1.0;
/// The number of first matches that are tried, since a wrong one would pull all the others astray.
const MAX_HYPOTHESES: usize = 8;

/// A measurement and a known rock that may be the same. Both are points of a [`Gaussian`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    pub measured: usize,
    pub known: usize,
    /// What their size and appearance add to the log odds of a match.
    pub appearance: f64,
}

#[derive(Default)]
struct Hypothesis {
    log_odds: f64,
    pairs: Vec<Pair>,
}

/// Finds the set of pairs that is likeliest as a whole. A measurement or a rock is in at most one of them.
pub(super) fn best(state: &Gaussian, pairs: &[Pair]) -> Vec<Pair> {
    // The search works on just the points that are in some pair, renumbered.
    let mut points: Vec<usize> = pairs.iter().flat_map(|pair| [pair.measured, pair.known]).collect();
    points.sort_unstable();
    points.dedup();
    let state = state.marginal(&points.iter().flat_map(|&point| [point, point + 1]).collect::<Vec<_>>());
    let renumber = |point: usize| 2 * points.partition_point(|&other| other < point);
    let mut pairs: Vec<_> = pairs
        .iter()
        .map(|pair| Pair { measured: renumber(pair.measured), known: renumber(pair.known), ..*pair })
        .collect();
    pairs.sort_by(|a, b| log_odds(&state, b).total_cmp(&log_odds(&state, a)));

    // The first hypothesis is that nothing matches.
    let mut hypotheses = vec![Hypothesis::default()];
    for first in &pairs {
        let mut used = hypotheses.iter().flat_map(|hypothesis| &hypothesis.pairs);
        let is_used = used.any(|pair| pair.measured == first.measured && pair.known == first.known);
        if !is_used && hypotheses.len() <= MAX_HYPOTHESES {
            hypotheses.push(match_greedily(state.clone(), pairs.clone(), *first));
        }
    }

    let best = hypotheses.into_iter().max_by(|a, b| a.log_odds.total_cmp(&b.log_odds)).unwrap_or_default();
    let restore = |pair: Pair| Pair { measured: points[pair.measured / 2], known: points[pair.known / 2], ..pair };
    best.pairs.into_iter().map(restore).collect()
}

/// The logarithm of the odds that a pair is one rock and not two.
fn log_odds(state: &Gaussian, pair: &Pair) -> f64 {
    state.difference(pair.known, pair.measured).log_density() - CLUTTER_DENSITY.ln() + pair.appearance
}

/// Accepts the `first` pair, and then the best that is left each time, until none has better than even odds.
fn match_greedily(mut state: Gaussian, mut candidates: Vec<Pair>, first: Pair) -> Hypothesis {
    let mut hypothesis = Hypothesis::default();
    let mut next = Some((log_odds(&state, &first), first));
    while let Some((gain, pair)) = next {
        state.merge(pair.known, pair.measured);
        hypothesis.log_odds += gain;
        hypothesis.pairs.push(pair);

        candidates.retain(|other| other.measured != pair.measured && other.known != pair.known);
        let scored = candidates.iter().map(|pair| (log_odds(&state, pair), *pair));
        next = scored.filter(|&(gain, _)| gain > 0.0).max_by(|(a, _), (b, _)| a.total_cmp(b));
    }
    hypothesis
}
