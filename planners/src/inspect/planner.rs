use rand::{SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::{Cloud, InvalidInput, Pose3, SensorModel, Transform};
use viewcast_engine::{Engine, EngineError, visibility::VisibilityScorer};
use viewcast_hal::Scan;

use super::{
    InspectSettings, Mission, Mode,
    escape::way_out,
    lookout::Lookout,
    optimiser::{Aim, Optimiser},
    sampler::Sampler,
    settings::FARTHEST,
    space::{Place, beyond, cell, rest_from, share_along},
    surroundings::Surroundings,
    targets::{Key, Targets},
    tour::{Tour, Tours},
};
use crate::PlanError;

/// In standoffs: the range from which a point counts as inspected, and the reach of an objective's pull.
const NEAR: f64 = 1.5;
const REACH: f64 = 1.0;
/// Ways that the sampler finds: for the first plan, for a later one, and for what lies beyond a tour.
const TRIES: [usize; 3] = [48, 6, 1];
/// Places of earlier plans that are kept, as ways out.
const TRAIL: usize = 64;

/// Plans from what scans have shown, and takes all other space to be empty.
pub struct Planner {
    settings: InspectSettings,
    /// Those that the mode uses.
    sensors: Vec<SensorModel>,
    all_sensors: usize,
    goal: Place,
    pub(super) surroundings: Surroundings,
    pub(super) lookout: Lookout,
    /// Neither without objectives.
    seeking: Option<(Targets, VisibilityScorer)>,
    random: Random,
    trail: Vec<Place>,
    /// Metres of travel that are left before found objectives are dropped.
    allowance: Option<f64>,
    last: Option<Last>,
}

struct Last {
    path: Vec<Place>,
    target: Option<Key>,
}

/// A path that has been checked against every known point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// From the vehicle to the goal. The vehicle faces each in turn, and goes straight to it.
    pub waypoints: Vec<[f64; 3]>,
    /// Those that it means to see.
    pub objectives: Vec<[f64; 3]>,
    /// If it starts within the clearance, the distance that its first leg keeps as it leads out.
    pub escape: Option<f64>,
    /// Whether the optimiser was stuck, and the sampler gave it a new start.
    pub was_restarted: bool,
}

impl Planner {
    /// The first of the `sensors` is the one that [`Mode::Mono`] uses.
    pub fn new(
        engine: &Engine,
        sensors: &[SensorModel],
        mission: &Mission,
        settings: &InspectSettings,
    ) -> Result<Self, PlanError> {
        settings.validate().and(mission.validate())?;
        for (number, sensor) in sensors.iter().enumerate() {
            sensor.validate().map_err(|fault| fault.at(number))?;
        }
        let used = &sensors[..if settings.mode == Mode::Mono { sensors.len().min(1) } else { sensors.len() }];
        let scorer = (settings.mode != Mode::Nav).then(|| VisibilityScorer::new(engine, used, settings.samples));
        let mut planner = Self {
            sensors: used.into(),
            all_sensors: sensors.len(),
            goal: mission.goal.into(),
            surroundings: Surroundings::new(mission.heights, settings),
            lookout: Lookout::new(used),
            seeking: scorer.transpose()?.map(|scorer| (Targets::new(mission.objectives.as_ref(), settings), scorer)),
            random: Random::seed_from_u64(settings.seed),
            trail: Vec::new(),
            allowance: None,
            last: None,
            settings: settings.clone(),
        };
        // In order of place, as scans come, since the checker passes over runs of points that lie together.
        let mut known: Vec<Place> = mission.known.points().iter().map(|&point| point.into()).collect();
        known.sort_by_cached_key(|&point| cell(point, 4.0 * settings.clearance));
        known.into_iter().for_each(|point| planner.add(point, Place::zeros(), false));
        Ok(planner)
    }

    /// Takes in a scan by the sensor of that number, unless the mode leaves that sensor out.
    pub fn observe(&mut self, sensor: usize, scan: &Scan) -> Result<(), InvalidInput> {
        InvalidInput::check("the sensor's number", sensor as f64, 0.0..=self.all_sensors as f64 - 1.0)?;
        scan.pose.validate("the scan's pose")?;
        let Some(&SensorModel { mount, standoff, .. }) = self.sensors.get(sensor) else { return Ok(()) };
        let (world_from_sensor, near) = (Transform::from(scan.pose) * mount.into(), NEAR * standoff.unwrap_or(0.0));
        for &point in scan.points.points() {
            let place = Place::from(world_from_sensor.apply(point));
            self.add(place, Place::from(world_from_sensor.translation) - place, Place::from(point).norm() < near);
        }
        self.lookout.remember(sensor, scan);
        if let Some((targets, _)) = &mut self.seeking {
            targets.tick_off(|place| self.lookout.newly_shows(place, near / 3.0).is_some_and(|range| range < near));
        }
        Ok(())
    }

    fn add(&mut self, place: Place, to_sensor: Place, is_near: bool) {
        self.surroundings.add(place);
        if let Some((targets, _)) = &mut self.seeking {
            targets.add(place, to_sensor, is_near);
        }
    }

    /// Whether a path keeps the clearance from all that is now known. `escape` is as in a [`Plan`].
    pub fn is_safe(&self, waypoints: &[[f64; 3]], escape: Option<f64>) -> bool {
        self.surroundings.passes(waypoints, escape)
    }

    /// For each of the mission's own objectives, whether a sensor has had it in view from near by.
    pub fn objectives_seen(&self) -> Vec<bool> {
        self.seeking.iter().flat_map(|(targets, _)| targets.given.iter().flatten()).map(|given| given.is_seen).collect()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.seeking.as_ref()?.1.gpu_fault()
    }

    /// A path from where the vehicle now is. It starts from the last one where it can.
    pub fn plan(&mut self, pose: Pose3) -> Result<Plan, PlanError> {
        pose.validate("start")?;
        let (here, mut facing) = (Place::from(pose.position), Place::from(pose.forward()));
        self.check_goal(here)?;
        let (space, mut start, mut escape) = (self.surroundings.space(), here, None);
        if !space.known.is_clear(here, here, space.clearance)
            || (space.within_heights(here) - here).norm() > space.clearance
        {
            let (out, kept) = way_out(space, here, facing, &self.trail)
                .ok_or_else(|| infeasible("clearance", "is not kept here, and no straight way leads out".into()))?;
            (start, facing, escape) = (out, (out - here).normalize(), Some(kept));
        }
        let (stops, objectives, target) = self.choose(here, start, facing)?;
        let (path, was_restarted) = self.path(start, facing, &stops, &objectives)?;
        let waypoints: Vec<[f64; 3]> = escape.map(|_| &here).into_iter().chain(&path).map(|&it| it.into()).collect();
        if !self.is_safe(&waypoints, escape) {
            return Err(infeasible("clearance", "is not kept by the best path that was found".into()));
        }
        self.last = Some(Last { path, target });
        self.trail.drain(..self.trail.len().saturating_sub(TRAIL));
        self.trail.push(here);
        Ok(Plan { waypoints, objectives: objectives.points().into(), escape, was_restarted })
    }

    fn check_goal(&self, here: Place) -> Result<(), PlanError> {
        InvalidInput::check("the distance to the goal", (self.goal - here).norm(), 0.0..=FARTHEST)?;
        if self.surroundings.space().within_heights(self.goal) != self.goal {
            return Err(infeasible("heights", format!("leave out the goal, which is at z = {}", self.goal.z)));
        }
        match self.surroundings.space().known.nearest(self.goal, self.goal, self.settings.clearance) {
            Some((_, metres)) => {
                Err(infeasible("clearance", format!("is not kept at the goal, {metres:.2} m from a point")))
            }
            None => Ok(()),
        }
    }

    /// The viewpoints to pass through, the objectives on that way, and the first of them.
    fn choose(
        &mut self,
        here: Place,
        start: Place,
        facing: Place,
    ) -> Result<(Vec<Place>, Cloud, Option<Key>), PlanError> {
        let Self { settings, surroundings, goal, .. } = self;
        let Some((targets, scorer)) = &mut self.seeking else { return Ok(Default::default()) };
        let (straight, travelled) = ((*goal - here).norm(), self.trail.last().map_or(0.0, |last| (here - last).norm()));
        let allowance = self.allowance.get_or_insert(settings.detour * straight);
        *allowance -= travelled;
        let in_hand = self.last.as_ref().and_then(|last| last.target);
        let near = targets.near(here, settings)?;
        let axes = self.sensors.iter().map(|sensor| sensor.view_points([1; 3])).collect::<Result<Vec<_>, _>>()?;
        let axes: Vec<Place> = axes.concat().into_iter().map(Place::from).collect();
        // Metres are dear when the slack is being spent faster than the way is covered, so that some is left for its end.
        let (slack, due) = (*allowance - straight, (settings.detour - 1.0) * straight);
        let tours = Tours {
            space: surroundings.space(),
            axes: &axes,
            standoff: standoff(&self.sensors),
            start,
            facing,
            goal: *goal,
            price: if targets.given.is_some() { 1.0 } else { (due / slack.max(1e-9)).powi(2).max(0.25) },
            slack: if targets.given.is_some() { f64::INFINITY } else { slack },
            may_go_round: targets.given.is_some(),
            in_hand,
        };
        let (near, viewpoints): (Vec<_>, Vec<_>) = near
            .into_iter()
            .filter_map(|target| tours.viewpoint(&target).map(|place| (target, place)))
            .take(settings.max_objectives)
            .unzip();
        let Tour { stops, covered, .. } = tours.best(&near, &viewpoints, scorer)?;
        let first = stops.first().map(|&(target, _)| &near[target]);
        if let Some(first) = first {
            targets.charge(first, here, travelled.max(0.25 * settings.spacing), settings);
        }
        let objectives =
            near.iter().enumerate().filter(|(at, _)| covered >> at & 1 == 1).map(|(_, it)| it.place.into());
        Ok((stops.iter().map(|stop| stop.1).collect(), Cloud::new(objectives.collect())?, first.map(|it| it.key)))
    }

    /// And whether the optimiser needed a new start.
    fn path(
        &mut self,
        start: Place,
        facing: Place,
        stops: &[Place],
        objectives: &Cloud,
    ) -> Result<(Vec<Place>, bool), PlanError> {
        let Self { settings, surroundings, goal, last, random, .. } = self;
        let space = surroundings.space();
        let aim = self.seeking.as_mut().filter(|_| !stops.is_empty());
        let aim = aim.map(|(_, scorer)| Aim { scorer, objectives, reach: REACH * standoff(&self.sensors) });
        let mut optimiser = Optimiser { space, settings, facing, aim };
        let passes = |path: &[Place]| surroundings.passes(path, None);
        let mut sampler = Sampler { space, dead_ends: Vec::new(), random };

        let warm =
            last.as_ref().filter(|last| last.target.is_none() && stops.is_empty() && !space.allows(start, *goal));
        if let Some(last) = warm {
            let rest = rest_from(&last.path, start, 3.0 * (start - last.path[0]).norm());
            let old = [vec![start], beyond(&rest, settings.spacing)].concat();
            let improved = optimiser.improve(&old)?;
            if let Some(path) = [&improved, &old].into_iter().find(|path| passes(path)) {
                return Ok((path.clone(), false));
            }
            sampler.dead_ends.extend(improved.windows(2).filter_map(|leg| {
                let (point, _) = space.known.nearest(leg[0], leg[1], space.clearance / 2.0)?;
                Some(leg[0].lerp(&leg[1], share_along(leg[0], leg[1], point)))
            }));
        }
        let tries = TRIES[if stops.is_empty() { usize::from(last.is_some()) } else { 2 }];
        let mut way = vec![start];
        for &stop in stops {
            way.extend(sampler.way(way[way.len() - 1], stop, TRIES[1]).into_iter().flatten().skip(1));
        }
        let home = sampler.way(way[way.len() - 1], *goal, tries);
        way.extend(
            &home.ok_or_else(|| infeasible("clearance", "leaves no way to the goal that could be found".into()))?[1..],
        );
        let improved = optimiser.improve(&way)?;
        Ok((if passes(&improved) { improved } else { way }, warm.is_some()))
    }
}

/// The least of those that have one.
fn standoff(sensors: &[SensorModel]) -> f64 {
    sensors.iter().filter_map(|sensor| sensor.standoff).fold(f64::INFINITY, f64::min)
}

pub(super) fn infeasible(limit: &'static str, reason: String) -> PlanError {
    PlanError::Infeasible { limit, reason }
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Planner").field("goal", &self.goal).finish_non_exhaustive()
    }
}
