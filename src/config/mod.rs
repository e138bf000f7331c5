//! The config file, in the units that people type. `assets/defaults.toml` documents each key and gives its default.

mod devices;
mod drive;
mod explore;
mod inspect;
mod keys;
mod lengths;
mod rocks;
mod scout;
mod survey;
mod tables;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use viewcast::{
    Camera, InvalidInput, Lens, Rig, ViewSettings,
    mast::{MastSettings, Metric},
};

use self::tables::CameraTable;
pub use self::{
    devices::{BaseKind, CameraKind, MastKind},
    keys::{
        devices_keyed, explore_keyed, in_config_words, inspect_keyed, key_of, keyed, rocks_keyed, scout_keyed,
        survey_keyed,
    },
    rocks::MethodFlag,
    scout::{CopterCameraFlag, CopterPolicy},
    tables::{Config, DevicesTable, Exactly},
};
use crate::failure::BadInput;

pub const DEFAULTS: &str = include_str!("../../assets/defaults.toml");
const VERSION: u32 = 1;
const FIELD_OF_VIEW_DEG: [f64; 2] = [82.0, 66.0];
/// Brackets in comments count too, so it is far more than any setting has.
const MAX_DEPTH: i32 = 1000;
/// Letters in a line of a message, which may list every key of a table.
const LONGEST_QUOTE: usize = 1000;

impl Config {
    pub fn read(file: &Path) -> Result<Self> {
        let mut config =
            Self::parse(&viewcast_formats::read_text(file)?).with_context(|| file.display().to_string())?;
        config.find_files_beside(file);
        Ok(config)
    }

    pub fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            version: Option<u32>,
        }
        // The parser stops at a depth too, but only once it holds every token.
        let deepest = text.bytes().scan(0, |depth, byte| {
            *depth += i32::from(b"[{".contains(&byte)) - i32::from(b"]}".contains(&byte));
            Some(*depth)
        });
        ensure!(deepest.max() <= Some(MAX_DEPTH), BadInput(format!("is nested more than {MAX_DEPTH} deep")));
        // The version first, since a newer file's keys would be unknown.
        let malformed = |error: toml::de::Error| {
            let lines: Vec<String> =
                error.to_string().lines().map(|it| it.chars().take(LONGEST_QUOTE).collect()).collect();
            BadInput(lines.join("\n"))
        };
        check_version(toml::from_str::<Header>(text).map_err(malformed)?.version.unwrap_or(VERSION))?;
        let config: Self = toml::from_str(text).map_err(malformed)?;
        config.validate()?;
        Ok(config)
    }

    /// With each key of `changes`, which is JSON of the file's own shape, in place of its own.
    pub fn changed(&self, changes: &str) -> Result<Self> {
        let refusal = |error: &dyn std::fmt::Display| BadInput(error.to_string().trim_end().replace('\n', " "));
        let mut tables = toml::Table::try_from(self)?;
        merge(&mut tables, serde_json::from_str(changes).map_err(|error| refusal(&error))?);
        let config: Self = tables.try_into().map_err(|error| refusal(&error))?;
        check_version(config.version)?;
        config.validate()?;
        Ok(config)
    }

    /// As a file that [`parse`](Self::parse) takes back.
    pub fn text(&self) -> Result<String> {
        Ok(toml::to_string(self)?)
    }

    /// Names the first key that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        let checked =
            self.camera().and(self.lens()).and(self.view_settings().validate()).and(self.mast_settings().validate());
        checked.map_err(keyed)?;
        InvalidInput::check("engine.memory_limit_mib", self.engine.memory_limit_mib.unwrap_or(16) as f64, 16.0..=1e7)?;
        InvalidInput::check("plan.risk_error_m", self.risk_error(), 0.0..=1e6)
    }

    pub fn camera(&self) -> Result<Camera, InvalidInput> {
        let CameraTable { size_px: Exactly([width, height]), field_of_view_deg, focal_px, centre_px, .. } = self.camera;
        let angles = field_of_view_deg.map_or(FIELD_OF_VIEW_DEG, |it| it.0);
        let mut centred = Camera::from_field_of_view(width, height, angles.map(f64::to_radians))?;
        // The default angles are those of a 4:3 image. Any other keeps the one across, and square pixels.
        if field_of_view_deg.is_none() && 3 * width != 4 * height {
            centred = Camera::new(width, height, [centred.focal()[0]; 2], centred.centre())?;
        }

        let focal = focal_px.map_or(centred.focal(), |it| it.0);
        let centre = centre_px.map_or(centred.centre(), |it| it.0);
        Camera::new(width, height, focal, centre)
    }

    fn lens(&self) -> Result<Lens, InvalidInput> {
        Lens::named(&self.camera.lens, &self.camera.distortion)
    }

    pub fn set_camera(&mut self, camera: &Camera, lens: Lens) {
        self.camera.lens = lens.name().into();
        self.camera.distortion = lens.coefficients().into();
        self.camera.size_px = Exactly([camera.width(), camera.height()]);
        self.camera.focal_px = Some(Exactly(camera.focal()));
        self.camera.centre_px = Some(Exactly(camera.centre()));
    }

    pub fn view_settings(&self) -> ViewSettings {
        let mut settings = ViewSettings::default();
        settings.camera_height = self.camera.height_m;
        settings.camera_offset = self.camera.offset_m.0;
        settings.baseline = self.baseline();
        settings.wheels = self.wheels();
        // Stored settings spell out the Athena rover's body, which would blind a lower camera.
        settings.body = self.base.body_m.map(|_| self.body()).filter(|body| *body != Rig::default().body);
        settings.wheel_slip = self.base.slip;
        settings.wheel_turn_error = self.base.turn_error_deg.to_radians();
        // `validate` has refused a wrong one.
        settings.lens = self.lens().unwrap_or_default();
        settings.corner_threshold = self.odometry.corner_threshold;
        settings.feature_threshold = self.odometry.feature_threshold;
        settings.noise = self.odometry.noise_grey;
        settings.max_features = self.odometry.max_features;
        settings.min_inliers = self.odometry.min_inliers;
        settings.inlier_pixels = self.odometry.inlier_px;
        settings.seed = self.seed;
        settings
    }

    /// What `plan` minimises.
    pub fn metric(&self) -> Metric {
        self.plan.metric.unwrap_or_default()
    }

    pub fn mast_settings(&self) -> MastSettings {
        let mut settings = MastSettings::for_camera_height(self.camera.height_m);
        settings.speed = self.base.speed_m_s;
        settings.turn_rate = self.base.turn_rate_deg_s.to_radians();
        settings.pan = self.mast.pan_deg.0.map(f64::to_radians);
        settings.tilt = self.mast.tilt_deg.0.map(f64::to_radians);
        settings.start_pan = self.mast.start_pan_deg.to_radians();
        settings.start_tilt = self.mast.start_tilt_deg.to_radians();
        settings.slew_rate = self.mast.slew_rate_deg_s.to_radians();
        // A default gives way to the other end of the range, if that is given.
        settings.max_step =
            self.plan.max_step_m.unwrap_or(settings.max_step.max(self.plan.min_step_m.unwrap_or(0.0)).min(1e6));
        let default_min_step =
            if settings.min_step <= settings.max_step { settings.min_step } else { 0.2 * settings.max_step };
        settings.min_step = self.plan.min_step_m.unwrap_or(default_min_step);
        settings.max_target_shift = self.plan.max_target_shift_m.unwrap_or(settings.max_target_shift);
        settings.search_window = self.plan.search_window_s;
        settings.discount = self.plan.discount_per_m;
        settings.nodes = self.plan.nodes;
        settings.refine_rounds = self.plan.refine_rounds;
        settings.max_neighbours = self.plan.max_neighbours;
        settings.seed = self.seed;
        settings
    }
}

fn check_version(version: u32) -> Result<()> {
    ensure!(version == VERSION, BadInput(format!("version is {version}, and this Viewcast reads version {VERSION}")));
    Ok(())
}

fn merge(table: &mut toml::Table, changes: toml::Table) {
    for (key, value) in changes {
        match (table.get_mut(&key), value) {
            (Some(toml::Value::Table(inner)), toml::Value::Table(changes)) => merge(inner, changes),
            (_, value) => _ = table.insert(key, value),
        }
    }
}

#[cfg(test)]
mod tests;
