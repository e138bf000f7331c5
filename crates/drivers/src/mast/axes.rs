//! What each protocol gives to the driver. Angles are the device's own, in radians, and pan comes first.

use std::time::Instant;

use crate::{Context, PanTiltSettings};

/// Every call returns by `until`.
pub(crate) trait Axes: Send {
    /// Opens the link if it is closed, and makes sure that the next reply answers the next question.
    fn connect(&mut self, until: Instant) -> Result<(), Fault>;
    /// Reads what it can do, and chooses its speeds.
    fn describe(&mut self, settings: &PanTiltSettings, until: Instant) -> Result<[Reach; 2], Fault>;
    /// Starts for a goal that is within its reach.
    fn start(&mut self, goal: [f64; 2], until: Instant) -> Result<(), Fault>;
    fn status(&mut self, until: Instant) -> Result<Status, Fault>;
    /// Sends a halt without waiting for the link to be in step, where the protocol has one.
    fn shout_stop(&mut self) {}
    /// Stops both axes, whatever faults they report.
    fn stop(&mut self, until: Instant) -> Result<(), Fault>;
    /// Clears a fault that only a restart mends.
    fn reset(&mut self, context: &Context, until: Instant) -> Result<(), Fault>;
    /// Its model and where it is, for people.
    fn identity(&self) -> String;
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reach {
    pub range: [f64; 2],
    /// The mean over a move from one end to the other.
    pub rate: f64,
    pub tolerance: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Status {
    pub angles: [f64; 2],
    /// By the device's own account, where it gives one.
    pub is_moving: bool,
}

#[derive(Debug)]
pub(crate) enum Fault {
    /// A reply was lost or damaged, or the link is down.
    Link(String),
    /// The device would not do it, which may be because the command was damaged.
    Refused(String),
    Fatal(String),
}

/// The mean rate over `span` of an axis that leaps to `first`, and then speeds up evenly to `top`.
pub(super) fn mean_rate(span: f64, first: f64, top: f64, acceleration: f64) -> f64 {
    let first = first.min(top);
    let span = span.max(f64::EPSILON);
    let peak = top.min((first * first + acceleration * span).sqrt());
    let ramps = 2.0 * (peak - first) / acceleration;
    span / (ramps + (span - ramps * (first + peak) / 2.0) / peak)
}
