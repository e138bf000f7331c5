//! Selects which objectives (points of the structure) the inspection vehicle looks at next. It spreads the travel
//! budget for detours over the whole way to the goal.

use viewcast_core::{Cloud, SensorModel};
use viewcast_engine::{Engine, visibility::VisibilityScorer};

use super::{
    InspectSettings, Mission,
    optimiser::VisibilityTerm,
    space::{FreeSpace, Vec3},
    targets::{Key, Targets},
    tour::{Tour, TourSearch, targets_in},
};
use crate::PlanError;

/// A metre of detour costs at least this, however much of the budget is spare.
const MIN_DETOUR_COST: f64 = 0.25;
/// Each plan deducts at least this many times `InspectSettings::spacing` from its first target's travel budget, even if
/// the vehicle stood still.
const MIN_CHARGE: f64 = 0.25;

pub(super) struct ObjectiveSelector {
    pub targets: Targets,
    pub scorer: VisibilityScorer,
    /// The point on each sensor's axis at its standoff (preferred viewing distance).
    axes: Vec<Vec3>,
    /// The smallest of the sensors' standoffs.
    standoff: f64,
    goal: Vec3,
    /// Where the last selection was made, and the metres of travel that were then left in the budget.
    last: Option<(Vec3, f64)>,
    /// The first target of the last tour.
    current_target: Option<Key>,
}

#[derive(Default)]
pub(super) struct Selection {
    /// The targets to visit, in order, with their viewpoints.
    pub stops: Vec<(Key, Vec3)>,
    /// Every objective that the path through them comes near.
    pub objectives: Cloud,
}

impl ObjectiveSelector {
    pub fn new(
        engine: &Engine,
        sensors: &[SensorModel],
        mission: &Mission,
        settings: &InspectSettings,
    ) -> Result<Self, PlanError> {
        let axes = sensors.iter().map(|sensor| sensor.view_points([1; 3])).collect::<Result<Vec<_>, _>>()?;
        Ok(Self {
            targets: Targets::new(mission.objectives.as_ref(), settings),
            scorer: VisibilityScorer::new(engine, sensors, settings.samples)?,
            axes: axes.concat().into_iter().map(Vec3::from).collect(),
            standoff: sensors.iter().filter_map(|sensor| sensor.standoff).fold(f64::INFINITY, f64::min),
            goal: mission.goal.into(),
            last: None,
            current_target: None,
        })
    }

    pub fn select(
        &mut self,
        space: FreeSpace<'_>,
        start: Vec3,
        facing: Vec3,
        settings: &InspectSettings,
    ) -> Result<Selection, PlanError> {
        let to_goal = (self.goal - start).norm();
        let (last_position, last_budget) = self.last.unwrap_or((start, settings.detour * to_goal));
        let travelled = (start - last_position).norm();
        let budget = last_budget - travelled;
        self.last = Some((start, budget));

        // The mission's own objectives are exempt from the budget.
        let has_given_objectives = self.targets.given.is_some();
        let (detour_cost, max_detour) = if has_given_objectives {
            (1.0, f64::INFINITY)
        } else {
            let spare = budget - to_goal;
            if spare <= 0.0 {
                return Ok(Selection::default());
            }
            // Detours cost more when the budget goes faster than the goal comes nearer, so that some is left for the
            // end.
            let expected_spare = (settings.detour - 1.0) * to_goal;
            ((expected_spare / spare).powi(2).max(MIN_DETOUR_COST), spare)
        };
        let search = TourSearch {
            space,
            axes: &self.axes,
            standoff: self.standoff,
            start,
            facing,
            goal: self.goal,
            detour_cost,
            max_detour,
            allows_blocked_segments: has_given_objectives,
            current_target: self.current_target,
        };

        let candidates = self.targets.candidates(start, settings)?.into_iter();
        let viewable = candidates.filter_map(|target| search.viewpoint(&target).map(|viewpoint| (target, viewpoint)));
        let (targets, viewpoints): (Vec<_>, Vec<_>) = viewable.take(settings.max_objectives).unzip();
        let Tour { stops, covered, .. } = search.best(&targets, &viewpoints, &mut self.scorer)?;

        self.current_target = stops.first().map(|&(first, _)| targets[first].key);
        if let Some(&(first, viewpoint)) = stops.first() {
            let distance = travelled.max(MIN_CHARGE * settings.spacing);
            self.targets.charge(&targets[first], start, distance, space.allows(start, viewpoint), settings);
        }

        let objectives = targets_in(covered, &targets).map(|target| target.position.into());
        Ok(Selection {
            stops: stops.into_iter().map(|(target, viewpoint)| (targets[target].key, viewpoint)).collect(),
            objectives: Cloud::new(objectives.collect())?,
        })
    }

    /// The optimiser's visibility term. An objective attracts a sensor's sample point from as far away as the standoff.
    pub fn visibility<'a>(&'a mut self, objectives: &'a Cloud) -> VisibilityTerm<'a> {
        VisibilityTerm { scorer: &mut self.scorer, objectives, max_attraction: self.standoff }
    }
}
