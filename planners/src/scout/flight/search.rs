//! Chooses the pictures: greedy insertion, then exchanges, and then branch and bound, which ends on the very best tour
//! unless its work runs out.

use super::{
    Airspace,
    gains::{Candidate, Gains},
};
use crate::scout::{Picture, profile::Profile};

/// Samples that the exchanges may visit, and then the branching. A count, so that plans do not hang on the machine.
const WORK: usize = 10_000_000;
/// What a look at the airspace costs for each picture in the tour, in samples.
const TOUR_WORK: usize = 30;
/// The share of the prior's variance that counts as a gain.
const MIN_GAIN: f64 = 1e-9;

pub(super) fn best(profile: &Profile, pictures: Vec<Picture>, airspace: &Airspace, most: usize) -> Vec<Picture> {
    let mut prior = Gains::new(profile);
    let least = MIN_GAIN * prior.variance;
    let candidates: Vec<_> = pictures.into_iter().map(|picture| Candidate::new(profile, picture)).collect();
    let mut alone: Vec<Offer<'_>> = candidates.iter().map(|it| (prior.of(it), it)).filter(|it| it.0 > least).collect();
    alone.sort_by(|a, b| b.0.total_cmp(&a.0));
    let empty = Tour { chosen: Vec::new(), order: Vec::new(), gains: prior };
    let mut search = Search { airspace, most, least, alone: &alone, best: empty.clone(), work: 0 };
    search.fill(&empty);
    search.exchange(&empty);
    search.work = 0;
    search.branch(&empty, &alone);
    search.best.order
}

/// A candidate with its gain, or with a bound on that.
type Offer<'a> = (f64, &'a Candidate);

#[derive(Clone)]
struct Tour<'a> {
    chosen: Vec<&'a Candidate>,
    /// Their pictures, in an order that can be flown.
    order: Vec<Picture>,
    gains: Gains<'a>,
}

struct Search<'a> {
    airspace: &'a Airspace,
    most: usize,
    least: f64,
    /// By their gains with no other picture, from the greatest.
    alone: &'a [Offer<'a>],
    best: Tour<'a>,
    work: usize,
}

impl<'a> Search<'a> {
    fn extended(&mut self, tour: &Tour<'a>, candidate: &'a Candidate, order: Vec<Picture>) -> Tour<'a> {
        self.work += 4 * tour.gains.work(None);
        let chosen = tour.chosen.iter().copied().chain([candidate]).collect();
        let tour = Tour { chosen, order: self.airspace.ordered(order), gains: tour.gains.clone().after([candidate]) };
        if tour.gains.variance < self.best.gains.variance - self.least {
            self.best = tour.clone();
        }
        tour
    }

    fn gain(&mut self, gains: &mut Gains<'a>, candidate: &Candidate) -> f64 {
        self.work += gains.work(Some(candidate));
        gains.of(candidate)
    }

    fn with(&mut self, tour: &Tour<'a>, candidate: &Candidate) -> Option<Vec<Picture>> {
        let order = self.airspace.with(&tour.order, candidate.picture);
        let stops = tour.order.len() + 1;
        self.work += TOUR_WORK * if order.is_some() { stops } else { stops << stops.min(5) };
        order
    }

    /// Adds the greatest gains; and again the greatest gains for their time, which is better when time binds.
    fn fill(&mut self, start: &Tour<'a>) {
        for seconds_count in [0.0, 0.2, 1.0] {
            let mut tour = start.clone();
            while tour.chosen.len() < self.most {
                let mut most_worth = self.least;
                let mut next = None;
                let mut gains = tour.gains.clone();
                for &(bound, candidate) in self.alone {
                    if bound <= most_worth {
                        break;
                    }
                    let gain = self.gain(&mut gains, candidate);
                    if gain > most_worth {
                        let worth = gain
                            / (1.0
                                + seconds_count
                                    * self.airspace.cheapest_gap(&tour.order, candidate.picture).1.max(0.0));
                        self.work += TOUR_WORK * tour.order.len();
                        if worth > most_worth
                            && let Some(order) = self.with(&tour, candidate)
                        {
                            most_worth = worth;
                            next = Some((candidate, order));
                        }
                    }
                }
                let Some((candidate, order)) = next else { break };
                tour = self.extended(&tour, candidate, order);
            }
        }
    }

    /// Takes out each picture, and each two in a row, and fills the tour again.
    fn exchange(&mut self, empty: &Tour<'a>) {
        loop {
            let Tour { chosen, order, gains } = self.best.clone();
            for out in order.windows(1).chain(order.windows(2)) {
                if self.work > WORK || self.best.gains.variance < gains.variance {
                    break;
                }
                let chosen: Vec<_> = chosen.iter().copied().filter(|it| !out.contains(&it.picture)).collect();
                let order = order.iter().copied().filter(|picture| !out.contains(picture)).collect();
                self.fill(&Tour { gains: empty.gains.clone().after(chosen.iter().copied()), chosen, order });
            }
            if self.best.gains.variance >= gains.variance {
                return;
            }
        }
    }

    /// Tries the tour with each set of `offers`, whose gains are beside it and fall. No set gains more than their sum.
    fn branch(&mut self, tour: &Tour<'a>, offers: &[Offer<'a>]) {
        let room = self.most - tour.chosen.len();
        for (index, &(_, candidate)) in offers.iter().enumerate() {
            let bound: f64 = offers[index..].iter().take(room).map(|offer| offer.0).sum();
            if self.work > WORK || tour.gains.variance - bound >= self.best.gains.variance - self.least {
                return;
            }
            let Some(order) = self.with(tour, candidate) else { continue };
            let mut longer = self.extended(tour, candidate, order);
            if room > 1 {
                // One that cannot make up the difference, even with the greatest others, is not worth scoring.
                let others = (room - 2) as f64 * offers.get(index + 1).map_or(0.0, |offer| offer.0);
                let needed = (longer.gains.variance - self.best.gains.variance - others).max(self.least);
                let hopeful = offers[index + 1..].iter().take_while(|offer| offer.0 > needed);
                let scored = hopeful.map(|&(_, next)| (self.gain(&mut longer.gains, next), next));
                let mut rest: Vec<_> = scored.filter(|offer| offer.0 > needed).collect();
                rest.sort_by(|a, b| b.0.total_cmp(&a.0));
                self.branch(&longer, &rest);
            }
        }
    }
}
