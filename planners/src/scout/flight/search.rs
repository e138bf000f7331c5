//! Chooses which candidate pictures the scout helicopter takes. A picture's gain is the variance that it removes from
//! the rover's predicted error. The search runs greedy insertion, then exchanges of pictures, and then branch and
//! bound, which finds the optimal tour unless it reaches its work limit.

use super::{
    Airspace,
    gains::{Candidate, Gains},
};
use crate::scout::{Picture, profile::RouteProfile};

/// The number of route samples that the exchanges may visit, and that the branch and bound may visit after them. Work
/// is counted and not timed, so that plans do not depend on the machine.
const MAX_WORK: usize = 10_000_000;
/// The work of computing a flight time, for each picture in the tour.
const WORK_PER_STOP: usize = 30;
/// A gain counts only if it exceeds this fraction of the prior's variance.
const MIN_GAIN: f64 = 1e-9;
/// A greedy search divides each gain by 1 + weight x seconds. One search is run for each of these weights.
const TIME_WEIGHTS: [f64; 3] = [0.0, 0.2, 1.0];

/// The tour of up to `max_pictures` that leaves the least variance, in the order to fly it.
pub(super) fn best(
    profile: &RouteProfile,
    pictures: Vec<Picture>,
    airspace: &Airspace,
    max_pictures: usize,
) -> Vec<Picture> {
    let mut prior = Gains::new(profile);
    let min_gain = MIN_GAIN * prior.variance;
    let candidates: Vec<_> = pictures.into_iter().map(|picture| Candidate::new(profile, picture)).collect();
    let ranked = rank(candidates.iter().map(|candidate| Scored { gain: prior.gain(candidate), candidate }), min_gain);

    let empty = Tour { chosen: Vec::new(), order: Vec::new(), gains: prior };
    let mut search = Search { airspace, max_pictures, min_gain, ranked: &ranked, best: empty.clone(), work: 0 };
    search.fill_greedily(&empty);
    search.exchange(&empty);
    search.work = 0;
    search.branch_and_bound(&empty, &ranked);
    search.best.order
}

/// A candidate with its gain for some tour. That is an upper bound on its gain for any tour with more pictures.
#[derive(Clone, Copy)]
struct Scored<'a> {
    gain: f64,
    candidate: &'a Candidate,
}

/// Keeps the candidates that gain more than `min_gain`, with the best first.
fn rank<'a>(scored: impl Iterator<Item = Scored<'a>>, min_gain: f64) -> Vec<Scored<'a>> {
    let mut ranked: Vec<_> = scored.filter(|scored| scored.gain > min_gain).collect();
    ranked.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    ranked
}

#[derive(Clone)]
struct Tour<'a> {
    chosen: Vec<&'a Candidate>,
    /// The chosen candidates' pictures, in an order that can be flown.
    order: Vec<Picture>,
    gains: Gains<'a>,
}

struct Search<'a> {
    airspace: &'a Airspace,
    max_pictures: usize,
    min_gain: f64,
    /// All the candidates, ranked by their gains with no other picture.
    ranked: &'a [Scored<'a>],
    best: Tour<'a>,
    work: usize,
}

impl<'a> Search<'a> {
    /// Returns a tour with one more candidate, and keeps it if it is the best so far.
    fn extend(&mut self, tour: &Tour<'a>, candidate: &'a Candidate, order: Vec<Picture>) -> Tour<'a> {
        self.work += 4 * tour.gains.work();
        let chosen = tour.chosen.iter().copied().chain([candidate]).collect();
        let tour = Tour { chosen, order: self.airspace.reorder(order), gains: tour.gains.clone().after([candidate]) };
        if tour.gains.variance < self.best.gains.variance - self.min_gain {
            self.best = tour.clone();
        }
        tour
    }

    fn gain(&mut self, gains: &mut Gains<'a>, candidate: &Candidate) -> f64 {
        self.work += candidate.work();
        gains.gain(candidate)
    }

    fn try_insert(&mut self, tour: &Tour<'a>, candidate: &Candidate) -> Option<Vec<Picture>> {
        let order = self.airspace.try_insert(&tour.order, candidate.picture);
        // A failure costs more, because the tour is reordered before it is given up.
        let stops = tour.order.len() + 1;
        self.work += WORK_PER_STOP * if order.is_some() { stops } else { stops << stops.min(5) };
        order
    }

    /// Fills a tour with the largest gains. It then repeats with the largest gains per second of flight, which is
    /// better when time is short.
    fn fill_greedily(&mut self, start: &Tour<'a>) {
        for time_weight in TIME_WEIGHTS {
            let mut tour = start.clone();
            while tour.chosen.len() < self.max_pictures
                && let Some((candidate, order)) = self.best_insertion(&tour, time_weight)
            {
                tour = self.extend(&tour, candidate, order);
            }
        }
    }

    /// The candidate that adds most to a tour, and the tour's order with it.
    fn best_insertion(&mut self, tour: &Tour<'a>, time_weight: f64) -> Option<(&'a Candidate, Vec<Picture>)> {
        let mut gains = tour.gains.clone();
        let mut best_value = self.min_gain;
        let mut best = None;
        for &Scored { gain: bound, candidate } in self.ranked {
            if bound <= best_value {
                break;
            }
            let gain = self.gain(&mut gains, candidate);
            if gain <= best_value {
                continue;
            }

            let (_, seconds) = self.airspace.cheapest_insertion(&tour.order, candidate.picture);
            self.work += WORK_PER_STOP * tour.order.len();
            let value = gain / (1.0 + time_weight * seconds.max(0.0));
            if value > best_value
                && let Some(order) = self.try_insert(tour, candidate)
            {
                best_value = value;
                best = Some((candidate, order));
            }
        }
        best
    }

    /// Removes each picture of the best tour, and each two in a row, and fills the tour again. It starts over after
    /// each improvement.
    fn exchange(&mut self, empty: &Tour<'a>) {
        loop {
            let Tour { chosen, order, gains } = self.best.clone();
            for removed in order.windows(1).chain(order.windows(2)) {
                if self.work > MAX_WORK || self.best.gains.variance < gains.variance {
                    break;
                }
                let chosen: Vec<_> = chosen.iter().copied().filter(|kept| !removed.contains(&kept.picture)).collect();
                let order = order.iter().copied().filter(|picture| !removed.contains(picture)).collect();
                self.fill_greedily(&Tour { gains: empty.gains.clone().after(chosen.iter().copied()), chosen, order });
            }
            if self.best.gains.variance >= gains.variance {
                return;
            }
        }
    }

    /// Tries the tour with each subset of `ranked`, which are scored for that tour. The bound is that no subset gains
    /// more than the sum of its members' gains.
    fn branch_and_bound(&mut self, tour: &Tour<'a>, ranked: &[Scored<'a>]) {
        let pictures_left = self.max_pictures - tour.chosen.len();
        for (index, &Scored { candidate, .. }) in ranked.iter().enumerate() {
            let bound: f64 = ranked[index..].iter().take(pictures_left).map(|scored| scored.gain).sum();
            if self.work > MAX_WORK || tour.gains.variance - bound >= self.best.gains.variance - self.min_gain {
                return;
            }
            let Some(order) = self.try_insert(tour, candidate) else { continue };
            let mut longer = self.extend(tour, candidate, order);

            if pictures_left > 1 {
                // A candidate is not worth scoring if it could not beat the best tour, even with the best of the
                // others.
                let rest = &ranked[index + 1..];
                let from_others = (pictures_left - 2) as f64 * rest.first().map_or(0.0, |scored| scored.gain);
                let needed = (longer.gains.variance - self.best.gains.variance - from_others).max(self.min_gain);

                let promising = rest.iter().take_while(|scored| scored.gain > needed);
                let rescored =
                    promising.map(|old| Scored { gain: self.gain(&mut longer.gains, old.candidate), ..*old });
                let rest = rank(rescored, needed);
                self.branch_and_bound(&longer, &rest);
            }
        }
    }
}
