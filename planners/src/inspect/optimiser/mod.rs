//! Optimises the inspection vehicle's path by sequential convex steps within a trust region, as in TrajOpt (Schulman et
//! al., 2014). The path is a series of vehicle poses ("states"), and a segment's contacts are the obstacle points near
//! it. Lengths "in clearances" are multiples of the minimum distance to an obstacle.

mod banded;
mod convex;
mod costs;
#[cfg(test)]
mod tests;

use viewcast_core::{Cloud, Pose3, wrap_angle};
use viewcast_engine::{
    EngineError,
    visibility::{Sight, VisibilityScorer},
};

use self::{convex::VARIABLES, costs::Costs};
use super::{
    InspectSettings,
    space::{FreeSpace, Vec3, nearest_on_segment, path_length, point_along},
};

/// Only this many segments are optimised. The rest of a long path stays as it is until the vehicle comes nearer.
const MAX_SEGMENTS: usize = 40;
/// The trust region's maximum radius on each axis, in clearances. No segment can then jump right through a wall.
const MAX_TRUST_RADIUS: f64 = 0.75;
/// The number of nearby points that are kept for each segment. With the nearest alone, a segment would bounce between
/// the walls of a passage.
const MAX_CONTACTS: usize = 6;
/// The optimiser has converged when a step is predicted to save less than this many clearances of length.
const MIN_IMPROVEMENT: f64 = 2e-3;

/// The objectives (points to inspect) that the path should keep in view. A view point is a sample point in a sensor's
/// field of view.
pub(super) struct VisibilityTerm<'a> {
    pub scorer: &'a mut VisibilityScorer,
    pub objectives: &'a Cloud,
    /// An objective that is farther than this from a sensor's view point does not attract it.
    pub max_attraction: f64,
}

pub(super) struct Optimiser<'a> {
    pub space: FreeSpace<'a>,
    pub settings: &'a InspectSettings,
    /// The vehicle's direction at the path's start.
    pub facing: Vec3,
    pub visibility: Option<VisibilityTerm<'a>>,
}

impl Optimiser<'_> {
    /// Returns a better path with the same ends. It may breach the clearance, if `initial` did.
    pub fn improve(&mut self, initial: &[Vec3]) -> Result<Vec<Vec3>, EngineError> {
        let full_length = path_length(initial);
        let optimised_length = full_length.min(MAX_SEGMENTS as f64 * self.settings.spacing);
        let (cut, next) = point_along(initial, optimised_length);
        let tail = if optimised_length < full_length { &initial[next..] } else { &[] };

        let mut states = self.states_along(initial, optimised_length);
        let last = states.len() - 1;
        states[last].position = if tail.is_empty() { initial[initial.len() - 1] } else { cut }.into();
        let states = self.minimise(states)?;

        let mut path = vec![initial[0]];
        path.extend(states[1..].iter().map(|state| self.space.clamp_height(state.position.into())));
        path.extend(tail);
        Ok(path)
    }

    fn minimise(&mut self, mut states: Vec<Pose3>) -> Result<Vec<Pose3>, EngineError> {
        let clearance = self.space.clearance;
        let mut radius = MAX_TRUST_RADIUS * clearance;
        let mut damping = 0.1;
        let mut contacts = vec![Vec::new(); states.len() - 1];
        self.update_contacts(&states, &mut contacts);
        let mut sights = self.sights(&states)?;

        for _ in 0..self.settings.iterations {
            let model = self.costs(&contacts).model(&states, &sights);
            let Some(step) = model.step(radius, clearance, &mut damping) else { break };
            let predicted_gain = model.initial_value() - model.value(&step);
            if predicted_gain < MIN_IMPROVEMENT * clearance {
                break;
            }

            let trial: Vec<_> = states.iter().zip(step.as_chunks().0).map(|(state, step)| moved(state, step)).collect();
            let trial_sights = self.sights(&trial)?;
            self.update_contacts(&trial, &mut contacts);

            // Both paths are judged with the contacts that the trial has found.
            let costs = self.costs(&contacts);
            let gain =
                costs.model(&states, &sights).initial_value() - costs.model(&trial, &trial_sights).initial_value();
            if gain > 0.1 * predicted_gain {
                states = trial;
                sights = trial_sights;
            }

            let scale = if gain > 0.4 * predicted_gain { 2.0 } else { 0.5 };
            radius = (scale * radius).min(MAX_TRUST_RADIUS * clearance);
            damping /= scale * scale;
        }
        Ok(states)
    }

    /// Spaces states evenly over the first `length` metres of a path. Each faces the next, and their yaws are
    /// unwrapped.
    fn states_along(&self, path: &[Vec3], length: f64) -> Vec<Pose3> {
        let segments = ((length / self.settings.spacing).round() as usize).max(2);
        let positions: Vec<_> =
            (0..=segments).map(|segment| point_along(path, length * segment as f64 / segments as f64).0).collect();

        let mut yaw = self.facing.y.atan2(self.facing.x);
        let state = |index: usize| {
            let segment = index.min(segments - 1);
            let state = Pose3::facing(positions[index].into(), (positions[segment + 1] - positions[segment]).into());
            yaw += wrap_angle(state.yaw - yaw);
            Pose3 { yaw, ..state }
        };
        (0..=segments).map(state).collect()
    }

    /// Adds to each segment's contacts the known point nearest to it, if one step could bring that too close.
    fn update_contacts(&self, states: &[Pose3], contacts: &mut [Vec<Vec3>]) {
        let downstream = self.space.drift.try_normalize(0.0).unwrap_or_default();
        let limit = MAX_TRUST_RADIUS * self.space.clearance + self.space.desired_clearance(downstream);

        for ([state, next], points) in states.array_windows().zip(contacts) {
            let from = Vec3::from(state.position);
            let to = Vec3::from(next.position);
            if let Some((point, _)) = self.space.known.nearest(from, to, limit)
                && !points.contains(&point)
            {
                let gap = |point: &Vec3| (nearest_on_segment(from, to, *point) - point).norm();
                points.push(point);
                points.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
                points.truncate(MAX_CONTACTS);
            }
        }
    }

    fn sights(&mut self, states: &[Pose3]) -> Result<Vec<Sight>, EngineError> {
        match &mut self.visibility {
            Some(visibility) => visibility.scorer.sights(states, visibility.objectives, &mut ()),
            None => Ok(Vec::new()),
        }
    }

    fn costs<'a>(&'a self, contacts: &'a [Vec<Vec3>]) -> Costs<'a> {
        let (objectives, max_attraction) = match &self.visibility {
            Some(visibility) => (visibility.objectives.points(), visibility.max_attraction),
            None => (&[][..], 0.0),
        };
        Costs { space: self.space, settings: self.settings, facing: self.facing, contacts, objectives, max_attraction }
    }
}

fn moved(state: &Pose3, &[x, y, z, yaw, pitch]: &[f64; VARIABLES]) -> Pose3 {
    let position = (Vec3::from(state.position) + Vec3::new(x, y, z)).into();
    Pose3 { position, yaw: state.yaw + yaw, pitch: state.pitch + pitch, roll: 0.0 }
}
