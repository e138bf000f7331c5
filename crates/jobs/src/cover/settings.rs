//! Declares the motion limits for `viewcast cover`, which plans a trajectory that covers a density, and builds the
//! trajectory optimiser's settings from the config.

use viewcast_core::{InvalidInput, settings, settings::Settings};
use viewcast_planners::explore::{Motion, OptimiserSettings};

use crate::config::Config;

settings! {
    pub struct CoverMotion {
        /// The minimum length of a unicycle's step, and the maximum length of any step.
        #[setting(key = "cover.step_m", flag = "step")]
        pub step: [f64; 2] = [0.0, 6.0],
        /// A unicycle's maximum turn in a step.
        #[setting(key = "cover.turn_deg")]
        pub turn: f64 = 90f64.to_radians(),
    }
}

impl Config {
    pub fn cover_settings(&self) -> Result<OptimiserSettings, InvalidInput> {
        let CoverMotion { step, turn } = self.get();
        let mut settings: OptimiserSettings = self.get();
        settings.motion = Motion::Unicycle { step, turn };
        settings.checked().map_err(CoverMotion::with_config_key)
    }
}
