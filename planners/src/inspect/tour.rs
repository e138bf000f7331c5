//! Which targets to make for, and in what order. Eq. 1 only draws a path to what is already near it, so the optimiser
//! is started on the way through viewpoints that sees most for its length.

use std::f64::consts::TAU;

use viewcast_core::{Cloud, Pose3, Transform};
use viewcast_engine::{EngineError, visibility::VisibilityScorer};

use super::{
    space::{Space, Vec3, turn},
    targets::{Key, Target},
};

const HEADINGS: usize = 8;
/// Legs from each viewpoint, stops in a tour, and tours that are kept at each length.
const NEIGHBOURS: usize = 8;
const STOPS: usize = 6;
const BEAM: usize = 48;
/// States along one leg.
const MAX_STATES: usize = 16;
/// In standoffs: how near a view point must pass to count, the travel that a radian of turning counts as, and the gain
/// that it takes to drop the target in hand.
const COVERED: f64 = 0.6;
const TURN: f64 = 0.5;
const LOYALTY: f64 = 0.5;
/// Standoffs that a vehicle may be behind a target, and still see it.
const BEHIND: f64 = 0.25;
/// A leg that is not clear counts as this many times as long, where it counts at all.
const BLOCKED: f64 = 1.5;

pub(super) struct Tours<'a> {
    pub space: Space<'a>,
    /// The point on each sensor's axis at its standoff, in the body's frame.
    pub axes: &'a [Vec3],
    pub standoff: f64,
    pub start: Vec3,
    pub facing: Vec3,
    pub goal: Vec3,
    /// What a metre more than the straight way costs, and the most such metres.
    pub price: f64,
    pub slack: f64,
    /// Whether a leg may be left for the sampler to find.
    pub may_go_round: bool,
    pub in_hand: Option<Key>,
}

#[derive(Clone, Default)]
pub(super) struct Tour {
    /// Each target's number, and its viewpoint.
    pub stops: Vec<(usize, Vec3)>,
    /// A bit for each target that it comes near to.
    pub covered: u64,
    length: f64,
    gain: f64,
    value: f64,
}

struct Leg {
    to: (usize, Vec3),
    length: f64,
    covered: u64,
}

impl Tours<'_> {
    /// It has no stops if none is worth its way.
    pub fn best(
        &self,
        targets: &[Target],
        viewpoints: &[Vec3],
        scorer: &mut VisibilityScorer,
    ) -> Result<Tour, EngineError> {
        let legs = self.legs(targets, viewpoints, scorer)?;
        let mut best = Tour::default();
        best.value = self.value(&best);
        let mut beam = vec![best.clone()];
        for _ in 0..STOPS {
            let from = |tour: &Tour| &legs[tour.stops.last().map_or(targets.len(), |stop| stop.0)];
            let longer =
                beam.iter().flat_map(|tour| from(tour).iter().filter_map(move |leg| self.extended(tour, leg, targets)));
            let mut longer: Vec<Tour> = longer.collect();
            longer.sort_by(|a, b| b.value.total_cmp(&a.value));
            longer.truncate(BEAM);
            best = longer.first().filter(|tour| tour.value > best.value).cloned().unwrap_or(best);
            beam = longer;
        }
        Ok(best)
    }

    /// Where a tour ends, and its direction there.
    fn end(&self, tour: &Tour) -> (Vec3, Vec3) {
        match tour.stops[..] {
            [] => (self.start, self.facing),
            [(_, only)] => (only, only - self.start),
            [.., (_, before), (_, last)] => (last, last - before),
        }
    }

    fn excess(&self, tour: &Tour) -> f64 {
        let (place, facing) = self.end(tour);
        let home = (self.goal - place).norm() + TURN * self.standoff * turn(facing, self.goal - place);
        tour.length + home - (self.goal - self.start).norm()
    }

    fn value(&self, tour: &Tour) -> f64 {
        tour.gain - self.price * self.excess(tour)
    }

    fn extended(&self, tour: &Tour, leg: &Leg, targets: &[Target]) -> Option<Tour> {
        if tour.covered >> leg.to.0 & 1 == 1 {
            return None;
        }
        let (place, facing) = self.end(tour);
        let new = leg.covered & !tour.covered;
        let gain: f64 = targets.iter().enumerate().filter(|(at, _)| new >> at & 1 == 1).map(|(_, it)| it.worth).sum();
        let is_loyal = tour.stops.is_empty() && self.in_hand == Some(targets[leg.to.0].key);
        let mut longer = Tour {
            stops: [&tour.stops[..], &[leg.to]].concat(),
            covered: tour.covered | new,
            length: tour.length + leg.length + TURN * self.standoff * turn(facing, leg.to.1 - place),
            gain: tour.gain + gain + if is_loyal { LOYALTY * self.standoff * self.price } else { 0.0 },
            value: 0.0,
        };
        longer.value = self.value(&longer);
        (self.excess(&longer) <= self.slack).then_some(longer)
    }

    /// From each target's viewpoint, and last from the start. The engine scores the states along all of them at once.
    fn legs(
        &self,
        targets: &[Target],
        viewpoints: &[Vec3],
        scorer: &mut VisibilityScorer,
    ) -> Result<Vec<Vec<Leg>>, EngineError> {
        let stops: Vec<_> = viewpoints.iter().copied().enumerate().collect();
        let mut legs = Vec::new();
        let mut states = Vec::new();
        let mut owners = Vec::new();
        legs.resize_with(targets.len() + 1, Vec::new);
        for &(origin, from) in stops.iter().chain([&(targets.len(), self.start)]) {
            let mut others: Vec<_> = stops.iter().filter(|stop| stop.0 != origin).collect();
            others.sort_by(|a, b| (a.1 - from).norm_squared().total_cmp(&(b.1 - from).norm_squared()));
            others.truncate(if origin == targets.len() { stops.len() } else { NEIGHBOURS });
            for &(target, to) in others {
                let length = (to - from).norm();
                let is_clear = self.space.allows(from, to);
                if is_clear {
                    let count = ((2.0 * length / (COVERED * self.standoff)).ceil() as usize).min(MAX_STATES);
                    let state =
                        |at: usize| Pose3::facing(from.lerp(&to, at as f64 / count as f64).into(), (to - from).into());
                    states.extend((1..=count).map(state));
                    owners.resize(states.len(), (origin, legs[origin].len()));
                }
                if is_clear || self.may_go_round {
                    let length = if is_clear { length } else { BLOCKED * length };
                    legs[origin].push(Leg { to: (target, to), length, covered: 1 << target });
                }
            }
        }
        if !states.is_empty() {
            let objectives = Cloud::new(targets.iter().map(|target| target.place.into()).collect())?;
            for ((sight, state), (origin, leg)) in
                scorer.sights(&states, &objectives, &mut ())?.iter().zip(&states).zip(owners)
            {
                let is_seen = sight.distance <= COVERED * self.standoff
                    && self.is_open(&targets[sight.objective], state.position.into());
                legs[origin][leg].covered |= u64::from(is_seen) << sight.objective;
            }
        }
        Ok(legs)
    }

    /// Eq. 1 knows of nothing that hides an objective, so the side that it is seen from is checked here.
    fn is_open(&self, target: &Target, from: Vec3) -> bool {
        target.open.dot(&(from - target.place)) > -BEHIND * self.standoff
    }

    /// Of the places from which a level vehicle has it on a sensor's axis, the one most in the open.
    pub fn viewpoint(&self, target: &Target) -> Option<Vec3> {
        let mut best = (f64::NEG_INFINITY, None);
        for axis in self.axes {
            let headings = if axis.xy().norm() < 0.1 * axis.norm() { 1 } else { HEADINGS };
            for heading in 0..headings {
                let turned = Transform::from(Pose3 { yaw: TAU * heading as f64 / HEADINGS as f64, ..Pose3::default() });
                let place = self.space.within_heights(target.place - Vec3::from(turned.apply((*axis).into())));
                if !self.is_open(target, place) {
                    continue;
                }
                let room = self.space.known.distance(place, place, self.standoff.max(1.5 * self.space.clearance));
                // Of equals, the nearest, from which it is approached head on.
                let merit = room + 0.5 * target.open.dot(&(place - target.place)) - 0.01 * (place - self.start).norm();
                if room >= 1.2 * self.space.clearance && merit > best.0 {
                    best = (merit, Some(place));
                }
            }
        }
        best.1
    }
}
