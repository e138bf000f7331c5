//! The driver traits for a vehicle that moves in three dimensions, such as the underwater inspection vehicle, and for
//! its range sensors.

use std::time::Duration;

use viewcast_core::{Cloud, Pose3, SensorModel};

use crate::{DeviceError, Reading};

/// A vehicle that swims or flies. It moves only forward, and can turn on the spot.
pub trait Vehicle: Send {
    /// Its speeds and its maximum pitch, which never change.
    fn limits(&self) -> VehicleLimits;
    /// Turns towards the course's attitude as fast as it can while it moves at the course's speed. Returns the pose
    /// once the course's duration has passed. It may hold that course for a moment more, so that the next one follows
    /// with no pause.
    fn steer(&mut self, course: Course, timeout: Duration) -> Reading<Pose3>;
    /// Returns the vehicle's own estimate of its pose, in the frame in which the goal is given.
    fn read(&mut self, timeout: Duration) -> Reading<Pose3>;
    /// Stops its thrust. It can be steered again afterwards.
    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError>;
}

/// A depth camera, a lidar or a sonar on a [`Vehicle`].
pub trait RangeSensor: Send {
    /// Its mounting, field of view and range, which never change.
    fn model(&self) -> SensorModel;
    /// Takes a scan that starts after this call does. It never returns an older, buffered scan.
    fn scan(&mut self, timeout: Duration) -> Reading<Scan>;
}

/// A command to a [`Vehicle`]: an attitude and a speed to hold for a while.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Course {
    /// The yaw in radians, as in a [`Pose3`].
    pub yaw: f64,
    /// The pitch in radians, positive nose down.
    pub pitch: f64,
    /// The speed through the water or the air, in m/s.
    pub speed: f64,
    /// How long the command lasts.
    pub duration: Duration,
}

impl Course {
    /// Makes a course from an attitude, a speed and a duration.
    pub fn new(yaw: f64, pitch: f64, speed: f64, duration: Duration) -> Self {
        Self { yaw, pitch, speed, duration }
    }
}

/// The limits of a [`Vehicle`]'s motion.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VehicleLimits {
    /// The maximum speed, in m/s.
    pub speed: f64,
    /// The maximum rate of turn in yaw and in pitch, in rad/s.
    pub turn_rate: f64,
    /// The maximum pitch, up or down, in radians.
    pub pitch: f64,
}

impl VehicleLimits {
    /// Makes limits from the speed, the rate of turn and the maximum pitch.
    pub fn new(speed: f64, turn_rate: f64, pitch: f64) -> Self {
        Self { speed, turn_rate, pitch }
    }

    /// Refuses a course that is beyond the limits, goes backwards, or is not a number.
    pub fn check(&self, Course { yaw, pitch, speed, .. }: Course) -> Result<(), DeviceError> {
        let is_within = yaw.is_finite() && pitch.abs() <= self.pitch && (0.0..=self.speed).contains(&speed);
        if is_within { Ok(()) } else { Err(DeviceError::OutOfRange) }
    }
}

/// The points that a [`RangeSensor`] measured. A ray with no return is taken to be clear as far as the sensor's range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scan {
    /// The vehicle's pose at the time of the scan.
    pub pose: Pose3,
    /// The measured points, in the sensor's frame.
    pub points: Cloud,
}

impl Scan {
    /// Makes a scan from the vehicle's pose and the returns.
    pub fn new(pose: Pose3, points: Cloud) -> Self {
        Self { pose, points }
    }
}
