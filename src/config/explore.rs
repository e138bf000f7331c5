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
        let (table, mut settings) = (&self.cover, OptimiserSettings::default());
        settings.motion = Motion::Unicycle { step: table.step_m.0, turn: table.turn_deg.to_radians() };
        (settings.steps, settings.effort, settings.seed) = (table.steps, table.effort.0, self.seed);
        (settings.starts, settings.refined, settings.iterations) = (table.starts, table.refined, table.iterations);
        settings.validate().map_err(cover_keyed).and(Ok(settings))
    }

    pub fn explore_settings(&self) -> Result<ExploreSettings, InvalidInput> {
        let (table, mut settings) = (&self.explore, ExploreSettings::default());
        let ([x, y], body) = (table.start_m.0, &mut settings.body);
        body.motion = Motion::Unicycle { step: table.step_m.0, turn: table.turn_deg.to_radians() };
        (body.steps, body.effort, body.seed) = (table.steps, table.effort.0, self.seed);
        (body.starts, body.refined, body.iterations) = (table.starts, table.refined, table.iterations);
        (settings.policy, settings.budget, settings.rig) = (table.camera_policy, table.budget_s, self.rig()?);
        (settings.start, settings.modes) = (Pose { x, y, heading: table.heading_deg.to_radians() }, table.modes);
        [settings.pan, settings.tilt] = [table.pan_deg, table.tilt_deg].map(|range| range.0.map(f64::to_radians));
        (settings.images, settings.slew, settings.sight) = (table.images, table.slew_deg.to_radians(), table.sight_m);
        (settings.empty_share, settings.detection_weight) = (table.empty_share, table.detection_weight);
        (settings.same_place, settings.timeout) = (table.same_place_m, table.timeout_s);
        settings.length_scale = table.length_scale_m;
        settings.validate().map_err(explore_keyed).and(Ok(settings))
    }

    /// Uniform, but for the favoured regions.
    pub fn explore_prior(&self) -> Result<Raster, InvalidInput> {
        let (table, extent) = (&self.explore, self.hills_settings()?.extent);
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
        let (table, mut settings) = (&self.explore_simulator, HillsSettings::default());
        (settings.extent, settings.rocks, settings.sight) = (self.explore.extent_m.0, table.rocks, table.sight_m);
        settings.validate().map_err(hills_keyed).and(Ok(settings))
    }

    pub fn hill_rover_settings(&self) -> Result<SimSettings, InvalidInput> {
        let (table, mut settings) = (&self.explore_simulator, SimSettings::default());
        InvalidInput::check("explore_simulator.image_s", table.image_s, 1e-3..=3600.0)?;
        if table.image_s > self.explore.timeout_s {
            return Err(InvalidInput::new("explore_simulator.image_s", "must not be more than explore.timeout_s"));
        }
        (settings.rig, settings.seed, settings.exposure) =
            (self.rig()?, self.seed, Duration::from_secs_f64(table.image_s));
        settings.mast = MastLimits::new(settings.mast.pan, settings.mast.tilt, table.slew_rate_deg_s.to_radians());
        settings.base = BaseLimits::new(table.speed_m_s, table.turn_rate_deg_s.to_radians());
        (settings.noise, settings.slip) = (table.noise_grey, table.slip);
        (settings.stall_chance, settings.drop_chance) = (table.stall_chance, table.drop_chance);
        settings.validate().map_err(hills_keyed).and(Ok(settings))
    }
}
