//! The inspection planner, which takes in range scans and returns collision-checked paths that keep a structure in
//! view. It commands no device. An objective is a point to inspect, a standoff is a sensor's preferred viewing
//! distance, and the clearance is the minimum distance from the vehicle to an obstacle.

use viewcast_core::{InvalidInput, Pose3, SensorModel, Transform};
use viewcast_engine::{Backend, Engine, EngineError};
use viewcast_hal::Scan;

use super::{
    InspectSettings, Mission, Mode,
    escape::{find_escape, nearest_clear},
    obstacles::ObstacleMap,
    pathfinder::{Pathfinder, Request},
    scan_history::ScanHistory,
    selector::ObjectiveSelector,
    space::{Vec3, voxel},
};
use crate::PlanError;

/// The maximum distance from the vehicle to the goal, in metres.
const MAX_GOAL_DISTANCE: f64 = 1e5;
/// A point counts as inspected when it is seen from within this many standoffs.
const MAX_INSPECTION_RANGE: f64 = 1.5;
/// An objective supplied by the mission counts as seen if it lies up to this many standoffs behind a surface, as the
/// centroid of a curved piece does.
const MAX_OBJECTIVE_DEPTH: f64 = 0.2;
/// A path may end this far from the goal, as a fraction of the goal's tolerance.
const MAX_GOAL_SHIFT: f64 = 0.7;
/// This many of the positions that earlier plans started from are kept, as ways out of a tight spot.
const TRAIL_LENGTH: usize = 64;

/// Plans from what scans have shown, and takes all other space to be empty.
pub struct Planner {
    pub(super) settings: InspectSettings,
    /// The sensors that the mode uses.
    sensors: Vec<SensorModel>,
    /// The number of sensors, used or not.
    sensor_count: usize,
    pub(super) goal: Vec3,
    pub(super) obstacles: ObstacleMap,
    pub(super) scan_history: ScanHistory,
    /// Chooses what to inspect. It is `None` in `Mode::Nav`, which has no objectives.
    selector: Option<ObjectiveSelector>,
    pathfinder: Pathfinder,
    trail: Vec<Vec3>,
}

/// A path that has been checked against the obstacle map. That map keeps one point per voxel, whose side is a fifteenth
/// of the clearance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The waypoints from the vehicle to the goal. The vehicle faces each in turn, and goes straight to it.
    pub waypoints: Vec<[f64; 3]>,
    /// The objectives that the path is intended to see.
    pub objectives: Vec<[f64; 3]>,
    /// If the path starts too close to an obstacle, the smaller clearance that its first segment keeps as it leads
    /// away.
    pub escape: Option<f64>,
    /// Whether the optimiser was stuck, and RRT-Connect gave it a new initial path.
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
        settings.validate()?;
        mission.validate()?;
        for (index, sensor) in sensors.iter().enumerate() {
            sensor.validate().map_err(|error| error.at(index))?;
        }
        let used = settings.mode.used(sensors);
        if settings.mode == Mode::Mono && used.iter().all(|sensor| sensor.standoff.is_none()) {
            return Err(
                InvalidInput::new("sensors", "must start with one that has a standoff, in the mode mono").into()
            );
        }

        let selector = match settings.mode {
            Mode::Nav => None,
            Mode::Mono | Mode::Dual => Some(ObjectiveSelector::new(engine, used, mission, settings)?),
        };
        let mut planner = Self {
            sensors: used.into(),
            sensor_count: sensors.len(),
            goal: mission.goal.into(),
            obstacles: ObstacleMap::new(mission.heights, settings),
            scan_history: ScanHistory::new(used, settings.clearance),
            selector,
            pathfinder: Pathfinder::new(settings.seed, !mission.known.points().is_empty()),
            trail: Vec::new(),
            settings: settings.clone(),
        };

        // Nearby points are added together, as they are from a scan, so that the path checker can skip most of them.
        let mut known: Vec<Vec3> = mission.known.points().iter().map(|&point| point.into()).collect();
        known.sort_by_cached_key(|&point| voxel(point, 4.0 * settings.clearance));
        for point in known {
            planner.add(point, Vec3::zeros(), false);
        }
        Ok(planner)
    }

    /// Takes in a scan from the sensor with that index, unless the mode leaves that sensor out.
    pub fn observe(&mut self, sensor: usize, scan: &Scan) -> Result<(), InvalidInput> {
        InvalidInput::check("the sensor's number", sensor as f64, 0.0..=self.sensor_count as f64 - 1.0)?;
        scan.pose.validate("the scan's pose")?;
        let Some(&SensorModel { mount, standoff, .. }) = self.sensors.get(sensor) else { return Ok(()) };

        let world_from_sensor = Transform::from(scan.pose) * mount.into();
        let sensor_position = Vec3::from(world_from_sensor.translation);
        let max_range = MAX_INSPECTION_RANGE * standoff.unwrap_or(0.0);
        for &point in scan.points.points() {
            let position = Vec3::from(world_from_sensor.apply(point));
            self.add(position, sensor_position - position, Vec3::from(point).norm() < max_range);
        }
        self.scan_history.add(sensor, scan);

        if let Some(ObjectiveSelector { targets, .. }) = &mut self.selector {
            let max_depth = max_range * MAX_OBJECTIVE_DEPTH / MAX_INSPECTION_RANGE;
            targets.mark_seen(|position| {
                self.scan_history.range_in_last_scan(position, max_depth).is_some_and(|range| range < max_range)
            });
        }
        Ok(())
    }

    fn add(&mut self, position: Vec3, to_sensor: Vec3, is_near: bool) {
        self.obstacles.add(position);
        if let Some(ObjectiveSelector { targets, .. }) = &mut self.selector {
            targets.add(position, to_sensor, is_near);
        }
    }

    /// Whether a plan still keeps the clearance from every known point.
    pub fn is_safe(&self, plan: &Plan) -> bool {
        self.obstacles.is_path_safe(&plan.waypoints, plan.escape)
    }

    /// For each of the mission's own objectives, whether a sensor has had it in view at close range.
    pub fn objectives_seen(&self) -> Vec<bool> {
        self.selector
            .iter()
            .flat_map(|selector| selector.targets.given.iter().flatten())
            .map(|given| given.is_seen)
            .collect()
    }

    /// The backend that currently computes the visibility scores. [`Mode::Nav`] has none, and so runs on the CPU.
    pub fn backend(&self) -> Backend {
        self.selector.as_ref().map_or(Backend::Cpu, |selector| selector.scorer.backend())
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.selector.as_ref()?.scorer.gpu_fault()
    }

    /// Plans a path from where the vehicle is. It starts from the last path where it can.
    pub fn plan(&mut self, pose: Pose3) -> Result<Plan, PlanError> {
        pose.validate("start")?;
        let here = Vec3::from(pose.position);
        let end = self.path_end(here)?;
        let space = self.obstacles.space();

        // A vehicle that is too close to an obstacle first goes straight out, and the rest is planned from there.
        let mut start = here;
        let mut facing = self.direction_of_travel(pose);
        let mut escape = None;
        if !space.known.is_clear(here, here, space.clearance) {
            let (exit, clearance) = find_escape(space, here, pose.forward().into(), &self.trail)
                .ok_or_else(|| infeasible("clearance", "is not kept here, and no straight way leads out".into()))?;
            start = exit;
            facing = (exit - here).normalize();
            escape = Some(clearance);
        }

        let settings = &self.settings;
        let request = Request { obstacles: &self.obstacles, settings, start, facing, end };
        let mut tour = None;
        let mut objectives = Vec::new();
        if let Some(selector) = &mut self.selector {
            let selection = selector.select(space, start, facing, settings)?;
            tour = self.pathfinder.find_tour(&request, &selection, selector)?;
            if tour.is_some() {
                objectives = selection.objectives.points().into();
            }
        }
        let path = match tour {
            Some(path) => path,
            None => self.pathfinder.find_direct(&request)?.ok_or_else(|| no_path(settings))?,
        };

        let mut waypoints: Vec<[f64; 3]> = path.waypoints.into_iter().map(Into::into).collect();
        if escape.is_some() {
            waypoints.insert(0, pose.position);
        }
        // This is the only check of the escape, and of a path from RRT-Connect that the optimiser could not improve.
        if !self.obstacles.is_path_safe(&waypoints, escape) {
            return Err(infeasible("clearance", "is not kept by the best path that was found".into()));
        }

        self.trail.drain(..self.trail.len().saturating_sub(TRAIL_LENGTH));
        self.trail.push(here);
        Ok(Plan { waypoints, objectives, escape, was_restarted: path.was_restarted })
    }

    /// A vehicle often faces away from its path, to counter the current or to scan unseen water. Planning from that
    /// heading would make it veer, so the last path's direction is used if it is close.
    fn direction_of_travel(&self, pose: Pose3) -> Vec3 {
        let forward = Vec3::from(pose.forward());
        let rest = self.pathfinder.rest_of_last(pose.position.into());
        let tangent = rest.get(1).and_then(|next| (next - rest[0]).try_normalize(1e-9));
        tangent.filter(|tangent| tangent.dot(&forward) > 0.5).unwrap_or(forward)
    }

    /// The distance in metres. It is an error if the goal is too far to plan for.
    pub(super) fn distance_to_goal(&self, here: Vec3) -> Result<f64, InvalidInput> {
        let distance = (self.goal - here).norm();
        InvalidInput::check("the distance to the goal", distance, 0.0..=MAX_GOAL_DISTANCE)?;
        Ok(distance)
    }

    /// The goal, or a point within its tolerance if noise has put a known point too near to it.
    fn path_end(&self, here: Vec3) -> Result<Vec3, PlanError> {
        self.distance_to_goal(here)?;
        let space = self.obstacles.space();
        if space.clamp_height(self.goal) != self.goal {
            return Err(infeasible("heights", format!("leave out the goal, which is at z = {}", self.goal.z)));
        }

        nearest_clear(space, self.goal, MAX_GOAL_SHIFT * self.settings.goal_tolerance).ok_or_else(|| {
            let distance = space.known.distance(self.goal, self.goal, space.clearance);
            infeasible("clearance", format!("is not kept at the goal, which is {distance:.2} m from a known point"))
        })
    }
}

fn no_path(settings: &InspectSettings) -> PlanError {
    let slope = settings.steepest.to_degrees();
    infeasible("clearance", format!("leaves no way to the goal that was found, at slopes of up to {slope:.0} degrees"))
}

pub(super) fn infeasible(limit: &'static str, reason: String) -> PlanError {
    PlanError::Infeasible { limit, reason }
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Planner").field("goal", &self.goal).finish_non_exhaustive()
    }
}
