use viewcast_core::{InvalidInput, Pose3, SensorModel, Transform};
use viewcast_engine::{Backend, Engine, EngineError};
use viewcast_hal::Scan;

use super::{
    InspectSettings, Mission, Mode,
    escape::{nearest_clear, way_out},
    obstacles::ObstacleMap,
    pathfinder::{Pathfinder, Request},
    scan_history::ScanHistory,
    seeker::Seeker,
    space::{Vec3, cell},
};
use crate::PlanError;

/// Metres from the vehicle to the goal.
const FARTHEST: f64 = 1e5;
/// Standoffs within which a point counts as inspected.
const NEAR: f64 = 1.5;
/// Standoffs that a given objective may lie behind a surface, as the centroid of a curved piece does, and count as
/// seen.
const SUNKEN: f64 = 0.2;
/// The share of the goal's tolerance by which a path's end may be moved.
const END_SHIFT: f64 = 0.7;
/// Places of earlier plans that are kept, as ways out.
const TRAIL: usize = 64;

/// Plans from what scans have shown, and takes all other space to be empty.
pub struct Planner {
    settings: InspectSettings,
    /// Those that the mode uses.
    sensors: Vec<SensorModel>,
    all_sensors: usize,
    goal: Vec3,
    pub(super) obstacles: ObstacleMap,
    pub(super) scan_history: ScanHistory,
    seeker: Option<Seeker>,
    pathfinder: Pathfinder,
    trail: Vec<Vec3>,
}

/// A path that has been checked against the map, which keeps one point of each cube of a fifteenth of the clearance.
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
        let used = settings.mode.used(sensors);
        if settings.mode == Mode::Mono && used.iter().all(|sensor| sensor.standoff.is_none()) {
            return Err(
                InvalidInput::new("sensors", "must start with one that has a standoff, in the mode mono").into()
            );
        }
        let mut planner = Self {
            sensors: used.into(),
            all_sensors: sensors.len(),
            goal: mission.goal.into(),
            obstacles: ObstacleMap::new(mission.heights, settings),
            scan_history: ScanHistory::new(used, settings.clearance),
            seeker: (settings.mode != Mode::Nav).then(|| Seeker::new(engine, used, mission, settings)).transpose()?,
            pathfinder: Pathfinder::new(settings.seed, !mission.known.points().is_empty()),
            trail: Vec::new(),
            settings: settings.clone(),
        };
        // In order of place, as scans come, since the checker passes over runs of points that lie together.
        let mut known: Vec<Vec3> = mission.known.points().iter().map(|&point| point.into()).collect();
        known.sort_by_cached_key(|&point| cell(point, 4.0 * settings.clearance));
        known.into_iter().for_each(|point| planner.add(point, Vec3::zeros(), false));
        Ok(planner)
    }

    /// Takes in a scan by the sensor of that number, unless the mode leaves that sensor out.
    pub fn observe(&mut self, sensor: usize, scan: &Scan) -> Result<(), InvalidInput> {
        InvalidInput::check("the sensor's number", sensor as f64, 0.0..=self.all_sensors as f64 - 1.0)?;
        scan.pose.validate("the scan's pose")?;
        let Some(&SensorModel { mount, standoff, .. }) = self.sensors.get(sensor) else { return Ok(()) };
        let world_from_sensor = Transform::from(scan.pose) * mount.into();
        let near = NEAR * standoff.unwrap_or(0.0);
        for &point in scan.points.points() {
            let place = Vec3::from(world_from_sensor.apply(point));
            self.add(place, Vec3::from(world_from_sensor.translation) - place, Vec3::from(point).norm() < near);
        }
        self.scan_history.remember(sensor, scan);
        if let Some(Seeker { targets, .. }) = &mut self.seeker {
            targets.tick_off(|place| {
                self.scan_history.newly_shows(place, near * SUNKEN / NEAR).is_some_and(|range| range < near)
            });
        }
        Ok(())
    }

    fn add(&mut self, place: Vec3, to_sensor: Vec3, is_near: bool) {
        self.obstacles.add(place);
        if let Some(Seeker { targets, .. }) = &mut self.seeker {
            targets.add(place, to_sensor, is_near);
        }
    }

    /// Whether a plan still keeps the clearance, by all that is now known.
    pub fn is_safe(&self, plan: &Plan) -> bool {
        self.obstacles.is_path_safe(&plan.waypoints, plan.escape)
    }

    /// For each of the mission's own objectives, whether a sensor has had it in view from near by.
    pub fn objectives_seen(&self) -> Vec<bool> {
        self.seeker.iter().flat_map(|seeker| seeker.targets.given.iter().flatten()).map(|given| given.is_seen).collect()
    }

    /// Where its scores are computed now. [`Mode::Nav`] has none, and so runs on the CPU.
    pub fn backend(&self) -> Backend {
        self.seeker.as_ref().map_or(Backend::Cpu, |seeker| seeker.scorer.backend())
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.seeker.as_ref()?.scorer.gpu_fault()
    }

    /// A path from where the vehicle now is. It starts from the last one where it can.
    pub fn plan(&mut self, pose: Pose3) -> Result<Plan, PlanError> {
        pose.validate("start")?;
        let here = Vec3::from(pose.position);
        let end = self.end(here)?;
        let space = self.obstacles.space();
        let mut start = here;
        let mut facing = self.way_of_travel(pose);
        let mut escape = None;
        if !space.known.is_clear(here, here, space.clearance) {
            let (out, kept) = way_out(space, here, pose.forward().into(), &self.trail)
                .ok_or_else(|| infeasible("clearance", "is not kept here, and no straight way leads out".into()))?;
            start = out;
            facing = (out - here).normalize();
            escape = Some(kept);
        }
        let settings = &self.settings;
        let obstacles = &self.obstacles;
        let pathfinder = &mut self.pathfinder;
        let request = Request { obstacles, settings, start, facing, end };
        let mut toured = None;
        if let Some(seeker) = &mut self.seeker {
            let choice = seeker.choose(space, start, facing, settings)?;
            toured = pathfinder.touring(&request, &choice, seeker)?.map(|path| (path, choice.objectives));
        }
        let ((path, was_restarted), objectives) = match toured {
            Some((path, objectives)) => ((path, false), objectives.points().into()),
            None => (pathfinder.direct(&request)?.ok_or_else(|| no_way(settings))?, Vec::new()),
        };
        let waypoints: Vec<[f64; 3]> = escape.map(|_| &here).into_iter().chain(&path).map(|&it| it.into()).collect();
        if !self.obstacles.is_path_safe(&waypoints, escape) {
            return Err(infeasible("clearance", "is not kept by the best path that was found".into()));
        }
        self.trail.drain(..self.trail.len().saturating_sub(TRAIL));
        self.trail.push(here);
        Ok(Plan { waypoints, objectives, escape, was_restarted })
    }

    /// A vehicle that follows a path faces off it, into the current or for a look. Planning from that would make it
    /// veer.
    fn way_of_travel(&self, pose: Pose3) -> Vec3 {
        let forward = Vec3::from(pose.forward());
        let rest = self.pathfinder.rest_of_last(pose.position.into());
        let tangent = rest.get(1).and_then(|next| (next - rest[0]).try_normalize(1e-9));
        tangent.filter(|tangent| tangent.dot(&forward) > 0.5).unwrap_or(forward)
    }

    /// In metres. It refuses a goal that is too far to plan for.
    pub(super) fn distance_to_goal(&self, here: Vec3) -> Result<f64, InvalidInput> {
        let metres = (self.goal - here).norm();
        InvalidInput::check("the distance to the goal", metres, 0.0..=FARTHEST).and(Ok(metres))
    }

    /// The goal, or a place within its tolerance if noise has put a known point too near.
    fn end(&self, here: Vec3) -> Result<Vec3, PlanError> {
        self.distance_to_goal(here)?;
        let space = self.obstacles.space();
        if space.within_heights(self.goal) != self.goal {
            return Err(infeasible("heights", format!("leave out the goal, which is at z = {}", self.goal.z)));
        }
        nearest_clear(space, self.goal, END_SHIFT * self.settings.goal_tolerance).ok_or_else(|| {
            let metres = space.known.distance(self.goal, self.goal, space.clearance);
            infeasible("clearance", format!("is not kept at the goal, which is {metres:.2} m from a known point"))
        })
    }
}

fn no_way(settings: &InspectSettings) -> PlanError {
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
