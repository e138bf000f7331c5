use std::time::Duration;

use viewcast_core::{InvalidInput, Pointing, Transform};
use viewcast_engine::EngineError;
use viewcast_hal::DeviceError;

use super::{Doubt, foresight::Foreseen};
use crate::{PlanError, loops::Fault, mast::Step};

/// What happened at one stop of a drive.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// Of the planned frame, on the devices' clock.
    pub time: Duration,
    /// By the planned mast, which steers the rover.
    pub planned: Estimate,
    /// By each of the mission's witnesses.
    pub witnesses: Vec<Estimate>,
    /// Extra frames that were taken for the map or of the way ahead, on the way to this stop's plan or on arriving.
    pub looks: u32,
    /// Frames of a swing on the spot, before this step, on which odometry failed and the encoders stood in.
    pub failed_hops: u32,
    /// Device calls that were tried again.
    pub retries: u32,
    /// Scores that the plan took over from the one before, since no change to the map had touched their views.
    pub kept_scores: usize,
    /// Seconds spent on odometry, the map and the plan, and not on waiting for devices.
    pub computing: f64,
    /// The plan whose first step led here. The start has none.
    pub plan: Vec<Step>,
    /// If the deadline stopped that plan's search, the batches that it had scored.
    pub cut_short: Option<u32>,
}

impl Stop {
    pub(super) fn new(time: Duration, planned: Estimate, witnesses: Vec<Estimate>, counts: [u32; 3]) -> Self {
        let [looks, failed_hops, retries] = counts;
        let computing = 0.0;
        let plan = Vec::new();
        Self { time, planned, witnesses, looks, failed_hops, retries, kept_scores: 0, computing, plan, cut_short: None }
    }

    pub(super) fn after(self, Foreseen { steps, kept_scores, cut_short }: Foreseen) -> Self {
        Self { plan: steps, kept_scores, cut_short, ..self }
    }
}

/// One mast's odometry at a stop.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Where the mast pointed, by its encoders.
    pub pointing: Pointing,
    /// The body's pose in space.
    pub world_from_body: Transform,
    /// Whether visual odometry failed, so that this step is the wheels'.
    pub failed: bool,
    /// What was wrong with its motion, by the wheels and the encoders.
    pub doubt: Option<Doubt>,
    /// Features that agreed with the motion.
    pub inliers: usize,
}

/// Why a drive stopped short. The devices have been told to halt.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DriveError {
    /// A device failed, and went on failing if it was worth another try.
    #[error("the {device} failed after {tries} {}: {error}", if *tries == 1 { "try" } else { "tries" })]
    #[non_exhaustive]
    Device {
        /// `mast`, `camera`, `base` or `navigation`.
        device: &'static str,
        /// Calls made.
        tries: u32,
        /// What the last one said.
        error: DeviceError,
    },
    /// A setting cannot be used, or there is no route or plan.
    #[error(transparent)]
    Plan(#[from] PlanError),
    /// Odometry failed on this many steps in a row.
    #[error("visual odometry failed on {0} steps in a row")]
    Blind(u32),
    /// An obstacle at this place, or ground that shows no surface, leaves the body no room to go on.
    #[error("an obstacle, or ground that shows no surface, at ({:.2}, {:.2}) is in the way", .0[0], .0[1])]
    Blocked([f64; 2]),
    /// The body would have entered ground, at this place, that no look has shown to be clear.
    #[error("the ground at ({:.2}, {:.2}) has not been seen to be clear, and no look within the mast's range shows that it is", .0[0], .0[1])]
    Unseen([f64; 2]),
    /// The body leans by this many radians, which is more than it may.
    #[error("the body leans by {:.0} degrees", .0.to_degrees())]
    Steep(f64),
    /// The wheels turn, and the goal comes no nearer.
    #[error("the rover is getting no nearer to its goal")]
    Stuck,
    /// The drive has already stopped.
    #[error("the drive has already stopped")]
    Stopped,
}

impl From<Fault> for DriveError {
    fn from(Fault { device, tries, error }: Fault) -> Self {
        Self::Device { device, tries, error }
    }
}

impl From<InvalidInput> for DriveError {
    fn from(fault: InvalidInput) -> Self {
        Self::Plan(fault.into())
    }
}

impl From<EngineError> for DriveError {
    fn from(fault: EngineError) -> Self {
        Self::Plan(fault.into())
    }
}
