use viewcast_core::{GreyImage, Pointing, Pose};
use viewcast_perception::rocks::Classification;

/// One move of the body, or one image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Seconds from the start to its end, on the devices' clock.
    pub time: f64,
    /// Where the rover then reckons that it stands.
    pub pose: Pose,
    /// The image, unless it was a move.
    pub look: Option<Look>,
    /// Seconds of computing for the body's or the camera's plan, if it made one.
    pub planning: Option<f64>,
}

/// An image, and what was made of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// The encoders' reading.
    pub pointing: Pointing,
    /// From the left camera.
    pub image: GreyImage,
    /// Its label.
    pub classification: Classification,
    /// Seconds of computing for that.
    pub classifying: f64,
    /// Where its rock lies, if it shows one.
    pub sighting: Option<Sighting>,
}

/// A rock, placed on the map.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    /// Metres east and north.
    pub position: [f64; 2],
    /// Whether an earlier one had the same place, so that this one raised no map.
    pub is_repeat: bool,
}
