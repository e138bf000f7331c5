//! The settings that only `drive` uses. They are checked there, so that they cannot get in the way of other commands.

use viewcast::{
    InvalidInput, Pointing, Rig, belief::BeliefSettings, drive::DriveSettings, hal::MastLimits, mast::MastSettings,
    route::Obstacle, sim::SimSettings,
};

use super::{CameraKind, Config, Exactly, keyed};

impl Config {
    pub(super) fn rig(&self) -> Result<Rig, InvalidInput> {
        let mut rig = Rig::default();
        rig.camera = self.camera()?;
        rig.baseline = self.baseline();
        rig.camera_height = self.camera.height_m;
        rig.body = self.body();
        Ok(rig)
    }

    pub fn start_pointing(&self) -> Pointing {
        Pointing { pan: self.mast.start_pan_deg.to_radians(), tilt: self.mast.start_tilt_deg.to_radians() }
    }

    pub fn drive_settings(&self) -> Result<DriveSettings, InvalidInput> {
        let table = &self.drive;
        let mut settings = DriveSettings::for_rig(self.rig()?);
        settings.timeout = table.timeout_s;
        settings.deadline = table.deadline_s;
        settings.views = self.view_settings();
        settings.mast = self.mast_settings();
        settings.metric = self.plan.metric.unwrap_or(settings.metric);

        let MastSettings { min_step, max_step, .. } = settings.mast;
        settings.horizon = table.horizon_m.unwrap_or(settings.horizon.max(max_step).min(100.0 * max_step));
        settings.goal_tolerance = table.goal_tolerance_m.unwrap_or(settings.goal_tolerance.max(min_step));
        settings.clearance = table.clearance_m.unwrap_or(settings.clearance);
        settings.obstacle_height = table.obstacle_height_m.unwrap_or(settings.obstacle_height);
        settings.max_slope = self.base.max_slope_deg.to_radians();
        // A simulated base cannot hit what a real camera sees.
        settings.looks_ahead = table.look_ahead && self.devices.camera == CameraKind::Simulator;
        settings.retries = table.retries;
        settings.max_blind_steps = table.max_blind_steps;
        settings.validate().map_err(keyed).and(Ok(settings))
    }

    pub fn obstacles(&self) -> Result<Vec<Obstacle>, InvalidInput> {
        let obstacle = |&Exactly([x, y, radius]): &Exactly<f64, 3>| {
            let obstacle = Obstacle::new([x, y], radius);
            obstacle
                .validate()
                .map_err(|fault| InvalidInput::new("drive.obstacles_m:", fault.to_string()))
                .and(Ok(obstacle))
        };
        self.drive.obstacles_m.iter().map(obstacle).collect()
    }

    pub fn belief_settings(&self) -> Result<BeliefSettings, InvalidInput> {
        let table = &self.map;
        let mut settings = BeliefSettings::default();
        settings.resolution = table.resolution_m.unwrap_or(settings.resolution * self.scale());
        settings.range = table.range_m.unwrap_or(settings.range * self.scale());
        settings.max_tiles = table.max_tiles;
        settings.pixel_noise = table.pixel_noise_grey;
        settings.process_noise = table.process_noise_grey;
        settings.validate().map_err(keyed).and(Ok(settings))
    }

    pub fn sim_settings(&self) -> Result<SimSettings, InvalidInput> {
        let table = &self.simulator;
        let mut settings = SimSettings::default();
        let planned = self.mast_settings();
        settings.rig = self.rig()?;
        settings.home = self.start_pointing();
        settings.seed = self.seed;
        settings.mast = MastLimits::new(settings.mast.pan, settings.mast.tilt, planned.slew_rate);
        settings.base = self.base_limits();
        settings.wheels = self.wheels();
        settings.noise = table.noise_grey;
        settings.encoder_error = table.encoder_error_deg.to_radians();
        settings.slip = table.slip;
        settings.stall_chance = table.stall_chance;
        settings.drop_chance = table.drop_chance;
        settings.validate().map_err(keyed).and(Ok(settings))
    }
}
