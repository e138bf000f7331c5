//! The records that rock profiling returns after each step: a move, an image searched for rocks, an attempt at a
//! spectrum, or a calibration.

use serde::{Deserialize, Serialize};
use viewcast_core::{GreyImage, Pointing, Pose, Spectrum};
use viewcast_perception::rocks::{Descriptor, Detection};

/// One action of a profile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The seconds from the start of the profile to the end of this step.
    pub time: f64,
    /// The rover's estimated pose at that time. A [`Profile`](super::Profile) starts at (0, 0), facing along x.
    pub pose: Pose,
    /// What the rover did.
    pub event: Event,
}

/// What the rover did in a [`Step`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The rover drove a short distance along the transect.
    Moved,
    /// The rover searched an image for rocks. The mast has not moved since.
    Looked(Look),
    /// The rover tried to take a spectrum. The mast has not moved since.
    Attempted(Attempt),
    /// The rover read the spectrometer's white reference.
    Calibrated,
}

/// An image, and what was found in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// The left camera's image.
    pub image: GreyImage,
    /// Where the mast pointed, by its encoders.
    pub pointing: Pointing,
    /// The rock that the next step will try for. `None` while travelling.
    pub target: Option<usize>,
    /// Everything that the detector found.
    pub detections: Vec<Detection>,
    /// The detections that have an entry in the catalogue.
    pub sightings: Vec<Sighting>,
}

/// A rock of the catalogue, in one image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    /// Its index in the catalogue.
    pub rock: usize,
    /// Whether this sighting made the entry.
    pub is_new: bool,
    /// Its box.
    pub detection: Detection,
    /// Its appearance.
    pub descriptor: Descriptor,
    /// Whether stereo gave its range, and not the ground plane.
    pub is_stereo: bool,
}

/// How an [`Attempt`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// There is no spectrum: the rock was not found again, the servo did not converge, or the reading was dropped.
    Lost,
    /// The spectrum has too little basalt.
    Missed,
    /// The spectrum is good.
    Successful,
}

/// One try for a spectrum.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attempt {
    /// The target's index in the catalogue. `None` for a periodic spectrum.
    pub rock: Option<usize>,
    /// Where the spectrometer was aimed, in metres.
    pub position: [f64; 2],
    /// How it ended.
    pub outcome: Outcome,
    /// The number of moves that the servo made.
    pub servo_steps: u32,
    /// The distance in pixels between the rock and the spectrometer's axis, when the rock was last seen.
    pub error: Option<f64>,
    /// The spectrum, as the spectrometer gave it.
    pub spectrum: Option<Spectrum>,
    /// The fraction of basalt in it. `None` if it cannot be unmixed.
    pub basalt: Option<f64>,
}
