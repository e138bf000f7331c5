//! The control loop of an underwater inspection. Each step scans, finds what to inspect, replans if needed, and follows
//! the plan for one control period. The clearance is the minimum distance that the vehicle must keep from obstacles.

use std::time::{Duration, Instant};

use viewcast_core::{InvalidInput, Pose3, SensorModel};
use viewcast_engine::Engine;
use viewcast_hal::{
    Course, DeviceError, GuardedRangeSensor, GuardedVehicle, RangeSensor, Scan, Stamped, Vehicle, VehicleLimits,
};

use super::{
    InspectSettings, Mission, Plan, Planner,
    follower::PathFollower,
    planner::infeasible,
    space::{Vec3, path_length, remaining_path},
};
use crate::{
    LoopError,
    robot::{Status, retry},
};

const MAX_RETRIES: u32 = 5;
/// The vehicle needs a new path once it is further from its current one than this fraction of the clearance.
const MAX_PATH_ERROR: f64 = 0.3;
/// The default time limit is this many seconds, plus this multiple of the time that the straight way takes.
const DEFAULT_BUDGET: f64 = 600.0;
const DEFAULT_BUDGET_FACTOR: f64 = 10.0;

/// A vehicle on its way to a goal, which knows only what its sensors have returned.
pub struct Inspector {
    vehicle: GuardedVehicle,
    sensors: Vec<GuardedRangeSensor>,
    planner: Planner,
    follower: PathFollower,
    timeout: Duration,
    /// The devices' time at the start.
    started: Duration,
    budget: f64,
    /// The vehicle's latest pose.
    now: Stamped<Pose3>,
    active_plan: Option<ActivePlan>,
    status: Status,
}

/// The part of a plan that is still to be followed.
struct ActivePlan {
    path: Vec<Vec3>,
    escape: Option<f64>,
    has_objectives: bool,
    /// When the plan was made, in seconds from the start.
    time: f64,
}

/// One round of scans, and the motion after it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The seconds from the start of the inspection to the end of this step, on the devices' clock.
    pub time: f64,
    /// The vehicle's estimated pose at that time.
    pub pose: Pose3,
    /// The number of points in its scans.
    pub returns: usize,
    /// The new plan, if this step made one.
    pub plan: Option<Plan>,
    /// Whether a current or a knock had brought the vehicle near water that no scan had shown: within two thirds of the
    /// clearance.
    pub is_blind: bool,
    /// The seconds spent processing the scans, planning, and computing the command.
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
        check_devices(limits, &models, mission, settings)?;

        let timeout = Duration::from_secs_f64(settings.timeout);
        let now = retry("vehicle", MAX_RETRIES, || vehicle.read(timeout))?;
        let start = Vec3::from(now.value.position);
        let straight_duration = planner.distance_to_goal(start)? / limits.speed;
        Ok(Self {
            vehicle,
            sensors,
            planner,
            follower: PathFollower::new(limits, Duration::from_secs_f64(settings.scan_period), start, settings),
            timeout,
            started: now.time,
            budget: settings.budget.unwrap_or(DEFAULT_BUDGET + DEFAULT_BUDGET_FACTOR * straight_duration),
            now,
            active_plan: None,
            status: Status::Running,
        })
    }

    /// Scans, plans if that is due, and follows the plan for one period. Returns `None` at the goal. At the goal, and
    /// after an error, the vehicle has been halted.
    pub fn step(&mut self) -> Result<Option<Step>, LoopError> {
        if let Some(result) = self.status.final_result() {
            return result;
        }

        let mut result = self.advance();
        if Status::after(&result) != Status::Running {
            let halted = retry("vehicle", MAX_RETRIES, || self.vehicle.halt(self.timeout));
            // A failure to halt is reported only if there is no earlier error.
            if let (Ok(_), Err(error)) = (&result, halted) {
                result = Err(error);
            }
        }
        self.status = Status::after(&result);
        result
    }

    /// The planner, which holds what the vehicle knows and what it has seen.
    pub fn planner(&self) -> &Planner {
        &self.planner
    }

    /// The seconds since the start.
    fn time(&self) -> f64 {
        self.now.time.saturating_sub(self.started).as_secs_f64()
    }

    fn advance(&mut self) -> Result<Option<Step>, LoopError> {
        let scans = self.scan()?;
        let started = Instant::now();
        for (sensor, scan) in scans.iter().enumerate() {
            self.planner.observe(sensor, &scan.value)?;
        }
        if let Some(scan) = scans.last().filter(|scan| scan.time > self.now.time) {
            self.now = Stamped { time: scan.time, value: scan.value.pose };
        }

        let pose = self.now.value;
        let (active_plan, new_plan) = self.update_plan(pose)?;
        let remaining = (self.planner.goal - Vec3::from(pose.position)).norm();
        if remaining <= self.planner.settings.goal_tolerance && !active_plan.has_objectives {
            return Ok(None);
        }
        if self.time() >= self.budget {
            let reason = format!("ran out after {:.0} s, {remaining:.1} m from the goal", self.time());
            return Err(infeasible("budget", reason).into());
        }

        let course = self.follower.course(
            pose,
            &active_plan.path,
            self.planner.obstacles.space(),
            &self.planner.scan_history,
        )?;
        let computing = started.elapsed().as_secs_f64();
        self.steer(course)?;
        self.active_plan = Some(active_plan);

        Ok(Some(Step {
            time: self.time(),
            pose: self.now.value,
            returns: scans.iter().map(|scan| scan.value.points.points().len()).sum(),
            plan: new_plan,
            is_blind: self.follower.is_blind,
            computing,
        }))
    }

    fn scan(&mut self) -> Result<Vec<Stamped<Scan>>, LoopError> {
        self.sensors.iter_mut().map(|sensor| retry("range sensor", MAX_RETRIES, || sensor.scan(self.timeout))).collect()
    }

    /// Follows a course, and updates the estimate of the current from where the vehicle ends up.
    fn steer(&mut self, course: Course) -> Result<(), LoopError> {
        // A course is never retried, since the vehicle has moved meanwhile, which makes it stale.
        let reading = match self.vehicle.steer(course, course.duration + self.timeout) {
            Ok(reading) => reading,
            Err(DeviceError::Dropped) => retry("vehicle", MAX_RETRIES, || self.vehicle.read(self.timeout))?,
            Err(error) => return Err(LoopError::device("vehicle", error)),
        };

        let seconds = reading.time.saturating_sub(self.now.time).as_secs_f64();
        self.follower.current.update(course, [self.now.value, reading.value], seconds, self.vehicle.limits().speed);
        self.planner.obstacles.drift = self.follower.drift();

        // Always advance the time, so that the budget runs out even if the vehicle's clock stands still.
        self.now = Stamped { time: reading.time.max(self.now.time + course.duration / 2), ..reading };
        Ok(())
    }

    /// Returns the rest of the last plan if that plan is recent, near the vehicle and safe. Otherwise makes a new plan,
    /// and also returns it as the second value.
    fn update_plan(&mut self, pose: Pose3) -> Result<(ActivePlan, Option<Plan>), LoopError> {
        let here = Vec3::from(pose.position);
        let settings = &self.planner.settings;
        if let Some(old) = self.active_plan.take()
            && self.time() - old.time < settings.replan_period - 1e-9
        {
            let path = remaining_path(&old.path, here, settings.clearance);
            let escape = old.escape.filter(|_| path.len() == old.path.len());
            let is_near = (path[0] - here).norm() <= MAX_PATH_ERROR * settings.clearance && path_length(&path) > 0.0;
            if is_near && self.planner.obstacles.is_path_safe(&path, escape) {
                return Ok((ActivePlan { path, escape, ..old }, None));
            }
        }

        let plan = self.planner.plan(pose)?;
        let active_plan = ActivePlan {
            path: plan.waypoints.iter().map(|&point| point.into()).collect(),
            escape: plan.escape,
            has_objectives: !plan.objectives.is_empty(),
            time: self.time(),
        };
        Ok((active_plan, Some(plan)))
    }
}

/// Refuses a vehicle or sensors with which the settings cannot be met.
fn check_devices(
    limits: VehicleLimits,
    sensors: &[SensorModel],
    mission: &Mission,
    settings: &InspectSettings,
) -> Result<(), InvalidInput> {
    InvalidInput::check("speed", limits.speed, 1e-3..=1e3)?;
    InvalidInput::check("turn_rate", limits.turn_rate.to_degrees(), 1e-2..=1e6)?;
    InvalidInput::check("steepest", settings.steepest.to_degrees(), 0.0..=limits.pitch.to_degrees())?;

    // If the vehicle went further between two scans, it could come within the clearance of something that it has not
    // yet seen.
    if settings.scan_period * limits.speed > settings.clearance {
        let problem =
            format!("must be under {:.3}, the time to cover the clearance", settings.clearance / limits.speed);
        return Err(InvalidInput::new("scan_period", problem));
    }

    let min_range = 2.0 * settings.clearance;
    if mission.known.points().is_empty() && settings.mode.used(sensors).iter().all(|sensor| sensor.range < min_range) {
        let problem = format!("must include one in use with a range of {min_range} m, twice the clearance");
        return Err(InvalidInput::new("sensors", problem));
    }
    Ok(())
}

impl std::fmt::Debug for Inspector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inspector").field("now", &self.now).finish_non_exhaustive()
    }
}
