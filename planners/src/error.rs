//! Defines the planners' two error types: `PlanError` when no plan can be made, and `LoopError` when a control loop
//! that commands devices has to stop.

use viewcast_core::InvalidInput;
use viewcast_engine::EngineError;
use viewcast_hal::DeviceError;

/// Why there is no plan.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// An input or a setting cannot be used.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// No plan satisfies all the limits.
    #[error("no feasible plan: {limit} {reason}")]
    #[non_exhaustive]
    Infeasible {
        /// The setting that cannot be met.
        limit: &'static str,
        /// The rest of the sentence that starts with `limit`.
        reason: String,
    },
    /// The engine failed.
    #[error(transparent)]
    Engine(EngineError),
    /// The caller's own cost failed, or returned a value that cannot be used.
    #[error("the cost failed: {0}")]
    Cost(Box<dyn std::error::Error + Send + Sync>),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<EngineError> for PlanError {
    fn from(error: EngineError) -> Self {
        match error {
            EngineError::Input(input) => Self::Input(input),
            EngineError::Cancelled => Self::Cancelled,
            other => Self::Engine(other),
        }
    }
}

/// Why a behaviour or a loop stopped early. After a failed step or move, the devices have been told to halt. No
/// spectrum that was read is lost.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoopError {
    /// An input cannot be used, there is no route or plan, the budget is too small or ran out, or the engine failed.
    #[error(transparent)]
    Plan(#[from] PlanError),
    /// A device failed, and kept failing on any retries.
    #[error("the {device} failed{}: {error}", if *tries > 1 { format!(" after {tries} tries") } else { String::new() })]
    #[non_exhaustive]
    Device {
        /// `base`, `mast`, `camera`, `spectrometer`, `navigation`, `vehicle` or `range sensor`.
        device: &'static str,
        /// The number of calls that were made.
        tries: u32,
        /// The error from the last call.
        error: DeviceError,
    },
    /// The behaviour needs this device, which the robot does not have.
    #[error("the robot has no {0}")]
    MissingDevice(&'static str),
    /// A drive's visual odometry failed on this many steps in a row.
    #[error("visual odometry failed on {0} steps in a row")]
    Blind(u32),
    /// An obstacle at this position, or ground where the camera detects no surface, blocks a drive.
    #[error("an obstacle, or ground that is too steep or shows no surface, at ({:.2}, {:.2}) is in the way", .0[0], .0[1])]
    Blocked([f64; 2]),
    /// A drive would have entered ground, at this position, that no frame has shown to be clear.
    #[error("the ground at ({:.2}, {:.2}) has not been seen to be clear, and no look within the mast's range shows that it is", .0[0], .0[1])]
    Unseen([f64; 2]),
    /// The rover tilts by this many radians, which is more than a drive allows.
    #[error("the body tilts by {:.0} degrees", .0.to_degrees())]
    Steep(f64),
    /// The wheels turn, but a drive gets no nearer to its goal.
    #[error("the rover is getting no nearer to its goal")]
    Stuck,
    /// An earlier step failed.
    #[error("the loop has already stopped")]
    Stopped,
}

impl LoopError {
    /// Reports a device call that was not retried.
    pub(crate) fn device(device: &'static str, error: DeviceError) -> Self {
        Self::Device { device, tries: 1, error }
    }
}

impl From<InvalidInput> for LoopError {
    fn from(error: InvalidInput) -> Self {
        Self::Plan(error.into())
    }
}

impl From<EngineError> for LoopError {
    fn from(error: EngineError) -> Self {
        Self::Plan(error.into())
    }
}
