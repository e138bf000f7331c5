//! The settings of the ergodic search for rocks (`explore`). "Body" means the rover's base, which is planned separately
//! from the camera, and "the paper" is Wittemyer and Abraham (2023).

use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, Pose, Rig, limits, settings};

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
    /// As many images as the ergodic policy takes, at random within the ranges of pan and tilt.
    Random,
}

impl settings::SerdeValue for CameraPolicy {}

settings! {
    /// How an [`Explorer`](super::Explorer) searches.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct ExploreSettings {
        /// Where the camera looks: "ergodic", "fixed" or "random".
        #[setting(key = "explore.camera_policy")]
        pub policy: CameraPolicy = CameraPolicy::Ergodic,
        /// The time for the search, on the devices' clock.
        #[setting(key = "explore.budget_s", flag = "budget", range = 0.0..=1e6)]
        pub budget: f64 = 5400.0,
        /// Where on the map the rover stands at first.
        pub start: Pose = Pose { x: 50.0, y: 50.0, heading: 0.0 },
        /// The camera's height and the body. The camera's model comes from its driver.
        pub rig: Rig = Rig::default(),
        /// The body's planner, whose motion is a unicycle's. Its seed also seeds the camera.
        pub body: OptimiserSettings = OptimiserSettings { effort: [0.0, 0.02], ..OptimiserSettings::default() },
        /// Fourier modes on each axis of the body's ergodic metric.
        #[setting(key = "explore.modes", range = 2.0..=limits::AXIS_MODES as f64)]
        pub modes: usize = 16,
        /// The size down to which gaps in the body's coverage count alike. The paper's weights have the map's side over
        /// pi, which is 31.83 m for 100 m.
        #[setting(key = "explore.length_scale_m", range = 0.0..=1e6)]
        pub length_scale: f64 = 3.0,
        /// Images at each stop.
        #[setting(key = "explore.images", range = 1.0..=100.0)]
        pub images: usize = 5,
        /// The camera's minimum and maximum pan.
        #[setting(key = "explore.pan_deg", range = -180.0..=180.0)]
        pub pan: [f64; 2] = [-135f64, 135.0].map(f64::to_radians),
        /// The camera's minimum and maximum tilt.
        #[setting(key = "explore.tilt_deg", range = -90.0..=90.0)]
        pub tilt: [f64; 2] = [0f64, 60.0].map(f64::to_radians),
        /// The maximum change in pan or in tilt between two images.
        #[setting(key = "explore.slew_deg", range = 1.0..=360.0)]
        pub slew: f64 = 120f64.to_radians(),
        /// The range within which the rover expects to recognise a rock.
        #[setting(key = "explore.sight_m", range = 0.1..=100.0)]
        pub sight: f64 = 5.0,
        /// The fraction of its information that ground keeps each time that it is seen to be empty.
        #[setting(key = "explore.empty_share", range = 0.0..=1.0)]
        pub empty_share: f64 = 0.5,
        /// The information that a detection adds at its position, relative to the prior's mean.
        #[setting(key = "explore.detection_weight", range = 0.0..=1e6)]
        pub detection_weight: f64 = 3.0,
        /// A detection this near to an earlier one adds nothing.
        #[setting(key = "explore.same_place_m", range = 0.01..=100.0)]
        pub same_place: f64 = 2.5,
        /// The time-out for a frame. Other device calls may take this long beyond twice their expected time.
        #[setting(key = "explore.timeout_s", range = 1e-3..=3600.0)]
        pub timeout: f64 = 2.0,
    }
    nested {
        /// The rover's heading at the start.
        #[setting(key = "explore.heading_deg", range = -360.0..=360.0)]
        start.heading,
        /// Steps in the body's plan.
        #[setting(key = "explore.steps")]
        body.steps,
        /// As cover.effort, for the body's plan.
        #[setting(key = "explore.effort")]
        body.effort,
        /// The number of random trajectories that are sampled for the body's plan.
        #[setting(key = "explore.starts")]
        body.starts,
        /// How many of the best sampled trajectories are refined.
        #[setting(key = "explore.refined")]
        body.refined,
        /// The maximum number of gradient steps for each refined trajectory.
        #[setting(key = "explore.iterations")]
        body.iterations,
        #[setting(shares = "seed")]
        body.seed,
    }
    rules = Self::check_parts;
}

impl ExploreSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.rig.validate()?;
        self.body.validate()?;
        if !matches!(self.body.motion, Motion::Unicycle { .. }) {
            return Err(InvalidInput::new("motion", "must be a unicycle's for the body"));
        }
        for coordinate in [self.start.x, self.start.y] {
            InvalidInput::check("start", coordinate, -limits::COORDINATE..=limits::COORDINATE)?;
        }
        for (name, [min, max]) in [("pan", self.pan), ("tilt", self.tilt)] {
            if max.to_degrees() < min.to_degrees() + 1.0 {
                return Err(InvalidInput::new(name, "must give its least value first, and span a degree or more"));
            }
        }
        Ok(())
    }
}
