//! Declares the config keys of `viewcast inspect`, a simulated underwater inspection: the vehicle's sensors, its
//! allowed range of z, and the water current.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde::{Deserialize, Deserializer, Serialize};
use viewcast_core::{
    InvalidInput, Pose3, SensorModel, argument, settings,
    settings::{SerdeValue, SettingValue, Settings},
};
use viewcast_planners::inspect::InspectSettings;
use viewcast_sim::SwimmerSettings;

use crate::{common::error::rename_to_flag, config::Config};

settings! {
    pub struct InspectOptions {
        /// The minimum and maximum z of the path. Without them, it keeps above a cloud's lowest surface.
        #[setting(key = "inspect.heights_m", flag = "heights", range = -1e9..=1e9, ordered, example = "[-30.0, -1.0]")]
        pub heights: Option<[f64; 2]> = None,
        /// The speed of a level current.
        #[setting(key = "inspect_simulator.current_m_s", flag = "current", range_from = |dive| 0.0..=dive.top_speed)]
        pub current: f64 = 0.0,
        /// The direction that the current flows to, counter-clockwise from east. By default the seed chooses it.
        #[setting(key = "inspect_simulator.current_deg", range = -360.0..=360.0, example = "90.0")]
        pub current_direction: Option<f64> = None,
        #[setting(shares = "inspect_simulator.speed_m_s")]
        pub top_speed: f64 = 0.0,
        /// A list of your own replaces both default sensors. Position and angles default to 0. The standoff is the
        /// distance from which a sensor should see its targets; a sensor with none, such as a sonar, only finds
        /// targets.
        #[setting(key = "inspect.sensors")]
        pub sensors: Vec<Sensor> = vec![Sensor::new("front", 40.0, 3.0), Sensor::new("back", 90.0, 6.0)],
    }
}

/// One of `[[inspect.sensors]]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sensor {
    pub name: String,
    #[serde(default)]
    position_m: [f64; 3],
    #[serde(default)]
    pan_deg: f64,
    #[serde(default)]
    tilt_deg: f64,
    #[serde(default)]
    roll_deg: f64,
    field_of_view_deg: [f64; 2],
    #[serde(deserialize_with = "whole_numbers")]
    rays: [usize; 2],
    range_m: f64,
    standoff_m: Option<f64>,
}

impl SerdeValue for Sensor {}

/// Parses two integers with the same error message as other settings. Serde's own message would name a Rust type.
fn whole_numbers<'de, D: Deserializer<'de>>(deserializer: D) -> Result<[usize; 2], D::Error> {
    SettingValue::from_toml(&toml::Value::deserialize(deserializer)?).map_err(serde::de::Error::custom)
}

impl Sensor {
    /// One of the depth cameras of Xanthidis et al.
    fn new(name: &str, tilt_deg: f64, range_m: f64) -> Self {
        Self {
            name: name.into(),
            position_m: [0.0; 3],
            pan_deg: 0.0,
            tilt_deg,
            roll_deg: 0.0,
            field_of_view_deg: [120.0, 90.0],
            rays: [100, 75],
            range_m,
            standoff_m: Some(1.5),
        }
    }

    fn model(&self) -> Result<SensorModel, InvalidInput> {
        let [yaw, pitch, roll] = [self.pan_deg, self.tilt_deg, self.roll_deg].map(f64::to_radians);
        let mut model = SensorModel::new(pitch, self.range_m);
        model.mount = Pose3 { position: self.position_m, yaw, pitch, roll };
        model.standoff = self.standoff_m;
        model.field_of_view = self.field_of_view_deg.map(f64::to_radians);
        model.rays = self.rays;

        let Err(error) = model.validate() else { return Ok(model) };
        let key = match error.name() {
            "yaw" => "pan_deg".into(),
            "pitch" => "tilt_deg".into(),
            name @ ("roll" | "field_of_view") => format!("{name}_deg"),
            name @ ("position" | "range" | "standoff") => format!("{name}_m"),
            name => name.into(),
        };
        Err(InvalidInput::new(format!("inspect.sensors.{key} of {:?}", self.name), error.problem()))
    }
}

/// Replaces the name in an error with the config key or flag that the user would change.
pub fn with_inspect_key(error: InvalidInput) -> InvalidInput {
    if error.name() == "the distance to the goal" {
        let name = format!("the distance from {} to {}", argument("start"), argument("goal"));
        return InvalidInput::new(name, error.problem());
    }
    rename_to_flag(InspectOptions::with_config_key(InspectSettings::with_config_key(error)), &["goal"])
}

impl Config {
    pub fn sensors(&self) -> Result<Vec<SensorModel>, InvalidInput> {
        let sensors = self.get::<InspectOptions>().sensors;
        InvalidInput::check("the number of inspect.sensors", sensors.len() as f64, 1.0..=32.0)?;
        sensors.iter().map(Sensor::model).collect()
    }

    pub fn swimmer_settings(&self) -> Result<SwimmerSettings, InvalidInput> {
        let mut settings: SwimmerSettings = self.load()?;
        settings.sensors = self.sensors()?;

        let options: InspectOptions = self.load()?;
        // The direction has its own random stream, so that it is not correlated with the world's layout.
        let random_direction = Xoshiro256PlusPlus::seed_from_u64(!self.seed()).random_range(0.0..TAU);
        let (north, east) = options.current_direction.unwrap_or(random_direction).sin_cos();
        // Adding zero turns -0 into 0.
        settings.current = [east, north, 0.0].map(|part| part * options.current + 0.0);
        Ok(settings)
    }
}
