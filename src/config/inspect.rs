//! The settings of `inspect` and its simulator, in the library's units.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde::{Deserialize, Serialize};
use viewcast::{InvalidInput, Pose3, SensorModel, hal::VehicleLimits, inspect::InspectSettings, sim::SwimmerSettings};

use super::{
    Config,
    keys::{inspect_keyed, sensor_keyed},
    tables::{Exactly, Pair},
};

/// One of `[[inspect.sensors]]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SensorTable {
    pub name: String,
    #[serde(default = "origin")]
    position_m: Exactly<f64, 3>,
    #[serde(default)]
    pan_deg: f64,
    #[serde(default)]
    tilt_deg: f64,
    #[serde(default)]
    roll_deg: f64,
    field_of_view_deg: Pair<f64>,
    rays: Pair<usize>,
    range_m: f64,
    standoff_m: Option<f64>,
}

fn origin() -> Exactly<f64, 3> {
    Exactly([0.0; 3])
}

impl SensorTable {
    pub fn front_and_back() -> Vec<Self> {
        let sensor = |(name, tilt_deg, range_m): (&str, f64, f64)| Self {
            name: name.into(),
            position_m: origin(),
            pan_deg: 0.0,
            tilt_deg,
            roll_deg: 0.0,
            field_of_view_deg: Exactly([120.0, 90.0]),
            rays: Exactly([100, 75]),
            range_m,
            standoff_m: Some(1.5),
        };
        [("front", 40.0, 3.0), ("back", 90.0, 6.0)].map(sensor).into()
    }

    fn model(&self) -> Result<SensorModel, InvalidInput> {
        let [yaw, pitch, roll] = [self.pan_deg, self.tilt_deg, self.roll_deg].map(f64::to_radians);
        let mut model = SensorModel::new(pitch, self.range_m);
        model.mount = Pose3 { position: self.position_m.0, yaw, pitch, roll };
        model.standoff = self.standoff_m;
        model.field_of_view = self.field_of_view_deg.0.map(f64::to_radians);
        model.rays = self.rays.0;
        model.validate().map_err(|fault| sensor_keyed(fault, &self.name)).and(Ok(model))
    }
}

impl Config {
    pub fn sensors(&self) -> Result<Vec<SensorModel>, InvalidInput> {
        InvalidInput::check("the number of inspect.sensors", self.inspect.sensors.len() as f64, 1.0..=32.0)?;
        self.inspect.sensors.iter().map(SensorTable::model).collect()
    }

    pub fn inspect_settings(&self) -> Result<InspectSettings, InvalidInput> {
        let table = &self.inspect;
        let mut settings = InspectSettings::default();
        if let Some(Exactly([low, high])) = table.heights_m {
            InvalidInput::check("inspect.heights_m (--heights)", low, -1e9..=1e9)?;
            InvalidInput::check("inspect.heights_m (--heights)", high, low..=1e9)?;
        }
        settings.mode = table.mode;
        settings.look_out = table.look_out;
        settings.seed = self.seed;
        settings.clearance = table.clearance_m;
        settings.buffer = table.buffer_m;
        settings.steepest = table.steepest_deg.to_radians();
        settings.goal_tolerance = table.goal_tolerance_m;
        settings.cluster_radius = table.cluster_radius_m;
        settings.cluster_points = table.cluster_points;
        settings.piece_size = table.piece_size_m;
        settings.horizon = table.horizon_m;
        settings.max_objectives = table.max_objectives;
        settings.detour = table.detour;
        settings.worth = table.worth_m_per_m2;
        settings.given_worth = table.given_worth_m;
        settings.samples = table.samples.0;
        settings.spacing = table.spacing_m;
        settings.iterations = table.iterations;
        settings.visibility_weight = table.visibility_weight;
        settings.alignment_weight = table.alignment_weight;
        settings.turn_weight = table.turn_weight;
        settings.scan_period = table.scan_period_s;
        settings.replan_period = table.replan_period_s;
        settings.budget = table.budget_s;
        settings.timeout = table.timeout_s;
        settings.validate().map_err(inspect_keyed).and(Ok(settings))
    }

    pub fn swimmer_settings(&self) -> Result<SwimmerSettings, InvalidInput> {
        let table = &self.inspect_simulator;
        let mut settings = SwimmerSettings::default();
        let [turn_rate, pitch] = [table.turn_rate_deg_s, table.max_pitch_deg].map(f64::to_radians);
        settings.limits = VehicleLimits::new(table.speed_m_s, turn_rate, pitch);
        settings.lag = table.lag_s;
        settings.sensors = self.sensors()?;
        settings.pushes = table.pushes.iter().map(|push| push.0).collect();
        settings.range_noise = table.range_noise_m;
        settings.drop_chance = table.drop_chance;
        settings.seed = self.seed;
        settings.validate().map_err(inspect_keyed)?;
        InvalidInput::check("inspect_simulator.current_m_s (--current)", table.current_m_s, 0.0..=table.speed_m_s)?;
        InvalidInput::check("inspect_simulator.current_deg", table.current_deg.unwrap_or(0.0), -360.0..=360.0)?;
        // A stream of its own, or the current would go with the world's first choice.
        let drawn = Xoshiro256PlusPlus::seed_from_u64(!self.seed).random_range(0.0..TAU);
        let (north, east) = table.current_deg.map_or(drawn, f64::to_radians).sin_cos();
        settings.current = [east, north, 0.0].map(|part| part * table.current_m_s + 0.0);
        Ok(settings)
    }
}
