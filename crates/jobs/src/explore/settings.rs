//! Declares the config keys of `viewcast explore`, a simulated search for rocks. It builds the planner's settings, the
//! simulated rover's settings, and the prior map of where rocks are likely.

use std::time::Duration;

use viewcast_core::{Grid, InvalidInput, Raster, settings, settings::Settings};
use viewcast_planners::explore::{ExploreSettings, Motion};
use viewcast_sim::{HillsSettings, SimSettings};

use crate::config::{self, Config};

/// Cells along each side of the prior.
const PRIOR_CELLS: usize = 100;

settings! {
    pub struct ExploreOptions {
        /// Where the rover starts.
        #[setting(key = "explore.start_m")]
        pub start: [f64; 2] = [50.0, 50.0],
        /// Regions where rocks are thought likelier, as [west, south, east, north].
        #[setting(key = "explore.favoured_m")]
        pub favoured: Vec<[f64; 4]> = vec![[15.0, 60.0, 35.0, 80.0], [65.0, 20.0, 85.0, 40.0]],
        /// The prior's weight in those regions. It is 1 elsewhere.
        #[setting(key = "explore.favoured_weight", range = 1e-6..=1e6)]
        pub favoured_weight: f64 = 3.0,
        /// The minimum and maximum length of one of the rover's steps.
        #[setting(key = "explore.step_m")]
        pub step: [f64; 2] = [0.0, 6.0],
        /// The rover's maximum turn in a step.
        #[setting(key = "explore.turn_deg")]
        pub turn: f64 = 90f64.to_radians(),
    }
}

settings! {
    pub struct HillRover {
        pub rover: SimSettings = default_rover(),
    }
    nested {
        /// The base's speed.
        #[setting(key = "explore_simulator.speed_m_s")]
        rover.base.speed,
        /// The base's turn rate on the spot.
        #[setting(key = "explore_simulator.turn_rate_deg_s")]
        rover.base.turn_rate,
        /// How fast each axis of the mast moves.
        #[setting(key = "explore_simulator.slew_rate_deg_s")]
        rover.mast.slew_rate,
        /// The time to take one image.
        #[setting(key = "explore_simulator.image_s", range = 1e-3..=3600.0)]
        rover.exposure,
        /// The standard deviation of each pixel's noise, in grey levels.
        #[setting(key = "explore_simulator.noise_grey")]
        rover.noise,
        /// The mean fraction of a move that is lost. The rover has only wheel odometry, so slip misplaces its detections.
        #[setting(key = "explore_simulator.slip")]
        rover.slip,
        /// The chance that the mast stalls half way through a move.
        #[setting(key = "explore_simulator.stall_chance")]
        rover.stall_chance,
        /// The chance that a frame is dropped.
        #[setting(key = "explore_simulator.drop_chance")]
        rover.drop_chance,
        #[setting(shares = "seed")]
        rover.seed,
    }
    rules = |settings: &Self| settings.rover.validate();
}

fn default_rover() -> SimSettings {
    let mut rover = SimSettings::default();
    rover.base.speed = 0.3;
    rover.exposure = Duration::from_secs(1);
    rover.slip = 0.0;
    rover
}

/// If the error is about a setting of `explore`, replaces its name with the config key.
pub fn with_explore_key(error: InvalidInput) -> InvalidInput {
    config::with_config_key(ExploreOptions::with_config_key(ExploreSettings::with_config_key(error)))
}

impl Config {
    pub fn explore_settings(&self) -> Result<ExploreSettings, InvalidInput> {
        let ExploreOptions { start, step, turn, .. } = self.get();
        let mut settings: ExploreSettings = self.get();
        settings.body.motion = Motion::Unicycle { step, turn };
        settings.rig = self.rig()?;
        [settings.start.x, settings.start.y] = start;
        settings.checked().map_err(with_explore_key)
    }

    /// The default prior, which is uniform apart from the favoured regions.
    pub fn explore_prior(&self) -> Result<Raster, InvalidInput> {
        let ExploreOptions { favoured, favoured_weight, .. } = self.load()?;
        if !favoured.iter().all(|[west, south, east, north]| west < east && south < north) {
            return Err(InvalidInput::new("explore.favoured_m", "must each be [west, south, east, north]"));
        }

        let grid = Grid::new([PRIOR_CELLS; 2], [0.0; 2], self.load::<HillsSettings>()?.extent)?;
        Ok(Raster::from_fn(grid, |[x, y]| {
            let contains =
                |&[west, south, east, north]: &[f64; 4]| (west..east).contains(&x) && (south..north).contains(&y);
            if favoured.iter().any(contains) { favoured_weight } else { 1.0 }
        }))
    }

    pub fn hill_rover_settings(&self) -> Result<SimSettings, InvalidInput> {
        let mut settings: HillRover = self.get();
        settings.rover.rig = self.rig()?;
        let rover = settings.checked().map_err(config::with_config_key)?.rover;
        if rover.exposure.as_secs_f64() > self.get::<ExploreSettings>().timeout {
            return Err(InvalidInput::new("explore_simulator.image_s", "must not be more than explore.timeout_s"));
        }
        Ok(rover)
    }
}
