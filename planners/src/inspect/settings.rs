//! The mission and the settings of the inspection planner, which steers an underwater vehicle to a goal while keeping a
//! structure in view. An objective is a point of the structure to look at. Equation numbers refer to Xanthidis et al.
//! (2021).

use serde::{Deserialize, Serialize};
use viewcast_core::{Cloud, InvalidInput, SensorModel, check_position, limits, settings};

/// Which sensors the planner uses, and whether it has objectives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// Every sensor finds obstacles, and there are no objectives.
    Nav,
    /// The first sensor alone finds obstacles and objectives.
    Mono,
    /// Every sensor finds obstacles and objectives.
    #[default]
    Dual,
}

impl settings::SerdeValue for Mode {}

impl Mode {
    /// The sensors that this mode plans from.
    pub(super) fn used(self, sensors: &[SensorModel]) -> &[SensorModel] {
        match self {
            Self::Mono => &sensors[..sensors.len().min(1)],
            Self::Nav | Self::Dual => sensors,
        }
    }
}

/// Where to go, and what is known beforehand.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mission {
    /// Where to end, in metres.
    pub goal: [f64; 3],
    /// The minimum and maximum z of the path. They are infinite unless the bottom or the surface is in the way.
    pub heights: [f64; 2],
    /// Points of the structure that need not be sensed first.
    pub known: Cloud,
    /// Points to look at, instead of those that would be found in the cloud.
    pub objectives: Option<Cloud>,
}

impl Mission {
    /// A mission through unknown water, with no limits on height.
    pub fn new(goal: [f64; 3]) -> Self {
        Self { goal, heights: [f64::NEG_INFINITY, f64::INFINITY], known: Cloud::default(), objectives: None }
    }

    /// Names the first field that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        check_position("goal", self.goal)?;
        let [low, high] = self.heights;
        if low <= high && low < limits::COORDINATE && high > -limits::COORDINATE {
            return Ok(());
        }
        Err(InvalidInput::new("heights", format!("must be two numbers with the least first, not {low} and {high}")))
    }
}

settings! {
    /// The margins, the objectives and the costs. The defaults are those of Xanthidis et al., where stated.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct InspectSettings {
        /// "nav" has no objectives, "mono" plans from the first sensor alone, and "dual" from them all.
        #[setting(key = "inspect.mode")]
        pub mode: Mode = Mode::Dual,
        /// The minimum distance from the vehicle's origin to every known point.
        #[setting(key = "inspect.clearance_m", range = 0.01..=100.0)]
        pub clearance: f64 = 0.6,
        /// The extra clearance that a path keeps where there is room, to allow for errors in following it.
        #[setting(key = "inspect.buffer_m", range = 0.0..=100.0)]
        pub buffer: f64 = 0.08,
        /// The steepest climb or dive.
        #[setting(key = "inspect.steepest_deg", range = 5.0..=90.0)]
        pub steepest: f64 = 45f64.to_radians(),
        /// The inspection ends this near to the goal.
        #[setting(key = "inspect.goal_tolerance_m", range = 0.01..=100.0)]
        pub goal_tolerance: f64 = 0.2,
        /// Whether the vehicle turns to look at water that it has not seen, before it moves through it.
        #[setting(key = "inspect.look_out")]
        pub look_out: bool = true,
        /// DBSCAN's radius, for finding objectives, also in `viewcast cluster`.
        #[setting(key = "inspect.cluster_radius_m", flag = "radius", range = 1e-6..=1e6)]
        pub cluster_radius: f64 = 0.4,
        /// DBSCAN's minimum count.
        #[setting(key = "inspect.cluster_points", flag = "min-points", range = 1.0..=limits::CLOUD_POINTS as f64)]
        pub cluster_points: usize = 5,
        /// A cluster that is longer than this on any axis is cut into cubes of this side.
        #[setting(key = "inspect.piece_size_m", flag = "piece-size", range = 1e-3..=1e6)]
        pub piece_size: f64 = 1.5,
        /// The radius round the vehicle in which objectives are looked for.
        #[setting(key = "inspect.horizon_m", range = 0.1..=1e4)]
        pub horizon: f64 = 8.0,
        /// The maximum number of objectives in one plan, up to 64.
        #[setting(key = "inspect.max_objectives", range = 1.0..=u64::BITS.into())]
        pub max_objectives: usize = 40,
        /// The metres of travel that are worth spending on each m² of structure not yet seen from close range.
        #[setting(key = "inspect.worth_m_per_m2", range = 0.0..=1e6)]
        pub worth: f64 = 2.0,
        /// The metres of travel that are worth spending on each of the mission's own objectives.
        #[setting(key = "inspect.given_worth_m", range = 0.0..=1e6)]
        pub given_worth: f64 = 50.0,
        /// Objectives that the vehicle finds may make its path this many times as long as a straight one.
        #[setting(key = "inspect.detour", range = 1.0..=1e3)]
        pub detour: f64 = 3.0,
        /// The number of sample points across, down and deep in each sensor's field of view, also in
        /// `viewcast eval visibility`. A single point lies on the sensor's axis.
        #[setting(key = "inspect.samples", flag = "samples", range = 1.0..=64.0)]
        pub samples: [usize; 3] = [1; 3],
        /// The distance between the poses that the path optimiser adjusts.
        #[setting(key = "inspect.spacing_m", range = 0.02..=100.0)]
        pub spacing: f64 = 0.6,
        /// The weight of visibility (Eq. 1) for each metre of path, where a metre of length costs 1.
        #[setting(key = "inspect.visibility_weight", range = 0.0..=1e3)]
        pub visibility_weight: f64 = 1.0,
        /// The weight of alignment (Eq. 3), which makes each pose face the next.
        #[setting(key = "inspect.alignment_weight", range = 0.0..=1e3)]
        pub alignment_weight: f64 = 4.0,
        /// The weight of each squared turn between states, in radians.
        #[setting(key = "inspect.turn_weight", range = 0.0..=1e3)]
        pub turn_weight: f64 = 2.0,
        /// The maximum number of convex steps of the optimiser for one path.
        #[setting(key = "inspect.iterations", range = 0.0..=1e3)]
        pub iterations: usize = 30,
        /// The time between scans, which is also how long each command is held.
        #[setting(key = "inspect.scan_period_s", range = 0.01..=10.0)]
        pub scan_period: f64 = 0.25,
        /// The time between plans, unless the path is blocked sooner.
        #[setting(key = "inspect.replan_period_s", range = 0.0..=1e3)]
        pub replan_period: f64 = 1.0,
        /// The time limit. If unset, it is ten minutes plus ten times the duration of a straight path.
        #[setting(key = "inspect.budget_s", flag = "budget", range = 0.0..=1e7, example = "1800.0")]
        pub budget: Option<f64> = None,
        /// How long a device call may overrun its expected duration.
        #[setting(key = "inspect.timeout_s", range = 1e-3..=1e4)]
        pub timeout: f64 = 5.0,
        /// Seeds the sampling planner.
        #[setting(shares = "seed")]
        pub seed: u64 = 0,
    }
}
