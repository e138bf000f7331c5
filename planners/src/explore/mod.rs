//! Ergodic search with a body and a camera, after Wittemyer and Abraham (2023).
//!
//! [`optimise`] only plans: it finds a trajectory for any density. An [`Explorer`] is the loop that commands devices,
//! with one such plan for the body and one for the camera, over maps that its images reshape.

mod explorer;
mod gaze;
mod information;
mod optimiser;
mod settings;
mod step;

pub use self::{
    explorer::Explorer,
    optimiser::{Motion, OptimiserSettings, Start, Trajectory, optimise},
    settings::{CameraPolicy, ExploreSettings},
    step::{Look, Sighting, Step},
};
pub use crate::error::TraverseError;
