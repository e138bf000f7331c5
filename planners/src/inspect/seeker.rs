//! Chooses what to look at next, and paces the detours that this costs.

use viewcast_core::{Cloud, SensorModel};
use viewcast_engine::{Engine, visibility::VisibilityScorer};

use super::{
    InspectSettings, Mission,
    optimiser::Aim,
    space::{Space, Vec3},
    targets::{Key, Targets},
    tour::{Tour, Tours},
};
use crate::PlanError;

/// The least that a metre of detour costs, however much slack there is.
const MIN_PRICE: f64 = 0.25;
/// Spacings that a plan is charged for though the vehicle stood still.
const MIN_CHARGE: f64 = 0.25;

pub(super) struct Seeker {
    pub targets: Targets,
    pub scorer: VisibilityScorer,
    /// The point on each sensor's axis at its standoff, and the least standoff.
    axes: Vec<Vec3>,
    standoff: f64,
    goal: Vec3,
    /// Where the last choice was made, and the metres of travel that were left for found objectives.
    last: Option<(Vec3, f64)>,
    in_hand: Option<Key>,
}

#[derive(Default)]
pub(super) struct Choice {
    /// Viewpoints, in order.
    pub stops: Vec<(Key, Vec3)>,
    /// All that the way through them comes near.
    pub objectives: Cloud,
}

impl Seeker {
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
            in_hand: None,
        })
    }

    pub fn choose(
        &mut self,
        space: Space<'_>,
        start: Vec3,
        facing: Vec3,
        settings: &InspectSettings,
    ) -> Result<Choice, PlanError> {
        let straight = (self.goal - start).norm();
        let (before, allowance) = self.last.unwrap_or((start, settings.detour * straight));
        let travelled = (start - before).norm();
        self.last = Some((start, allowance - travelled));
        // Metres are dear when the slack goes faster than the way is covered, so that some is left for its end.
        let slack = allowance - travelled - straight;
        let due = (settings.detour - 1.0) * straight;
        let (price, slack, may_go_round) = match self.targets.given {
            Some(_) => (1.0, f64::INFINITY, true),
            None if slack <= 0.0 => return Ok(Choice::default()),
            None => ((due / slack).powi(2).max(MIN_PRICE), slack, false),
        };
        let tours = Tours {
            space,
            axes: &self.axes,
            standoff: self.standoff,
            start,
            facing,
            goal: self.goal,
            price,
            slack,
            may_go_round,
            in_hand: self.in_hand,
        };
        let near = self.targets.near(start, settings)?.into_iter();
        let near = near.filter_map(|target| tours.viewpoint(&target).map(|place| (target, place)));
        let (near, viewpoints): (Vec<_>, Vec<_>) = near.take(settings.max_objectives).unzip();
        let Tour { stops, covered, .. } = tours.best(&near, &viewpoints, &mut self.scorer)?;
        self.in_hand = stops.first().map(|&(first, viewpoint)| {
            let metres = travelled.max(MIN_CHARGE * settings.spacing);
            self.targets.charge(&near[first], start, metres, space.allows(start, viewpoint), settings);
            near[first].key
        });
        let objectives =
            near.iter().enumerate().filter(|(at, _)| covered >> at & 1 == 1).map(|(_, it)| it.place.into());
        Ok(Choice {
            stops: stops.into_iter().map(|(target, place)| (near[target].key, place)).collect(),
            objectives: Cloud::new(objectives.collect())?,
        })
    }

    /// An objective draws a view point from as far away as the standoff.
    pub fn aim<'a>(&'a mut self, objectives: &'a Cloud) -> Aim<'a> {
        Aim { scorer: &mut self.scorer, objectives, reach: self.standoff }
    }
}
