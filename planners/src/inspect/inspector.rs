//! Sense, extract, replan and follow.

use std::time::{Duration, Instant};

use viewcast_core::{InvalidInput, Pose3};
use viewcast_engine::Engine;
use viewcast_hal::{DeviceError, GuardedRangeSensor, GuardedVehicle, RangeSensor, Stamped, Vehicle};

use super::{
    InspectSettings, Mission, Plan, Planner,
    follower::PathFollower,
    planner::infeasible,
    space::{Vec3, path_length, remaining_path},
};
use crate::{
    LoopError,
    loops::{Stage, insist},
};

const RETRIES: u32 = 5;
/// Clearances from its path at which the vehicle needs a new one.
const STRAYED: f64 = 0.3;
/// The default time limit: seconds, and multiples of what a straight way takes.
const BUDGET: [f64; 2] = [600.0, 10.0];

/// A vehicle on its way to a goal, which knows only what its sensors have returned.
pub struct Inspector {
    vehicle: GuardedVehicle,
    sensors: Vec<GuardedRangeSensor>,
    planner: Planner,
    follower: PathFollower,
    settings: InspectSettings,
    goal: Vec3,
    began: Duration,
    budget: f64,
    now: Stamped<Pose3>,
    ahead: Option<Ahead>,
    stage: Stage,
}

/// What is left of a plan.
struct Ahead {
    path: Vec<Vec3>,
    escape: Option<f64>,
    has_objectives: bool,
    made: f64,
}

/// One round of scans, and the course after it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Seconds from the start to its end, on the devices' clock.
    pub time: f64,
    /// Where the vehicle then reckons that it is.
    pub pose: Pose3,
    /// The points in its scans.
    pub returns: usize,
    /// The new plan, if it made one.
    pub plan: Option<Plan>,
    /// Whether a current or a knock had brought it within two thirds of the clearance of water that it had not seen.
    pub is_blind: bool,
    /// Seconds of computing, for taking in the scans, for any plan and for the course.
    pub computing: f64,
}

impl Inspector {
    /// The first of the `sensors` is the one that [`Mode::Mono`](super::Mode::Mono) uses. All of them scan in every
    /// mode. Sensors of different types go in as `Box<dyn RangeSensor>`.
    pub fn new(
        engine: &Engine,
        vehicle: impl Vehicle + 'static,
        sensors: Vec<impl RangeSensor + 'static>,
        mission: &Mission,
        settings: &InspectSettings,
    ) -> Result<Self, LoopError> {
        let mut vehicle = GuardedVehicle::new(vehicle);
        let sensors: Vec<_> = sensors.into_iter().map(GuardedRangeSensor::new).collect();
        let limits = vehicle.limits();
        let models = sensors.iter().map(RangeSensor::model).collect::<Vec<_>>();
        let planner = Planner::new(engine, &models, mission, settings)?;
        InvalidInput::check("speed", limits.speed, 1e-3..=1e3)?;
        InvalidInput::check("turn_rate", limits.turn_rate.to_degrees(), 1e-2..=1e6)?;
        InvalidInput::check("steepest", settings.steepest.to_degrees(), 0.0..=limits.pitch.to_degrees())?;
        // Farther than this between scans, and it could be inside the margin of what it has not yet seen.
        if settings.scan_period * limits.speed > settings.clearance {
            let problem =
                format!("must be under {:.3}, the time to cover the clearance", settings.clearance / limits.speed);
            return Err(InvalidInput::new("scan_period", problem).into());
        }
        let used = settings.mode.used(&models);
        let needed = 2.0 * settings.clearance;
        if mission.known.points().is_empty() && used.iter().all(|sensor| sensor.range < needed) {
            let problem = format!("must include one in use with a range of {needed} m, twice the clearance");
            return Err(InvalidInput::new("sensors", problem).into());
        }
        let patience = Duration::from_secs_f64(settings.timeout);
        let now = insist("vehicle", RETRIES, || vehicle.read(patience))?;
        let goal = Vec3::from(mission.goal);
        let straight = planner.distance_to_goal(now.value.position.into())? / limits.speed;
        Ok(Self {
            follower: PathFollower::new(
                limits,
                Duration::from_secs_f64(settings.scan_period),
                now.value.position.into(),
                settings,
            ),
            budget: settings.budget.unwrap_or(BUDGET[0] + BUDGET[1] * straight),
            settings: settings.clone(),
            began: now.time,
            ahead: None,
            stage: Stage::UnderWay,
            vehicle,
            sensors,
            planner,
            goal,
            now,
        })
    }

    /// Scans, plans if that is due, and follows the plan for one period. `None` at the goal, where the vehicle
    /// has been halted.
    pub fn step(&mut self) -> Result<Option<Step>, LoopError> {
        if let Some(ending) = self.stage.ending() {
            return ending;
        }
        let mut step = self.advance();
        if Stage::after(&step) != Stage::UnderWay {
            let patience = Duration::from_secs_f64(self.settings.timeout);
            let halted = insist("vehicle", RETRIES, || self.vehicle.halt(patience));
            step = step.and(halted.map(|()| None).map_err(Into::into));
        }
        self.stage = Stage::after(&step);
        step
    }

    /// What it knows, and what it has seen.
    pub fn planner(&self) -> &Planner {
        &self.planner
    }

    fn time(&self) -> f64 {
        self.now.time.saturating_sub(self.began).as_secs_f64()
    }

    fn advance(&mut self) -> Result<Option<Step>, LoopError> {
        let patience = Duration::from_secs_f64(self.settings.timeout);
        let scans = self.sensors.iter_mut().map(|sensor| insist("range sensor", RETRIES, || sensor.scan(patience)));
        let scans = scans.collect::<Result<Vec<_>, _>>()?;
        let started = Instant::now();
        scans.iter().enumerate().try_for_each(|(sensor, scan)| self.planner.observe(sensor, &scan.value))?;
        if let Some(scan) = scans.last().filter(|scan| scan.time > self.now.time) {
            self.now = Stamped { time: scan.time, value: scan.value.pose };
        }

        let pose = self.now.value;
        let (ahead, plan) = self.way_ahead(pose)?;
        let left = (self.goal - Vec3::from(pose.position)).norm();
        if left <= self.settings.goal_tolerance && !ahead.has_objectives {
            return Ok(None);
        } else if self.time() >= self.budget {
            let reason = format!("ran out after {:.0} s, {left:.1} m from the goal", self.time());
            return Err(infeasible("budget", reason).into());
        }
        let course =
            self.follower.course(pose, &ahead.path, self.planner.obstacles.space(), &self.planner.scan_history)?;
        let computing = started.elapsed().as_secs_f64();
        // Never tried again: the vehicle has moved meanwhile, and the course is stale.
        let now = match self.vehicle.steer(course, course.duration + patience) {
            Err(DeviceError::Dropped) => insist("vehicle", RETRIES, || self.vehicle.read(patience))?,
            outcome => outcome.map_err(|error| LoopError::Device { device: "vehicle", error })?,
        };
        let seconds = now.time.saturating_sub(self.now.time).as_secs_f64();
        self.follower.current.update(course, [pose, now.value], seconds, self.vehicle.limits().speed);
        self.planner.obstacles.drift = self.follower.drift();
        // A clock that stands still must not keep the time limit away.
        self.now = Stamped { time: now.time.max(self.now.time + course.duration / 2), ..now };
        self.ahead = Some(ahead);
        let returns = scans.iter().map(|scan| scan.value.points.points().len()).sum();
        Ok(Some(Step {
            time: self.time(),
            pose: now.value,
            returns,
            plan,
            is_blind: self.follower.is_blind,
            computing,
        }))
    }

    /// The rest of the last plan while it is fresh, near and safe, and otherwise a new one.
    fn way_ahead(&mut self, pose: Pose3) -> Result<(Ahead, Option<Plan>), LoopError> {
        let here = Vec3::from(pose.position);
        let settings = &self.settings;
        if let Some(old) = self.ahead.take().filter(|old| self.time() - old.made < settings.replan_period - 1e-9) {
            let path = remaining_path(&old.path, here, settings.clearance);
            let escape = old.escape.filter(|_| path.len() == old.path.len());
            let is_near = (path[0] - here).norm() <= STRAYED * settings.clearance && path_length(&path) > 0.0;
            if is_near && self.planner.obstacles.is_path_safe(&path, escape) {
                return Ok((Ahead { path, escape, ..old }, None));
            }
        }
        let plan = self.planner.plan(pose)?;
        let path = plan.waypoints.iter().map(|&place| place.into()).collect();
        Ok((
            Ahead { path, escape: plan.escape, has_objectives: !plan.objectives.is_empty(), made: self.time() },
            Some(plan),
        ))
    }
}

impl std::fmt::Debug for Inspector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inspector").field("now", &self.now).finish_non_exhaustive()
    }
}
