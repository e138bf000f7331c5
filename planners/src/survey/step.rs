//! What a traverse tells its caller.

use viewcast_core::{Pose, Spectrum};
use viewcast_hal::DeviceError;

use super::Plan;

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
        /// Seconds of computing, for the fitting and the search.
        computing: f64,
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
