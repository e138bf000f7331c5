//! What a traverse tells its caller.

use std::time::Duration;

use viewcast_core::{InvalidInput, Pose, Spectrum};
use viewcast_hal::DeviceError;

use super::Plan;
use crate::PlanError;

/// What the rover did in a [`Step`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// It turned or drove.
    Moved,
    /// A move timed out, and will be made again.
    Delayed,
    /// It read a spectrum.
    #[non_exhaustive]
    Sampled {
        /// As the spectrometer gave it.
        spectrum: Spectrum,
        /// Whether the model could use it.
        is_used: bool,
    },
    /// It read the white reference.
    Calibrated,
    /// A spectrum or the white reference was lost, and the rover goes on.
    Missed(DeviceError),
    /// It made a plan.
    #[non_exhaustive]
    Planned {
        /// The plan.
        plan: Plan,
        /// What the fitting and the search took.
        compute: Duration,
    },
}

/// One action of a [`Traverse`](super::Traverse).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Seconds from the start to its end.
    pub time: f64,
    /// Where the rover then reckons it is.
    pub pose: Pose,
    /// What it did.
    pub event: Event,
}

/// Why a traverse stopped short. The base has been halted, and the planner still has every spectrum.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TraverseError {
    /// An input cannot be used, the budget is too small or has run out, or the engine failed.
    #[error(transparent)]
    Plan(#[from] PlanError),
    /// A device failed in a way that going on would not mend.
    #[error("the {device} failed: {error}")]
    #[non_exhaustive]
    Device {
        /// `base` or `spectrometer`.
        device: &'static str,
        /// What it said.
        error: DeviceError,
    },
}

impl From<InvalidInput> for TraverseError {
    fn from(fault: InvalidInput) -> Self {
        Self::Plan(fault.into())
    }
}
