//! Chooses which targets the inspection vehicle visits, and in what order, by a beam search. A viewpoint is a vehicle
//! position from which a sensor sees a target, and a standoff is a sensor's preferred viewing distance.
//!
//! The path optimiser's visibility cost (Xanthidis et al., Eq. 1) only pulls a path towards targets that are
//! already near it. So the optimiser starts from the tour of viewpoints that sees most for its length.

use std::f64::consts::TAU;

use viewcast_core::{Cloud, Pose3, Transform};
use viewcast_engine::{EngineError, visibility::VisibilityScorer};

use super::{
    space::{FreeSpace, Vec3, angle_between},
    targets::{Key, Target},
};

/// The number of headings that are tried for a viewpoint.
const HEADINGS: usize = 8;
/// A viewpoint is joined to this many of the nearest others.
const NEIGHBOURS: usize = 8;
const MAX_STOPS: usize = 6;
/// The number of tours that are kept for each number of stops.
const BEAM_WIDTH: usize = 48;
/// At most this many vehicle poses are scored along one segment.
const MAX_STATES: usize = 16;
/// A segment covers a target if a sample point in a sensor's field of view passes within this many standoffs of it.
const COVERAGE_RADIUS: f64 = 0.6;
/// A radian of turning costs as much as this many standoffs of travel.
const TURN_COST: f64 = 0.5;
/// Another target must save this many standoffs of travel to replace the current one.
const HYSTERESIS: f64 = 0.5;
/// A vehicle may be this many standoffs behind a target's surface, and still see it.
const MAX_DEPTH_BEHIND: f64 = 0.25;
/// A blocked segment counts as this many times as long, where it is allowed at all.
const BLOCKED_LENGTH_FACTOR: f64 = 1.5;

pub(super) struct TourSearch<'a> {
    pub space: FreeSpace<'a>,
    /// The point on each sensor's axis at its standoff, in the vehicle's frame.
    pub axes: &'a [Vec3],
    pub standoff: f64,
    pub start: Vec3,
    pub facing: Vec3,
    pub goal: Vec3,
    /// The cost of each metre beyond the straight distance to the goal.
    pub detour_cost: f64,
    /// The maximum detour, in metres.
    pub max_detour: f64,
    /// Whether a tour may have a blocked segment, and leave RRT-Connect to find the way round.
    pub allows_blocked_segments: bool,
    /// The target that the vehicle is heading for.
    pub current_target: Option<Key>,
}

#[derive(Clone, Default)]
pub(super) struct Tour {
    /// Each target's index, and its viewpoint.
    pub stops: Vec<(usize, Vec3)>,
    /// A bit mask of the targets that the tour covers.
    pub covered: u64,
    length: f64,
    /// The total worth of the covered targets, in metres of travel.
    gain: f64,
    /// The gain, less the cost of the detour.
    value: f64,
}

/// A straight move to a target's viewpoint.
struct Segment {
    target: usize,
    viewpoint: Vec3,
    length: f64,
    covered: u64,
}

/// The targets whose bits are set in `mask`.
pub(super) fn targets_in(mask: u64, targets: &[Target]) -> impl Iterator<Item = &Target> {
    targets.iter().enumerate().filter(move |(index, _)| mask >> index & 1 == 1).map(|(_, target)| target)
}

impl TourSearch<'_> {
    /// The best tour. It has no stops if no target is worth its detour.
    pub fn best(
        &self,
        targets: &[Target],
        viewpoints: &[Vec3],
        scorer: &mut VisibilityScorer,
    ) -> Result<Tour, EngineError> {
        let segments = self.segments(targets, viewpoints, scorer)?;
        let mut best = Tour::default();
        best.value = self.value(&best);

        let mut beam = vec![best.clone()];
        for _ in 0..MAX_STOPS {
            let mut longer = Vec::new();
            for tour in &beam {
                let origin = tour.stops.last().map_or(targets.len(), |&(target, _)| target);
                longer.extend(segments[origin].iter().filter_map(|segment| self.extended(tour, segment, targets)));
            }
            longer.sort_by(|a, b| b.value.total_cmp(&a.value));
            longer.truncate(BEAM_WIDTH);

            if let Some(first) = longer.first()
                && first.value > best.value
            {
                best = first.clone();
            }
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

    /// How much farther it is to the goal by a tour than in a straight line.
    fn detour(&self, tour: &Tour) -> f64 {
        let (position, facing) = self.end(tour);
        let to_goal = self.goal - position;
        let rest = to_goal.norm() + TURN_COST * self.standoff * angle_between(facing, to_goal);
        tour.length + rest - (self.goal - self.start).norm()
    }

    fn value(&self, tour: &Tour) -> f64 {
        tour.gain - self.detour_cost * self.detour(tour)
    }

    /// A tour with one more stop, unless it covers that target already or would be too long.
    fn extended(&self, tour: &Tour, segment: &Segment, targets: &[Target]) -> Option<Tour> {
        if tour.covered >> segment.target & 1 == 1 {
            return None;
        }

        let newly_covered = segment.covered & !tour.covered;
        let gain: f64 = targets_in(newly_covered, targets).map(|target| target.worth).sum();
        let keeps_target = tour.stops.is_empty() && self.current_target == Some(targets[segment.target].key);
        let bonus = if keeps_target { HYSTERESIS * self.standoff * self.detour_cost } else { 0.0 };

        let (position, facing) = self.end(tour);
        let mut longer = Tour {
            stops: [&tour.stops[..], &[(segment.target, segment.viewpoint)]].concat(),
            covered: tour.covered | newly_covered,
            length: tour.length
                + segment.length
                + TURN_COST * self.standoff * angle_between(facing, segment.viewpoint - position),
            gain: tour.gain + gain + bonus,
            value: 0.0,
        };
        longer.value = self.value(&longer);
        (self.detour(&longer) <= self.max_detour).then_some(longer)
    }

    /// The segments that leave each target's viewpoint, and last those that leave the start. The engine scores the
    /// states along all of them in one batch.
    fn segments(
        &self,
        targets: &[Target],
        viewpoints: &[Vec3],
        scorer: &mut VisibilityScorer,
    ) -> Result<Vec<Vec<Segment>>, EngineError> {
        let mut segments: Vec<Vec<Segment>> = Vec::new();
        let mut states = Vec::new();
        // For each state, the indices of its segment in `segments`.
        let mut owners = Vec::new();

        for (origin, &from) in viewpoints.iter().chain([&self.start]).enumerate() {
            let mut others: Vec<_> = viewpoints.iter().copied().enumerate().filter(|stop| stop.0 != origin).collect();
            others.sort_by(|a, b| (a.1 - from).norm_squared().total_cmp(&(b.1 - from).norm_squared()));
            if origin < viewpoints.len() {
                others.truncate(NEIGHBOURS);
            }

            let mut leaving = Vec::new();
            for (target, viewpoint) in others {
                let length = (viewpoint - from).norm();
                let segment = Segment { target, viewpoint, length, covered: 1 << target };
                if self.space.allows(from, viewpoint) {
                    states.extend(self.states_along(from, viewpoint));
                    owners.resize(states.len(), (origin, leaving.len()));
                    leaving.push(segment);
                } else if self.allows_blocked_segments {
                    leaving.push(Segment { length: BLOCKED_LENGTH_FACTOR * length, ..segment });
                }
            }
            segments.push(leaving);
        }
        if states.is_empty() {
            return Ok(segments);
        }

        let objectives = Cloud::new(targets.iter().map(|target| target.position.into()).collect())?;
        let sights = scorer.sights(&states, &objectives, &mut ())?;
        for ((sight, state), (origin, segment)) in sights.iter().zip(&states).zip(owners) {
            let is_covered = sight.distance <= COVERAGE_RADIUS * self.standoff
                && self.is_on_visible_side(&targets[sight.objective], state.position.into());
            segments[origin][segment].covered |= u64::from(is_covered) << sight.objective;
        }
        Ok(segments)
    }

    /// Evenly spaced states along a segment, after its start.
    fn states_along(&self, from: Vec3, to: Vec3) -> impl Iterator<Item = Pose3> {
        let direction = to - from;
        let count = ((2.0 * direction.norm() / (COVERAGE_RADIUS * self.standoff)).ceil() as usize).min(MAX_STATES);
        (1..=count)
            .map(move |index| Pose3::facing(from.lerp(&to, index as f64 / count as f64).into(), direction.into()))
    }

    /// Eq. 1 ignores occlusion, so the side that a target is seen from is checked here.
    fn is_on_visible_side(&self, target: &Target, from: Vec3) -> bool {
        target.visible_side.dot(&(from - target.position)) > -MAX_DEPTH_BEHIND * self.standoff
    }

    /// Of the positions from which a level vehicle has a target on a sensor's axis, the one with the most free space.
    pub fn viewpoint(&self, target: &Target) -> Option<Vec3> {
        let mut best_score = f64::NEG_INFINITY;
        let mut best = None;
        for axis in self.axes {
            // The heading makes no difference to a sensor that looks straight up or down.
            let headings = if axis.xy().norm() < 0.1 * axis.norm() { 1 } else { HEADINGS };
            for heading in 0..headings {
                let yaw = TAU * heading as f64 / HEADINGS as f64;
                let world_from_body = Transform::from(Pose3 { yaw, ..Pose3::default() });
                let offset = Vec3::from(world_from_body.apply((*axis).into()));
                let position = self.space.clamp_height(target.position - offset);
                if !self.is_on_visible_side(target, position) {
                    continue;
                }

                let clearance =
                    self.space.known.distance(position, position, self.standoff.max(1.5 * self.space.clearance));
                let in_front = target.visible_side.dot(&(position - target.position));
                // A tie goes to the position nearest the vehicle, from which the target is approached head on.
                let score = clearance + 0.5 * in_front - 0.01 * (position - self.start).norm();
                if clearance >= 1.2 * self.space.clearance && score > best_score {
                    best_score = score;
                    best = Some(position);
                }
            }
        }
        best
    }
}
