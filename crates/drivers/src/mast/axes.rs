//! The `Axes` trait, which each pan-tilt protocol (FLIR PTU, Dynamixel or ROS joints) implements for the common mast
//! driver. Angles are the device's own, in radians, and pan comes before tilt.

use std::time::Instant;

use crate::{Context, PanTiltSettings};

/// A protocol's commands for the pan and the tilt axis. Every call returns by its deadline.
pub(crate) trait Axes: Send {
    /// Opens the link if it is closed, and synchronises it so that the next reply answers the next command.
    fn connect(&mut self, deadline: Instant) -> Result<(), ProtocolError>;
    /// Reads the device's limits, and chooses its speeds.
    fn configure(
        &mut self,
        settings: &PanTiltSettings,
        deadline: Instant,
    ) -> Result<[AxisCapabilities; 2], ProtocolError>;
    /// Starts a move to a goal that is within the limits.
    fn start(&mut self, goal: [f64; 2], deadline: Instant) -> Result<(), ProtocolError>;
    fn status(&mut self, deadline: Instant) -> Result<Status, ProtocolError>;
    /// Sends a halt without waiting for the link to be synchronised, if the protocol allows that.
    fn emergency_stop(&mut self) {}
    /// Stops both axes, whatever faults they report.
    fn stop(&mut self, deadline: Instant) -> Result<(), ProtocolError>;
    /// Clears a fault that only a restart can clear.
    fn reset(&mut self, context: &Context, deadline: Instant) -> Result<(), ProtocolError>;
    /// The device's model and port, for messages.
    fn identity(&self) -> String;
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AxisCapabilities {
    pub range: [f64; 2],
    /// The mean speed over a move from one end of the range to the other.
    pub rate: f64,
    pub tolerance: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Status {
    pub angles: [f64; 2],
    /// Whether the device says that it is moving. It is false if the protocol does not say.
    pub is_moving: bool,
}

#[derive(Debug)]
pub(crate) enum ProtocolError {
    /// A reply was lost or damaged, or the link is down.
    Link(String),
    /// The device refused a command, which may have been damaged on its way.
    Refused(String),
    /// A retry cannot help.
    Fatal(String),
}

/// The mean speed over `span` of an axis that starts at once at `base_speed`, accelerates evenly to `top_speed`, and
/// brakes in the same way.
pub(super) fn mean_rate(span: f64, base_speed: f64, top_speed: f64, acceleration: f64) -> f64 {
    let base_speed = base_speed.min(top_speed);
    let span = span.max(f64::EPSILON);
    let peak_speed = top_speed.min((base_speed * base_speed + acceleration * span).sqrt());
    let ramp_time = 2.0 * (peak_speed - base_speed) / acceleration;
    span / (ramp_time + (span - ramp_time * (base_speed + peak_speed) / 2.0) / peak_speed)
}
