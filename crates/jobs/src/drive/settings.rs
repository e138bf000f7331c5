//! Builds the settings of `viewcast drive` from the config: those of the control loop, the known obstacles, the map
//! that the rover builds (its "belief") and the simulator.

use viewcast_core::{InvalidInput, settings, settings::Settings};
use viewcast_perception::belief::BeliefSettings;
use viewcast_planners::{drive::DriveSettings, mast::MastSettings, route::Obstacle};
use viewcast_sim::SimSettings;

use crate::config::{self, Config};

settings! {
    pub struct DriveOptions {
        /// Obstacles known beforehand, each as [x, y, radius].
        #[setting(key = "drive.obstacles_m")]
        pub obstacles: Vec<[f64; 3]> = Vec::new(),
    }
}

/// If the error is about a setting of `drive`, replaces its name with the config key.
pub fn with_drive_key(error: InvalidInput) -> InvalidInput {
    config::with_config_key(BeliefSettings::with_config_key(DriveSettings::with_config_key(error)))
}

impl Config {
    pub fn drive_settings(&self) -> Result<DriveSettings, InvalidInput> {
        let mut defaults = DriveSettings::for_rig(self.rig()?);
        defaults.views = self.view_settings();
        defaults.mast = self.mast_settings();
        let MastSettings { min_step, max_step, .. } = defaults.mast;
        defaults.horizon = defaults.horizon.max(max_step).min(100.0 * max_step);
        defaults.goal_tolerance = defaults.goal_tolerance.max(min_step);

        let mut settings = self.apply(defaults);
        // A simulated base cannot hit what a real camera sees.
        settings.looks_ahead &= self.devices().is_camera_simulated();
        settings.checked().map_err(config::with_config_key)
    }

    pub fn obstacles(&self) -> Result<Vec<Obstacle>, InvalidInput> {
        let listed = self.get::<DriveOptions>().obstacles;
        let obstacles: Vec<_> = listed.into_iter().map(|[x, y, radius]| Obstacle::new([x, y], radius)).collect();
        for obstacle in &obstacles {
            obstacle.validate().map_err(|error| InvalidInput::new("drive.obstacles_m:", error.to_string()))?;
        }
        Ok(obstacles)
    }

    pub fn belief_settings(&self) -> Result<BeliefSettings, InvalidInput> {
        let mut defaults = BeliefSettings::default();
        defaults.resolution *= self.length_scale();
        defaults.range *= self.length_scale();
        self.apply(defaults).checked()
    }

    pub fn sim_settings(&self) -> Result<SimSettings, InvalidInput> {
        let mut settings: SimSettings = self.get();
        settings.rig = self.rig()?;
        settings.wheels = self.view_settings().wheels;
        settings.checked().map_err(config::with_config_key)
    }
}
