//! The record that a spectrometer survey returns after each step: the time, the pose, and what the rover did.

use viewcast_core::{Pose, Spectrum};
use viewcast_hal::DeviceError;

use super::Plan;

/// What the rover did in a [`Step`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The rover turned or drove.
    Moved,
    /// A move timed out, and will be made again.
    Delayed,
    /// The rover read a spectrum.
    #[non_exhaustive]
    Sampled {
        /// The spectrum, as the spectrometer gave it.
        spectrum: Spectrum,
        /// Whether the model could use it.
        is_used: bool,
    },
    /// The rover read the spectrometer's white reference.
    Calibrated,
    /// A spectrum or the white reference was lost, and the rover goes on.
    Missed(DeviceError),
    /// A new plan was made.
    #[non_exhaustive]
    Planned {
        /// The plan.
        plan: Plan,
        /// The seconds of computing, for fitting the model and for the search.
        computing: f64,
    },
}

/// One action of a survey.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The seconds from the start of the survey to the end of this step.
    pub time: f64,
    /// The rover's estimated pose at that time.
    pub pose: Pose,
    /// What the rover did.
    pub event: Event,
}
