//! The settings that only `survey` uses. They are checked there, so that they cannot get in the way of other commands.

use std::time::Duration;

use viewcast::{
    InvalidInput,
    hal::{BaseLimits, SpectrometerLimits},
    sim::SurveyorSettings,
    survey::{Bands, SurveySettings},
};

use super::{Config, survey_keyed};

impl Config {
    pub fn survey_settings(&self) -> Result<SurveySettings, InvalidInput> {
        let table = &self.survey;
        let mut settings = SurveySettings::default();
        InvalidInput::check("budget", table.budget_s, 0.0..=1e9).map_err(survey_keyed)?;
        settings.strategy = table.strategy;
        settings.reward = table.reward;
        settings.search = table.search;
        settings.kernel = table.kernel;
        settings.bands = Bands(table.band_edges_nm.0);
        settings.blur = table.blur_m;
        settings.sample_period = table.sample_period_s;
        settings.calibration_period = table.calibration_period_s;
        settings.replan_period = table.replan_period_s;
        settings.spot_ahead = table.spot_ahead_m;
        settings.horizon = table.horizon_widths;
        settings.depth = table.depth;
        settings.path_points = table.path_points;
        settings.goal_tolerance = table.goal_tolerance_m;
        settings.timeout = table.timeout_s;
        settings.seed = self.seed;
        settings.reserve = table.reserve_s;
        settings.validate().map_err(survey_keyed).and(Ok(settings))
    }

    pub fn surveyor_settings(&self) -> Result<SurveyorSettings, InvalidInput> {
        let table = &self.survey_simulator;
        let mut settings = SurveyorSettings::default();
        InvalidInput::check("survey_simulator.spectrum_s", table.spectrum_s, 1e-3..=3600.0)?;
        InvalidInput::check("survey_simulator.calibration_s", table.calibration_s, 1e-3..=3600.0)?;
        InvalidInput::check("orbital_resolution", table.orbital_resolution_m, 1.0..=100.0).map_err(survey_keyed)?;
        let [exposure, calibration] = [table.spectrum_s, table.calibration_s].map(Duration::from_secs_f64);
        settings.base = BaseLimits::new(table.speed_m_s, table.turn_rate_deg_s.to_radians());
        settings.spectrometer = SpectrometerLimits::new(exposure, calibration);
        [settings.position_error, settings.light_drift, settings.noise] =
            [table.position_error, table.light_drift, table.noise].map(Option::unwrap_or_default);
        settings.delays = table.delays_s.iter().map(|delay| delay.0).collect();
        settings.spot_ahead = self.survey.spot_ahead_m;
        settings.seed = self.seed;
        settings.validate().map_err(survey_keyed).and(Ok(settings))
    }
}
