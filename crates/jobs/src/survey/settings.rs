//! Declares the two config keys that `viewcast survey` adds to those of its planner and simulator: the time budget, and
//! the resolution of the simulated orbital image.

use viewcast_core::{InvalidInput, settings, settings::Settings};
use viewcast_planners::survey::SurveySettings;

use crate::common::error::rename_to_flag;

settings! {
    pub struct SurveyOptions {
        /// The time in which to reach the goal.
        #[setting(key = "survey.budget_s", flag = "budget", range = 0.0..=1e9)]
        pub budget: f64 = 1440.0,
        /// The pixel size of the built-in site's orbital image.
        #[setting(key = "survey_simulator.orbital_resolution_m", flag = "orbital-resolution", range = 1.0..=100.0)]
        pub orbital_resolution: f64 = 1.0,
    }
}

/// Replaces the name in an error with the config key or flag that the user would change.
pub fn with_survey_key(error: InvalidInput) -> InvalidInput {
    let error = SurveyOptions::with_config_key(SurveySettings::with_config_key(error));
    rename_to_flag(error, &["start", "goal", "half_width", "basalt", "clay"])
}
