//! The settings of `explore` and `cover`, in the library's units.

use std::time::Duration;

use viewcast::{
    Grid, InvalidInput, Pose, Raster,
    explore::{ExploreSettings, Motion, OptimiserSettings},
    hal::{BaseLimits, MastLimits},
    sim::{HillsSettings, SimSettings},
};

use super::{
    Config, Exactly,
    keys::{cover_keyed, explore_keyed, hills_keyed},
};

/// Cells along each side of the prior.
const CELLS: usize = 100;

impl Config {
    pub fn cover_settings(&self) -> Result<OptimiserSettings, InvalidInput> {
        let table = &self.cover;
        let mut settings = OptimiserSettings::default();
        settings.motion = Motion::Unicycle { step: table.step_m.0, turn: table.turn_deg.to_radians() };
        settings.steps = table.steps;
        settings.effort = table.effort.0;
        settings.seed = self.seed;
        settings.starts = table.starts;
        settings.refined = table.refined;
        settings.iterations = table.iterations;
        settings.validate().map_err(cover_keyed).and(Ok(settings))
    }

    pub fn explore_settings(&self) -> Result<ExploreSettings, InvalidInput> {
        let table = &self.explore;
        let mut settings = ExploreSettings::default();
        let [x, y] = table.start_m.0;
        let body = &mut settings.body;
        body.motion = Motion::Unicycle { step: table.step_m.0, turn: table.turn_deg.to_radians() };
        body.steps = table.steps;
        body.effort = table.effort.0;
        body.seed = self.seed;
        body.starts = table.starts;
        body.refined = table.refined;
        body.iterations = table.iterations;
        settings.policy = table.camera_policy;
        settings.budget = table.budget_s;
        settings.rig = self.rig()?;
        settings.start = Pose { x, y, heading: table.heading_deg.to_radians() };
        settings.modes = table.modes;
        [settings.pan, settings.tilt] = [table.pan_deg, table.tilt_deg].map(|range| range.0.map(f64::to_radians));
        settings.images = table.images;
        settings.slew = table.slew_deg.to_radians();
        settings.sight = table.sight_m;
        settings.empty_share = table.empty_share;
        settings.detection_weight = table.detection_weight;
        settings.same_place = table.same_place_m;
        settings.timeout = table.timeout_s;
        settings.length_scale = table.length_scale_m;
        settings.validate().map_err(explore_keyed).and(Ok(settings))
    }

    /// Uniform, but for the favoured regions.
    pub fn explore_prior(&self) -> Result<Raster, InvalidInput> {
        let table = &self.explore;
        let extent = self.hills_settings()?.extent;
        InvalidInput::check("explore.favoured_weight", table.favoured_weight, 1e-6..=1e6)?;
        for &Exactly([west, south, east, north]) in &table.favoured_m {
            if !(west < east && south < north) {
                return Err(InvalidInput::new("explore.favoured_m", "must each be [west, south, east, north]"));
            }
        }
        Ok(Raster::from_fn(Grid::new([CELLS; 2], [0.0; 2], extent)?, |[x, y]| {
            let holds = |&Exactly([west, south, east, north]): &Exactly<f64, 4>| {
                (west..east).contains(&x) && (south..north).contains(&y)
            };
            if table.favoured_m.iter().any(holds) { table.favoured_weight } else { 1.0 }
        }))
    }

    pub fn hills_settings(&self) -> Result<HillsSettings, InvalidInput> {
        let table = &self.explore_simulator;
        let mut settings = HillsSettings::default();
        settings.extent = self.explore.extent_m.0;
        settings.rocks = table.rocks;
        settings.sight = table.sight_m;
        settings.validate().map_err(hills_keyed).and(Ok(settings))
    }

    pub fn hill_rover_settings(&self) -> Result<SimSettings, InvalidInput> {
        let table = &self.explore_simulator;
        let mut settings = SimSettings::default();
        InvalidInput::check("explore_simulator.image_s", table.image_s, 1e-3..=3600.0)?;
        if table.image_s > self.explore.timeout_s {
            return Err(InvalidInput::new("explore_simulator.image_s", "must not be more than explore.timeout_s"));
        }
        settings.rig = self.rig()?;
        settings.seed = self.seed;
        settings.exposure = Duration::from_secs_f64(table.image_s);
        settings.mast = MastLimits::new(settings.mast.pan, settings.mast.tilt, table.slew_rate_deg_s.to_radians());
        settings.base = BaseLimits::new(table.speed_m_s, table.turn_rate_deg_s.to_radians());
        settings.noise = table.noise_grey;
        settings.slip = table.slip;
        settings.stall_chance = table.stall_chance;
        settings.drop_chance = table.drop_chance;
        settings.validate().map_err(hills_keyed).and(Ok(settings))
    }
}
