//! Defines a rover's 2D pose on the ground, and the pan and tilt of its camera mast.

use std::f64::consts::{PI, TAU};

use crate::{InvalidInput, Pose3};

/// A rover's position and heading on the ground.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// Metres east.
    pub x: f64,
    /// Metres north.
    pub y: f64,
    /// Radians counter-clockwise from east.
    pub heading: f64,
}

impl Pose {
    /// Rejects a pose that is not finite or is out of range. The error refers to it as `name`.
    pub fn validate(&self, name: &str) -> Result<(), InvalidInput> {
        Pose3 { position: [self.x, self.y, 0.0], yaw: self.heading, pitch: 0.0, roll: 0.0 }.validate(name)
    }
}

/// Where the mast points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pointing {
    /// Radians to the left of the heading.
    pub pan: f64,
    /// Radians below the horizon.
    pub tilt: f64,
}

/// Wraps an angle into -pi to pi. Exactly half a turn keeps its sign.
pub fn wrap_angle(angle: f64) -> f64 {
    if angle.abs() <= PI + 1e-9 { angle } else { angle - TAU * (angle / TAU).round() }
}
