//! The devices of a robot that moves in three dimensions, and senses by range.

use std::time::Duration;

use viewcast_core::{Cloud, Pose3, SensorModel};

use crate::{DeviceError, Reading};

/// A body that swims or flies, and only forward. It may turn with no speed.
pub trait Vehicle: Send {
    /// What it can do. They do not change.
    fn limits(&self) -> VehicleLimits;
    /// Turns towards the course's attitude as fast as it can, moves at its speed, and gives the pose when its time is
    /// up. It may keep that course for a moment, so that the next one follows with no pause.
    fn steer(&mut self, course: Course, timeout: Duration) -> Reading<Pose3>;
    /// Its own estimate of its pose, in the frame of the goal.
    fn read(&mut self, timeout: Duration) -> Reading<Pose3>;
    /// Stops its thrust. It can be steered again afterwards.
    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError>;
}

/// A depth camera, a lidar or a sonar on a [`Vehicle`].
pub trait RangeSensor: Send {
    /// What it is like. This does not change.
    fn model(&self) -> SensorModel;
    /// A scan that starts after this call does, never one from a queue.
    fn scan(&mut self, timeout: Duration) -> Reading<Scan>;
}

/// What a [`Vehicle`] is to do for a while.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Course {
    /// Radians, as in a [`Pose3`].
    pub yaw: f64,
    /// Radians nose down.
    pub pitch: f64,
    /// Metres a second through the water or the air.
    pub speed: f64,
    /// How long it lasts.
    pub duration: Duration,
}

impl Course {
    /// From its fields.
    pub fn new(yaw: f64, pitch: f64, speed: f64, duration: Duration) -> Self {
        Self { yaw, pitch, speed, duration }
    }
}

/// What a [`Vehicle`] can do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VehicleLimits {
    /// Metres a second.
    pub speed: f64,
    /// Radians a second, in yaw and in pitch.
    pub turn_rate: f64,
    /// The greatest pitch, up or down, in radians.
    pub pitch: f64,
}

impl VehicleLimits {
    /// From its fields.
    pub fn new(speed: f64, turn_rate: f64, pitch: f64) -> Self {
        Self { speed, turn_rate, pitch }
    }

    /// Refuses a course that lies beyond them, goes backwards, or is not a number.
    pub fn check(&self, Course { yaw, pitch, speed, .. }: Course) -> Result<(), DeviceError> {
        let is_within = yaw.is_finite() && pitch.abs() <= self.pitch && (0.0..=self.speed).contains(&speed);
        if is_within { Ok(()) } else { Err(DeviceError::OutOfRange) }
    }
}

/// What a [`RangeSensor`] returned. Where a ray returns nothing, the way is taken to be clear as far as its range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scan {
    /// The vehicle's, at the time of the scan.
    pub pose: Pose3,
    /// In the sensor's frame.
    pub points: Cloud,
}

impl Scan {
    /// From its fields.
    pub fn new(pose: Pose3, points: Cloud) -> Self {
        Self { pose, points }
    }
}
