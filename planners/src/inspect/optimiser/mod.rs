//! Sequential convex steps within a trust region, as in TrajOpt (Schulman et al., 2014), over the paper's costs.

mod banded;
mod convex;
mod costs;
#[cfg(test)]
mod tests;

use viewcast_core::{Cloud, Pose3, shorter_way};
use viewcast_engine::{
    EngineError,
    visibility::{Sight, VisibilityScorer},
};

use self::{convex::VARIABLES, costs::Costs};
use super::{
    InspectSettings,
    space::{Space, Vec3, along, nearest_on_leg, path_length},
};

/// Only so many legs are optimised. The rest of a long path stays as it is until the vehicle comes nearer.
const MAX_LEGS: usize = 40;
/// The trust region's greatest radius on each axis, in clearances. No leg can then jump through a wall and land clear.
const WIDEST: f64 = 0.75;
/// Near points that are kept for each leg. With the nearest alone, a leg would bounce between the walls of a passage.
const CONTACTS: usize = 6;
/// A step that promises less than this many clearances of length is not worth taking.
const SETTLED: f64 = 2e-3;

/// What should be seen.
pub(super) struct Aim<'a> {
    pub scorer: &'a mut VisibilityScorer,
    pub objectives: &'a Cloud,
    /// Metres beyond which an objective does not draw a view point.
    pub reach: f64,
}

pub(super) struct Optimiser<'a> {
    pub space: Space<'a>,
    pub settings: &'a InspectSettings,
    /// The vehicle's direction at the path's start.
    pub facing: Vec3,
    pub aim: Option<Aim<'a>>,
}

impl Optimiser<'_> {
    /// A better path with the same ends. It may lie within the clearance, if `start` did.
    pub fn improve(&mut self, start: &[Vec3]) -> Result<Vec<Vec3>, EngineError> {
        let clearance = self.space.clearance;
        let spacing = self.settings.spacing;
        let covered = path_length(start).min(MAX_LEGS as f64 * spacing);
        let mut states = self.states_along(start, covered);
        let (end, next) = along(start, covered);
        let tail = if covered < path_length(start) { &start[next..] } else { &[] };
        let last = states.len() - 1;
        states[last].position = if tail.is_empty() { start[start.len() - 1] } else { end }.into();

        let mut contacts = vec![Vec::new(); last];
        let mut radius = WIDEST * clearance;
        let mut damping = 0.1;
        self.touch(&states, &mut contacts);
        let mut sights = self.sights(&states)?;
        for _ in 0..self.settings.iterations {
            let model = self.costs(&contacts).model(&states, &sights);
            let Some(step) = model.step(radius, clearance, &mut damping) else { break };
            let promised = model.value_at_rest() - model.value(&step);
            if promised < SETTLED * clearance {
                break;
            }
            let trial: Vec<_> = states.iter().zip(step.as_chunks().0).map(|(state, step)| moved(state, step)).collect();
            let trial_sights = self.sights(&trial)?;
            self.touch(&trial, &mut contacts);
            // Both are judged with the points that the trial has found.
            let [before, after] = [(&states, &sights), (&trial, &trial_sights)]
                .map(|(states, sights)| self.costs(&contacts).model(states, sights).value_at_rest());
            if before - after > 0.1 * promised {
                states = trial;
                sights = trial_sights;
            }
            let scale = if before - after > 0.4 * promised { 2.0 } else { 0.5 };
            radius = (scale * radius).min(WIDEST * clearance);
            damping = damping / (scale * scale);
        }
        let places = states[1..].iter().map(|state| self.space.within_heights(state.position.into()));
        Ok([start[0]].into_iter().chain(places).chain(tail.iter().copied()).collect())
    }

    /// Evenly spaced over `covered` metres, each facing the next, with no jump in yaw.
    fn states_along(&self, path: &[Vec3], covered: f64) -> Vec<Pose3> {
        let legs = ((covered / self.settings.spacing).round() as usize).max(2);
        let places: Vec<_> = (0..=legs).map(|leg| along(path, covered * leg as f64 / legs as f64).0).collect();
        let mut yaw = self.facing.y.atan2(self.facing.x);
        let state = |at: usize| {
            let leg = at.min(legs - 1);
            let state = Pose3::facing(places[at].into(), (places[leg + 1] - places[leg]).into());
            yaw += shorter_way(state.yaw - yaw);
            Pose3 { yaw, ..state }
        };
        (0..=legs).map(state).collect()
    }

    fn touch(&self, states: &[Pose3], contacts: &mut [Vec<Vec3>]) {
        let limit =
            WIDEST * self.space.clearance + self.space.room(self.space.drift.try_normalize(0.0).unwrap_or_default());
        for (leg, own) in states.windows(2).zip(contacts) {
            let [from, to] = [leg[0], leg[1]].map(|state| Vec3::from(state.position));
            let Some((point, _)) = self.space.known.nearest(from, to, limit).filter(|(it, _)| !own.contains(it)) else {
                continue;
            };
            let gap = |point: &Vec3| (nearest_on_leg(from, to, *point) - point).norm();
            own.push(point);
            own.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
            own.truncate(CONTACTS);
        }
    }

    fn sights(&mut self, states: &[Pose3]) -> Result<Vec<Sight>, EngineError> {
        self.aim.as_mut().map_or(Ok(Vec::new()), |aim| aim.scorer.sights(states, aim.objectives, &mut ()))
    }

    fn costs<'a>(&'a self, contacts: &'a [Vec<Vec3>]) -> Costs<'a> {
        let (objectives, reach) = self.aim.as_ref().map_or((&[][..], 0.0), |aim| (aim.objectives.points(), aim.reach));
        Costs { space: self.space, settings: self.settings, facing: self.facing, contacts, objectives, reach }
    }
}

fn moved(state: &Pose3, &[x, y, z, yaw, pitch]: &[f64; VARIABLES]) -> Pose3 {
    let position = (Vec3::from(state.position) + Vec3::new(x, y, z)).into();
    Pose3 { position, yaw: state.yaw + yaw, pitch: state.pitch + pitch, roll: 0.0 }
}
