//! The settings of `scout`, in the library's units.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use viewcast::{
    InvalidInput,
    scout::{ScoutSettings, VirtualCameraSettings},
};

use super::{Config, keys::scout_keyed};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CopterPolicy {
    /// The pictures that lower the rover's cost most
    Planned,
    /// The paper's search, which samples tours at random
    Sampled,
    /// Over random points of the route, from the planned pictures' heights
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CopterCameraFlag {
    /// The high-resolution camera
    High,
    /// The low-resolution camera
    Low,
}

impl Config {
    pub fn scout_settings(&self) -> Result<ScoutSettings, InvalidInput> {
        let table = &self.scout;
        let mut settings = ScoutSettings::default();
        let [high, low] = table.noise_per_m.0;
        InvalidInput::check("scout.noise_per_m", high, 1e-6..=1e3)?;
        InvalidInput::check("scout.noise_per_m", low, 1e-6..=1e3)?;
        InvalidInput::check("scout.random_draws (--random-draws)", table.random_draws as f64, 0.0..=1e5)?;
        settings.camera.noise = if table.copter_camera == CopterCameraFlag::High { high } else { low };
        settings.camera.field_of_view = table.field_of_view_deg.to_radians();
        settings.quantile = table.quantile;
        settings.correlation = table.correlation_m;
        settings.attitude_error = table.attitude_error_deg_per_m.0.map(f64::to_radians);
        settings.start_error = [table.start_error_m, table.start_error_deg.to_radians()];
        settings.clearance = table.clearance_m;
        settings.margin = table.margin_m;
        settings.images = table.images;
        settings.heights = table.heights_m.0;
        settings.hover = table.hover_s;
        settings.flight_time = table.flight_s;
        settings.speed = table.speed_m_s;
        settings.nodes = table.nodes;
        settings.rounds = table.rounds;
        settings.validate().map_err(scout_keyed).and(Ok(settings))
    }

    pub fn virtual_camera_settings(&self) -> Result<VirtualCameraSettings, InvalidInput> {
        let table = &self.scout;
        let mut settings = VirtualCameraSettings::default();
        settings.odometry = self.view_settings();
        settings.pixel = table.pixel_m;
        // The virtual camera is not the rover's.
        settings.odometry.lens = viewcast::Lens::Pinhole;
        settings.blind_error = table.blind_error_m2_per_m;
        settings.doubt = table.doubt;
        settings.validate().map_err(scout_keyed).and(Ok(settings))
    }
}
