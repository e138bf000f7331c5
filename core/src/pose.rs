use std::f64::consts::{PI, TAU};

/// Where the body stands on the ground.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// Metres east.
    pub x: f64,
    /// Metres north.
    pub y: f64,
    /// Radians counter-clockwise from east.
    pub heading: f64,
}

/// Where the mast points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pointing {
    /// Radians to the left of the heading.
    pub pan: f64,
    /// Radians below the horizon.
    pub tilt: f64,
}

/// The same angle within half a turn. Exactly half a turn keeps its sign.
pub fn shorter_way(angle: f64) -> f64 {
    if angle.abs() <= PI + 1e-9 { angle } else { angle - TAU * (angle / TAU).round() }
}
