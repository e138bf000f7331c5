//! The config file, in the units that people type. `assets/defaults.toml` documents each key and gives its default.

use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use viewcast::{
    Camera, EngineSettings, InvalidInput, ViewSettings,
    mast::{MastSettings, Metric},
};

use crate::failure::BadInput;

pub const DEFAULTS: &str = include_str!("../../assets/defaults.toml");
const VERSION: u32 = 1;

/// The library's name for each setting whose key differs or lies in a table.
const KEYS: &[(&str, &str)] = &[
    ("camera_height", "camera.height_m"),
    ("the camera's width", "camera.size_px"),
    ("the camera's height", "camera.size_px"),
    ("the camera's field of view in degrees", "camera.field_of_view_deg"),
    ("the camera's fx", "camera.focal_px"),
    ("the camera's fy", "camera.focal_px"),
    ("the camera's cx", "camera.centre_px"),
    ("the camera's cy", "camera.centre_px"),
    ("corner_threshold", "odometry.corner_threshold"),
    ("feature_threshold", "odometry.feature_threshold"),
    ("noise", "odometry.noise_grey"),
    ("max_features", "odometry.max_features"),
    ("min_inliers", "odometry.min_inliers"),
    ("inlier_pixels", "odometry.inlier_px"),
    ("speed", "base.speed_m_s"),
    ("turn_rate", "base.turn_rate_deg_s"),
    ("pan", "mast.pan_deg"),
    ("tilt", "mast.tilt_deg"),
    ("start_pan", "mast.start_pan_deg"),
    ("start_tilt", "mast.start_tilt_deg"),
    ("slew_rate", "mast.slew_rate_deg_s"),
    ("nodes", "plan.nodes (--nodes)"),
    ("min_step", "plan.min_step_m"),
    ("max_step", "plan.max_step_m"),
    ("max_target_shift", "plan.max_target_shift_m"),
    ("search_window", "plan.search_window_s"),
    ("discount", "plan.discount_per_m"),
    ("refine_rounds", "plan.refine_rounds"),
    ("max_neighbours", "plan.max_neighbours"),
];

/// The key for one of the library's settings.
pub fn key_of(name: &str) -> &str {
    KEYS.iter().find(|(known, _)| *known == name).map_or(name, |(_, key)| key)
}

macro_rules! tables {
    ($(struct $name:ident { $($key:ident: $kind:ty = $default:expr,)* })*) => {$(
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name { $(pub $key: $kind,)* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }
    )*};
}

tables! {
    struct Config {
        version: u32 = VERSION,
        seed: u64 = 0,
        engine: EngineSettings = EngineSettings::default(),
        camera: CameraTable = CameraTable::default(),
        odometry: OdometryTable = OdometryTable::default(),
        base: BaseTable = BaseTable::default(),
        mast: MastTable = MastTable::default(),
        plan: PlanTable = PlanTable::default(),
    }

    struct CameraTable {
        height_m: f64 = 1.4,
        size_px: Pair<usize> = Pair([640, 480]),
        field_of_view_deg: Pair<f64> = Pair([82.0, 66.0]),
        focal_px: Option<Pair<f64>> = None,
        centre_px: Option<Pair<f64>> = None,
    }

    struct OdometryTable {
        corner_threshold: u32 = 15,
        feature_threshold: u32 = 10,
        noise_grey: f64 = 2.0,
        max_features: u32 = 500,
        min_inliers: u32 = 15,
        inlier_px: f64 = 2.0,
    }

    struct BaseTable {
        speed_m_s: f64 = 0.042,
        turn_rate_deg_s: f64 = 10.0,
    }

    struct MastTable {
        pan_deg: Pair<f64> = Pair([-90.0, 90.0]),
        tilt_deg: Pair<f64> = Pair([30.0, 45.0]),
        start_pan_deg: f64 = 0.0,
        start_tilt_deg: f64 = 30.0,
        slew_rate_deg_s: f64 = 60.0,
    }

    struct PlanTable {
        metric: Metric = Metric::ExpectedError,
        nodes: Option<usize> = None,
        min_step_m: f64 = 0.15,
        max_step_m: f64 = 0.75,
        max_target_shift_m: f64 = 1.0,
        search_window_s: Option<f64> = None,
        discount_per_m: f64 = 1.0,
        refine_rounds: usize = 3,
        max_neighbours: Option<usize> = None,
        risk_error_m: f64 = 0.02,
    }
}

/// Exactly two values. A plain array would let a third pass unread.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<T>")]
pub struct Pair<T>(pub [T; 2]);

impl<T> TryFrom<Vec<T>> for Pair<T> {
    type Error = String;

    fn try_from(values: Vec<T>) -> Result<Self, String> {
        values.try_into().map(Self).map_err(|values: Vec<T>| format!("expected 2 values, not {}", values.len()))
    }
}

impl Config {
    pub fn read(file: &Path) -> Result<Self> {
        Self::parse(&viewcast_formats::read_text(file)?).with_context(|| file.display().to_string())
    }

    fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            version: Option<u32>,
        }
        // The version first, since a newer file's keys would be unknown.
        let malformed = |error: toml::de::Error| BadInput(error.to_string().trim_end().into());
        let version = toml::from_str::<Header>(text).map_err(malformed)?.version.unwrap_or(VERSION);
        if version != VERSION {
            return Err(BadInput(format!("version is {version}, and this Viewcast reads version {VERSION}")).into());
        }
        let config: Self = toml::from_str(text).map_err(malformed)?;
        config.validate()?;
        Ok(config)
    }

    /// Names the first key that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        let checked = self.camera().and(self.view_settings().validate()).and(self.mast_settings().validate());
        checked.map_err(|fault| InvalidInput::new(key_of(fault.name()), fault.problem()))?;
        InvalidInput::check("plan.risk_error_m", self.plan.risk_error_m, 0.0..=1e6)
    }

    pub fn camera(&self) -> Result<Camera, InvalidInput> {
        let CameraTable { size_px: Pair([width, height]), field_of_view_deg, focal_px, centre_px, .. } = self.camera;
        let centred = Camera::from_field_of_view(width, height, field_of_view_deg.0.map(f64::to_radians))?;
        let (focal, centre) =
            (focal_px.map_or(centred.focal(), |it| it.0), centre_px.map_or(centred.centre(), |it| it.0));
        Camera::new(width, height, focal, centre)
    }

    pub fn set_camera(&mut self, camera: &Camera) {
        self.camera.size_px = Pair([camera.width(), camera.height()]);
        (self.camera.focal_px, self.camera.centre_px) = (Some(Pair(camera.focal())), Some(Pair(camera.centre())));
    }

    pub fn view_settings(&self) -> ViewSettings {
        let mut settings = ViewSettings::default();
        settings.camera_height = self.camera.height_m;
        settings.corner_threshold = self.odometry.corner_threshold;
        settings.feature_threshold = self.odometry.feature_threshold;
        settings.noise = self.odometry.noise_grey;
        settings.max_features = self.odometry.max_features;
        settings.min_inliers = self.odometry.min_inliers;
        settings.inlier_pixels = self.odometry.inlier_px;
        settings.seed = self.seed;
        settings
    }

    pub fn mast_settings(&self) -> MastSettings {
        let mut settings = MastSettings::default();
        settings.speed = self.base.speed_m_s;
        settings.turn_rate = self.base.turn_rate_deg_s.to_radians();
        settings.pan = self.mast.pan_deg.0.map(f64::to_radians);
        settings.tilt = self.mast.tilt_deg.0.map(f64::to_radians);
        settings.start_pan = self.mast.start_pan_deg.to_radians();
        settings.start_tilt = self.mast.start_tilt_deg.to_radians();
        settings.slew_rate = self.mast.slew_rate_deg_s.to_radians();
        settings.min_step = self.plan.min_step_m;
        settings.max_step = self.plan.max_step_m;
        settings.max_target_shift = self.plan.max_target_shift_m;
        settings.search_window = self.plan.search_window_s;
        settings.discount = self.plan.discount_per_m;
        settings.nodes = self.plan.nodes;
        settings.refine_rounds = self.plan.refine_rounds;
        settings.max_neighbours = self.plan.max_neighbours;
        settings.seed = self.seed;
        settings
    }
}

#[cfg(test)]
mod tests;
