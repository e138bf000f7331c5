//! Decides which of an image's rocks are which of the catalogue's.

use super::gaussian::Gaussian;

/// Rocks in a square metre, of which any might be the one that is seen.
const CROWD: f64 = 1.0;
/// First matches that are tried. A wrong one would pull all the others astray.
const OPENINGS: usize = 8;

/// A thing seen and a known rock that may be one. Both are places of a [`Gaussian`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    pub seen: usize,
    pub known: usize,
    /// What their looks add to the logarithm of the odds.
    pub resemblance: f64,
}

/// The set of pairs that is likeliest as a whole. A sighting or a rock is in at most one, and each after the first is the
/// best of those left for both.
pub(super) fn best(belief: &Gaussian, pairs: &[Pair]) -> Vec<Pair> {
    let mut places: Vec<usize> = pairs.iter().flat_map(|pair| [pair.seen, pair.known]).collect();
    places.sort_unstable();
    places.dedup();
    let belief = belief.select(&places.iter().flat_map(|&place| [place, place + 1]).collect::<Vec<_>>());
    let within = |place: usize| 2 * places.partition_point(|&other| other < place);
    let mut pairs: Vec<_> =
        pairs.iter().map(|pair| Pair { seen: within(pair.seen), known: within(pair.known), ..*pair }).collect();
    pairs.sort_by(|a, b| odds(&belief, b).total_cmp(&odds(&belief, a)));

    let mut outcomes: Vec<(f64, Vec<Pair>)> = vec![(0.0, Vec::new())];
    for opening in &pairs {
        let is_tried =
            outcomes.iter().flat_map(|it| &it.1).any(|it| (it.seen, it.known) == (opening.seen, opening.known));
        if !is_tried && outcomes.len() <= OPENINGS {
            outcomes.push(follow(belief.clone(), pairs.clone(), *opening));
        }
    }
    let chosen = outcomes.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1;
    chosen.into_iter().map(|pair| Pair { seen: places[pair.seen / 2], known: places[pair.known / 2], ..pair }).collect()
}

/// The logarithm of the odds that they are one rock and not two.
fn odds(belief: &Gaussian, pair: &Pair) -> f64 {
    belief.gap(pair.known, pair.seen).log_density() - CROWD.ln() + pair.resemblance
}

/// Takes the opening, and then the best pair that is left, until none is better than even.
fn follow(mut belief: Gaussian, mut left: Vec<Pair>, opening: Pair) -> (f64, Vec<Pair>) {
    let mut total = 0.0;
    let mut taken = Vec::new();
    let mut next = Some((odds(&belief, &opening), opening));
    while let Some((gain, pair)) = next {
        belief.tie(pair.known, pair.seen);
        total += gain;
        taken.push(pair);
        left.retain(|other| other.seen != pair.seen && other.known != pair.known);
        next = left
            .iter()
            .map(|pair| (odds(&belief, pair), *pair))
            .filter(|it| it.0 > 0.0)
            .max_by(|a, b| a.0.total_cmp(&b.0));
    }
    (total, taken)
}
