//! The settings of `rocks profile`, in the library's units.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use viewcast::{
    Camera, InvalidInput,
    hal::{BaseLimits, MastLimits, SpectrometerLimits},
    rocks::{Detector, Method, ProfileSettings},
    sim::ProspectorSettings,
};

use super::{
    Config,
    keys::{prospector_keyed, rocks_keyed},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MethodFlag {
    /// A small convolutional network, which does best
    #[default]
    Network,
    /// The paper's boosted cascades, one for each side of lighting
    Cascades,
}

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

impl Config {
    pub fn profile_settings(&self) -> Result<ProfileSettings, InvalidInput> {
        let table = &self.rocks;
        let mut settings = ProfileSettings::default();
        InvalidInput::check("threshold", table.threshold, 0.0..=1.0).map_err(rocks_keyed)?;
        settings.strategy = table.strategy;
        settings.length = table.length_m;
        settings.budget = table.budget_s;
        settings.segments = table.segments;
        settings.hop = table.hop_m;
        settings.sight = table.sight_m.0;
        settings.rig.camera_height = table.camera_height_m;
        settings.rig.body = table.body_m.0.map(|range| range.0);
        let foreoptic = &mut settings.foreoptic;
        foreoptic.offset = table.offset_m.0;
        foreoptic.boresight = table.boresight_deg.0.map(f64::to_radians);
        foreoptic.field_of_view = table.cone_deg.to_radians();
        foreoptic.range = table.range_m;
        settings.sweep = table.sweep_deg.0.map(f64::to_radians);
        settings.slip = table.slip;
        settings.least_size = table.least_size_m;
        settings.match_radius = table.match_radius_m;
        [settings.pointing_error, settings.tipping] =
            [table.pointing_error_deg, table.tipping_deg].map(f64::to_radians);
        settings.servo_gain = table.servo_gain;
        settings.servo_tolerance = table.servo_tolerance_px;
        settings.servo_steps = table.servo_steps;
        settings.tries = table.tries;
        settings.least_basalt = table.least_basalt;
        settings.calibration_period = table.calibration_period_s;
        settings.timeout = table.timeout_s;
        settings.validate().map_err(rocks_keyed).and(Ok(settings))
    }

    pub fn prospector_settings(&self) -> Result<ProspectorSettings, InvalidInput> {
        let ProfileSettings { rig, foreoptic, .. } = self.profile_settings()?;
        let table = &self.rocks_simulator;
        let mut settings = ProspectorSettings::default();
        let seconds = |name: &str, value: f64| {
            InvalidInput::check(&format!("rocks_simulator.{name}"), value, 1e-3..=3600.0)?;
            Ok::<_, InvalidInput>(Duration::from_secs_f64(value))
        };
        if table.image_s > self.rocks.timeout_s {
            return Err(InvalidInput::new("rocks_simulator.image_s", "must not be more than rocks.timeout_s"));
        }
        InvalidInput::check("rocks_simulator.field_of_view_deg", table.field_of_view_deg, 1.0..=150.0)?;
        let [width, height] = table.size_px.0;
        let rover = &mut settings.rover;
        let focal = width as f64 / 2.0 / (table.field_of_view_deg / 2.0).to_radians().tan();
        let centre = table.size_px.0.map(|pixels| (pixels as f64 - 1.0) / 2.0);
        rover.rig = rig;
        rover.seed = self.seed;
        rover.rig.camera = Camera::new(width, height, [focal; 2], centre).map_err(prospector_keyed)?;
        rover.rig.baseline = table.baseline_m;
        rover.exposure = seconds("image_s", table.image_s)?;
        rover.mast = MastLimits::new(rover.mast.pan, rover.mast.tilt, table.slew_rate_deg_s.to_radians());
        rover.base = BaseLimits::new(table.speed_m_s, rover.base.turn_rate);
        rover.noise = table.noise_grey;
        rover.slip = table.slip;
        rover.stall_chance = table.stall_chance;
        rover.drop_chance = table.drop_chance;
        [rover.encoder_error, rover.backlash] = [table.encoder_error_deg, table.backlash_deg].map(f64::to_radians);
        [settings.tipping, settings.boresight_error] =
            [table.tipping_deg, table.boresight_error_deg].map(f64::to_radians);
        settings.spectrometer = SpectrometerLimits::new(
            seconds("spectrum_s", table.spectrum_s)?,
            seconds("calibration_s", table.calibration_s)?,
        );
        settings.foreoptic = foreoptic;
        settings.spectrum_noise = table.spectrum_noise;
        settings.validate().map_err(prospector_keyed).and(Ok(settings))
    }
}
