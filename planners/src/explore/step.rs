//! The records that the search for rocks returns after each step, which is either one move of the rover or one
//! classified image.

use viewcast_core::{GreyImage, Pointing, Pose};
use viewcast_perception::rocks::Classification;

/// One move of the body, or one image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The seconds from the start of the search to the end of this step, on the devices' clock.
    pub time: f64,
    /// The rover's estimated pose at that time.
    pub pose: Pose,
    /// The image, unless it was a move.
    pub look: Option<Look>,
    /// The seconds of computing for the body's or the camera's plan, if it made one.
    pub planning: Option<f64>,
}

/// An image, and its classification.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// Where the mast pointed, by its encoders.
    pub pointing: Pointing,
    /// The left camera's image.
    pub image: GreyImage,
    /// Its label.
    pub classification: Classification,
    /// The seconds of computing for that label.
    pub classifying: f64,
    /// Where its rock lies, if it shows one.
    pub sighting: Option<Sighting>,
}

/// A rock's position on the map.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    /// Metres east and north.
    pub position: [f64; 2],
    /// Whether an earlier sighting had the same position, so that this one did not change the map.
    pub is_repeat: bool,
}
