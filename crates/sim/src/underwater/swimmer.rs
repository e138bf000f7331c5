//! Implements the simulated underwater vehicle (the "swimmer") and its range sensors, for the inspection planner. It
//! records which points of the structure it has seen, and its closest approach to them.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use viewcast_core::{Cloud, InvalidInput, Pose3, SensorModel, settings, wrap_angle};
use viewcast_hal::{Course, DeviceError, RangeSensor, Reading, Scan, Vehicle, VehicleLimits};

use super::{Structure, beams::Beams};
use crate::{
    clock::Clock,
    random::{Random, normal_f64},
};

/// Seconds in one integration step. Steps are longer if a course would need more than `MAX_STEPS`.
const STEP_SECONDS: f64 = 0.025;
const MAX_STEPS: f64 = 1e4;
const MAX_SENSORS: usize = u32::BITS as usize;

settings! {
    /// The simulated underwater vehicle, and what disturbs it.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct SwimmerSettings {
        /// Its speed, its rate of turn and its maximum pitch.
        pub limits: VehicleLimits = VehicleLimits::new(0.4, 60f64.to_radians(), 85f64.to_radians()),
        /// The time constant of the vehicle's speed: the time to cover 63% of a change.
        #[setting(key = "inspect_simulator.lag_s", range = 0.0..=100.0)]
        pub lag: f64 = 0.25,
        /// The range sensors, up to 32.
        pub sensors: Vec<SensorModel> = SensorModel::front_and_back(),
        /// The water's velocity, which the planner does not know.
        #[setting(range = -100.0..=100.0)]
        pub current: [f64; 3] = [0.0; 3],
        /// Sudden displacements, each as a time and the distances east, north and up.
        #[setting(key = "inspect_simulator.pushes", range = -1e6..=1e6)]
        pub pushes: Vec<[f64; 4]> = Vec::new(),
        /// The standard deviation of each range.
        #[setting(key = "inspect_simulator.range_noise_m", range = 0.0..=10.0)]
        pub range_noise: f64 = 0.0,
        /// The chance that a scan is lost.
        #[setting(key = "inspect_simulator.drop_chance", range = 0.0..=1.0)]
        pub drop_chance: f64 = 0.0,
        /// Seeds the noise and the losses.
        #[setting(shares = "seed")]
        pub seed: u64 = 0,
    }
    nested {
        /// The vehicle's top speed.
        #[setting(key = "inspect_simulator.speed_m_s", range = 1e-2..=100.0)]
        limits.speed,
        /// The vehicle's turn rate.
        #[setting(key = "inspect_simulator.turn_rate_deg_s", range = 1.0..=1e4)]
        limits.turn_rate,
        /// The vehicle's maximum pitch.
        #[setting(key = "inspect_simulator.max_pitch_deg", names = &["max_pitch"], range = 5.0..=90.0)]
        limits.pitch,
    }
    rules = Self::check_parts;
}

impl SwimmerSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("sensors", self.sensors.len() as f64, 1.0..=MAX_SENSORS as f64)?;
        for (index, sensor) in self.sensors.iter().enumerate() {
            sensor.validate().map_err(|error| error.at(index))?;
        }
        Ok(())
    }
}

/// A [`Vehicle`] near a structure. It knows its pose exactly, and its clones share one state.
///
/// Collisions are not simulated: [`clearance`](Self::clearance) reports its closest approach to the structure.
#[derive(Clone, Debug)]
pub struct Swimmer {
    structure: Structure,
    settings: SwimmerSettings,
    state: Arc<Mutex<State>>,
}

#[derive(Debug)]
struct State {
    clock: Clock,
    pose: Pose3,
    speed: f64,
    clearance: f64,
    /// For each point, a bit for each sensor that has seen it.
    seen: Vec<u32>,
    random: Random,
}

/// One of a [`Swimmer`]'s sensors.
pub struct SwimmerSensor {
    swimmer: Swimmer,
    number: usize,
    beams: Beams,
}

impl Swimmer {
    /// Places the vehicle at `start`, at rest.
    pub fn new(structure: &Structure, start: Pose3, settings: &SwimmerSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        start.validate("start")?;
        let state = State {
            clock: Clock::default(),
            pose: start,
            speed: 0.0,
            clearance: structure.distance(start.position, start.position),
            seen: vec![0; structure.cloud().points().len()],
            random: Random::seed_from_u64(settings.seed),
        };
        Ok(Self { structure: structure.clone(), settings: settings.clone(), state: Arc::new(Mutex::new(state)) })
    }

    /// Its sensors, in the order of the settings.
    pub fn sensors(&self) -> Vec<SwimmerSensor> {
        let sensor = |(number, model)| SwimmerSensor { swimmer: self.clone(), number, beams: Beams::new(model) };
        self.settings.sensors.iter().enumerate().map(sensor).collect()
    }

    /// The minimum distance so far from its origin to a point of the structure, in metres.
    pub fn clearance(&self) -> f64 {
        self.state().clearance
    }

    /// For each point of the structure, whether the sensor with this index has seen it.
    pub fn seen_by(&self, sensor: usize) -> Vec<bool> {
        self.state().seen.iter().map(|sensors| sensor < MAX_SENSORS && sensors >> sensor & 1 == 1).collect()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Follows a course for a while, and applies the pushes that fall within that time.
    fn advance(&self, state: &mut State, course: Course, span: Duration) {
        let SwimmerSettings { limits, lag, current, pushes, .. } = &self.settings;
        let from = state.pose.position;
        let steps = (span.as_secs_f64() / STEP_SECONDS).ceil().clamp(1.0, MAX_STEPS);
        let step = span.as_secs_f64() / steps;

        let pose = &mut state.pose;
        let mut position = Vector3::from(from);
        let max_rotation = limits.turn_rate * step;
        for _ in 0..steps as usize {
            pose.yaw = wrap_angle(pose.yaw + wrap_angle(course.yaw - pose.yaw).clamp(-max_rotation, max_rotation));
            pose.pitch += (course.pitch - pose.pitch).clamp(-max_rotation, max_rotation);
            state.speed = course.speed + (state.speed - course.speed) * (-step / lag.max(1e-9)).exp();
            position += (isometry(*pose) * Vector3::x() * state.speed + Vector3::from(*current)) * step;
        }

        let before = state.clock.now();
        state.clock.advance(span);
        let during = before.as_secs_f64()..state.clock.now().as_secs_f64();
        for &[_, x, y, z] in pushes.iter().filter(|push| during.contains(&push[0])) {
            position += Vector3::new(x, y, z);
        }

        pose.position = position.into();
        state.clearance = state.clearance.min(self.structure.distance(from, pose.position));
    }
}

fn isometry(Pose3 { position, yaw, pitch, roll }: Pose3) -> Isometry3<f64> {
    Isometry3::from_parts(position.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}

impl Vehicle for Swimmer {
    fn limits(&self) -> VehicleLimits {
        self.settings.limits
    }

    fn steer(&mut self, course: Course, timeout: Duration) -> Reading<Pose3> {
        self.settings.limits.check(course)?;
        let mut state = self.state();
        self.advance(&mut state, course, course.duration.min(timeout));
        if timeout < course.duration {
            state.speed = 0.0;
            return Err(DeviceError::TimedOut);
        }
        state.clock.stamp(state.pose)
    }

    fn read(&mut self, _: Duration) -> Reading<Pose3> {
        let state = self.state();
        state.clock.stamp(state.pose)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        self.state().speed = 0.0;
        Ok(())
    }
}

impl RangeSensor for SwimmerSensor {
    fn model(&self) -> SensorModel {
        self.swimmer.settings.sensors[self.number].clone()
    }

    fn scan(&mut self, timeout: Duration) -> Reading<Scan> {
        let Swimmer { structure, settings, .. } = &self.swimmer;
        let mut state = self.swimmer.state();
        if timeout.is_zero() {
            return Err(DeviceError::TimedOut);
        }
        if state.random.random_bool(settings.drop_chance) {
            return Err(DeviceError::Dropped);
        }

        let mut observation = self.beams.observe(structure, &(isometry(state.pose) * isometry(self.model().mount)));
        for &point in &observation.seen {
            state.seen[point] |= 1 << self.number;
        }
        if settings.range_noise > 0.0 {
            for point in &mut observation.returns {
                let error = settings.range_noise * normal_f64(&mut state.random);
                *point *= (1.0 + error / point.norm().max(1e-9)).max(0.0);
            }
        }

        let points = Cloud::new(observation.returns.into_iter().map(Into::into).collect());
        let points = points.map_err(|error| DeviceError::Failed(error.to_string()))?;
        state.clock.stamp(Scan::new(state.pose, points))
    }
}

impl std::fmt::Debug for SwimmerSensor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("SwimmerSensor").field(&self.model()).finish()
    }
}
