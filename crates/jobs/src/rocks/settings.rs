//! Declares the config keys that choose the rock detector, and builds the settings of the simulated rover (the
//! "prospector") that `viewcast rocks profile` drives.

use serde::{Deserialize, Serialize};
use viewcast_core::{
    Camera, InvalidInput, argument, settings,
    settings::{SerdeValue, Settings},
};
use viewcast_perception::rocks::{Detector, Method};
use viewcast_planners::rocks::ProfileSettings;
use viewcast_sim::ProspectorSettings;

use crate::{common::error::rename_to_flag, config::Config};

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MethodFlag {
    /// A small convolutional network, which does best
    #[default]
    Network,
    /// The boosted cascades of Thompson et al. (2011), one for each side of lighting
    Cascades,
}

impl SerdeValue for MethodFlag {}

impl From<MethodFlag> for Method {
    fn from(flag: MethodFlag) -> Self {
        match flag {
            MethodFlag::Network => Self::Network,
            MethodFlag::Cascades => Self::Cascades,
        }
    }
}

impl MethodFlag {
    pub fn of(detector: &Detector) -> Self {
        if detector.method() == Method::Cascades { Self::Cascades } else { Self::Network }
    }
}

settings! {
    pub struct RocksOptions {
        /// Which built-in detector: "network" or "cascades". Of this table, `detect` and `evaluate` take only this.
        #[setting(key = "rocks.method")]
        pub method: MethodFlag = MethodFlag::Network,
        /// The minimum score of a new rock. It is lower than a model's own, since size and range weed out the rest.
        #[setting(key = "rocks.threshold", flag = "threshold", range = 0.0..=1.0)]
        pub threshold: f64 = 0.5,
        /// The image width and height of each camera of the stereo pair.
        #[setting(key = "rocks_simulator.size_px", names = &["the camera's width", "the camera's height"])]
        pub image_size: [usize; 2] = [1280, 960],
        /// The cameras' horizontal field of view.
        #[setting(key = "rocks_simulator.field_of_view_deg", names = &["the camera's fx"], range = 1.0..=150.0)]
        pub field_of_view: f64 = 60f64.to_radians(),
    }
}

/// Replaces the name in an error with the config key or flag that the user would change.
pub fn with_rocks_key(error: InvalidInput) -> InvalidInput {
    if error.name() == "the two endmembers" {
        return InvalidInput::new(format!("{} and {}", argument("basalt"), argument("clay")), error.problem());
    }
    rename_to_flag(ProfileSettings::with_config_key(error), &["basalt", "clay"])
}

impl Config {
    pub fn prospector_settings(&self) -> Result<ProspectorSettings, InvalidInput> {
        let profile: ProfileSettings = self.load()?;
        let RocksOptions { image_size: [width, height], field_of_view, .. } = self.load()?;
        let focal = width as f64 / 2.0 / (field_of_view / 2.0).tan();
        let centre = [width, height].map(|pixels| (pixels as f64 - 1.0) / 2.0);

        let mut settings: ProspectorSettings = self.get();
        settings.foreoptic = profile.foreoptic;
        settings.rover.rig.camera_height = profile.rig.camera_height;
        settings.rover.rig.body = profile.rig.body;
        settings.rover.rig.camera =
            Camera::new(width, height, [focal; 2], centre).map_err(RocksOptions::with_config_key)?;

        let settings = settings.checked()?;
        if settings.rover.exposure.as_secs_f64() > profile.timeout {
            return Err(InvalidInput::new("rocks_simulator.image_s", "must not be more than rocks.timeout_s"));
        }
        Ok(settings)
    }
}
