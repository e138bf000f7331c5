//! Declares the config keys of `viewcast scout`, which plans a rover's route and where a helicopter (the "copter")
//! takes images. The "virtual camera" is what estimates odometry error from the orbital image.

use serde::{Deserialize, Serialize};
use viewcast_core::{
    InvalidInput, Lens, settings,
    settings::{SerdeValue, Settings},
};
use viewcast_planners::scout::{CopterCamera, ScoutSettings, VirtualCameraSettings};

use crate::{
    common::error::rename_to_flag,
    config::{self, Config},
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CopterPolicy {
    /// The images that lower the rover's cost most
    Planned,
    /// The search of Sasaki et al. (2020), which samples tours at random
    Sampled,
    /// Over random points of the route, from the planned images' heights
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CopterCameraFlag {
    /// The high-resolution camera
    High,
    /// The low-resolution camera
    Low,
}

impl SerdeValue for CopterPolicy {}
impl SerdeValue for CopterCameraFlag {}

settings! {
    pub struct ScoutOptions {
        /// Where the copter's images are taken: "planned", "sampled" or "random".
        #[setting(key = "scout.copter_policy")]
        pub policy: CopterPolicy = CopterPolicy::Planned,
        /// The number of random flights to sample, for comparison with the plan.
        #[setting(key = "scout.random_draws", flag = "random-draws", range = 0.0..=1e5)]
        pub random_draws: usize = 0,
        /// The copter's camera: "high" or "low" in resolution.
        #[setting(key = "scout.copter_camera")]
        pub camera: CopterCameraFlag = CopterCameraFlag::High,
        /// The standard deviation of each camera's measurements, as a fraction of the map's mean, for each metre of height.
        #[setting(key = "scout.noise_per_m", range = 1e-6..=1e3)]
        pub noise: [f64; 2] = [CopterCamera::HIGH_RESOLUTION.noise, CopterCamera::LOW_RESOLUTION.noise],
    }
}

/// Replaces the name in an error with the config key or flag that the user would change.
pub fn with_scout_key(error: InvalidInput) -> InvalidInput {
    let error = config::with_config_key(VirtualCameraSettings::with_config_key(ScoutSettings::with_config_key(error)));
    rename_to_flag(error, &["start", "goal", "take_off", "landing"])
}

impl Config {
    pub fn scout_settings(&self) -> Result<ScoutSettings, InvalidInput> {
        let ScoutOptions { camera, noise: [high, low], .. } = self.load()?;
        let mut defaults = ScoutSettings::default();
        defaults.clearance = self.route_settings().checked().map_err(config::with_config_key)?.clearance;
        let mut settings = self.apply(defaults);
        settings.camera.noise = if camera == CopterCameraFlag::High { high } else { low };
        settings.checked()
    }

    pub fn virtual_camera_settings(&self) -> Result<VirtualCameraSettings, InvalidInput> {
        let mut settings: VirtualCameraSettings = self.get();
        settings.odometry = self.view_settings();
        // The virtual camera is not the rover's.
        settings.odometry.lens = Lens::Pinhole;
        settings.checked()
    }
}
