//! Holds the pose of a planetary rover and its camera, as read from a JPL image label, for making mosaics. A "site" is
//! JPL's numbered local coordinate frame, which the rover's position is relative to.

use crate::{Cahvor, InvalidInput, limits};

/// The pose of a planetary rover and its camera when an image was taken, in JPL's coordinate frames.
///
/// The rover's frame has x forward, y right and z down. The site's has x north, y east and z down.
#[derive(Clone, Debug, PartialEq)]
pub struct RoverPose {
    camera: Cahvor,
    position: [f64; 3],
    attitude: [f64; 4],
    rover: String,
    site: Option<u64>,
}

impl RoverPose {
    /// `camera` is in the rover frame. `attitude`, a unit quaternion with its scalar first, and `position` transform
    /// the rover frame to the site frame.
    pub fn new(camera: Cahvor, position: [f64; 3], attitude: [f64; 4]) -> Result<Self, InvalidInput> {
        for value in position {
            InvalidInput::check("the rover's position", value, -limits::COORDINATE..=limits::COORDINATE)?;
        }
        // nalgebra's norm adds four terms in another order, which would change the last bit of the attitude.
        let length = attitude.iter().map(|part| part * part).sum::<f64>().sqrt();
        InvalidInput::check("the length of the rover's quaternion", length, 0.99..=1.01)?;
        Ok(Self { camera, position, attitude: attitude.map(|part| part / length), rover: String::new(), site: None })
    }

    /// Sets the rover's name, such as `MER1` or `MSL`, and the number of the site frame.
    #[must_use]
    pub fn of(self, rover: &str, site: Option<u64>) -> Self {
        Self { rover: rover.into(), site, ..self }
    }

    /// The camera, in the rover's frame.
    pub fn camera(&self) -> &Cahvor {
        &self.camera
    }

    /// The rover's origin, in the site's frame.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }

    /// The rotation from the rover's frame to the site's, as a quaternion with its scalar first.
    pub fn attitude(&self) -> [f64; 4] {
        self.attitude
    }

    /// The rover's name, which is empty if it is not known.
    pub fn rover(&self) -> &str {
        &self.rover
    }

    /// The site's number. Positions at different sites have different origins.
    pub fn site(&self) -> Option<u64> {
        self.site
    }
}
