//! The settings that the survey job adds to those of its planner and its simulator.

use viewcast_core::{InvalidInput, settings, settings::Settings};
use viewcast_planners::survey::SurveySettings;

use crate::common::error::flagged;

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

/// The same error, under the key or the flag that it is about.
pub fn survey_keyed(error: InvalidInput) -> InvalidInput {
    let error = SurveyOptions::keyed(SurveySettings::keyed(error));
    flagged(error, &["start", "goal", "half_width", "basalt", "clay"])
}
