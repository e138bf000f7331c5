use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, Pose, Rig, limits};

use super::{Motion, OptimiserSettings};

/// Where the camera looks at each stop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CameraPolicy {
    /// Along an ergodic trajectory over its own map.
    #[default]
    Ergodic,
    /// Once, straight ahead and half way through its range of tilt.
    Fixed,
    /// As many times as the ergodic one, anywhere in its ranges.
    Random,
}

/// How an [`Explorer`](super::Explorer) searches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExploreSettings {
    /// Where the camera looks.
    pub policy: CameraPolicy,
    /// Seconds on the devices' clock.
    pub budget: f64,
    /// Where on the map the rover stands at first.
    pub start: Pose,
    /// The camera's height and the body. The camera's model comes from its driver.
    pub rig: Rig,
    /// The body's planner, whose motion is a unicycle's. Its seed also seeds the camera.
    pub body: OptimiserSettings,
    /// The body's modes on each axis.
    pub modes: usize,
    /// Metres down to which gaps in its coverage count alike. The paper's weights have a side of the map over pi.
    pub length_scale: f64,
    /// Images at each stop.
    pub images: usize,
    /// The camera's least and greatest pan.
    pub pan: [f64; 2],
    /// Its least and greatest tilt.
    pub tilt: [f64; 2],
    /// Its greatest change in either between two images.
    pub slew: f64,
    /// Metres from which a rock can be recognised.
    pub sight: f64,
    /// The share of its information that ground keeps each time that it is seen to be empty.
    pub empty_share: f64,
    /// What a detection adds at its place, beside the prior's mean.
    pub detection_weight: f64,
    /// Metres within which a detection is of the same place as an earlier one.
    pub same_place: f64,
    /// Seconds that a frame may take, and that anything else may take beyond twice its due.
    pub timeout: f64,
}

impl Default for ExploreSettings {
    fn default() -> Self {
        Self {
            policy: CameraPolicy::default(),
            budget: 5400.0,
            start: Pose { x: 50.0, y: 50.0, heading: 0.0 },
            rig: Rig::default(),
            body: OptimiserSettings { effort: [0.0, 0.02], ..OptimiserSettings::default() },
            modes: 16,
            length_scale: 3.0,
            images: 5,
            pan: [-135f64, 135.0].map(f64::to_radians),
            tilt: [0f64, 60.0].map(f64::to_radians),
            slew: 120f64.to_radians(),
            sight: 5.0,
            empty_share: 0.5,
            detection_weight: 3.0,
            same_place: 2.5,
            timeout: 2.0,
        }
    }
}

impl ExploreSettings {
    /// Names the first setting that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        self.rig.validate().and(self.body.validate())?;
        if !matches!(self.body.motion, Motion::Unicycle { .. }) {
            return Err(InvalidInput::new("motion", "must be a unicycle's for the body"));
        }
        let [left, right] = self.pan.map(f64::to_degrees);
        let [up, down] = self.tilt.map(f64::to_degrees);
        [
            ("budget", self.budget, 0.0..=1e6),
            ("start", self.start.x, -limits::COORDINATE..=limits::COORDINATE),
            ("start", self.start.y, -limits::COORDINATE..=limits::COORDINATE),
            ("heading", self.start.heading.to_degrees(), -360.0..=360.0),
            ("modes", self.modes as f64, 2.0..=limits::AXIS_MODES as f64),
            ("length_scale", self.length_scale, 0.0..=1e6),
            ("images", self.images as f64, 1.0..=100.0),
            ("pan", left, -180.0..=179.0),
            ("pan", right, left + 1.0..=180.0),
            ("tilt", up, -90.0..=89.0),
            ("tilt", down, up + 1.0..=90.0),
            ("slew", self.slew.to_degrees(), 1.0..=360.0),
            ("sight", self.sight, 0.1..=100.0),
            ("empty_share", self.empty_share, 0.0..=1.0),
            ("detection_weight", self.detection_weight, 0.0..=1e6),
            ("same_place", self.same_place, 0.01..=100.0),
            ("timeout", self.timeout, 1e-3..=3600.0),
        ]
        .into_iter()
        .try_for_each(|(name, value, range)| InvalidInput::check(name, value, range))
    }
}
