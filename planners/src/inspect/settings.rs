use serde::{Deserialize, Serialize};
use viewcast_core::{Cloud, InvalidInput, SensorModel, check_place, limits};

/// What the planner is told by, and what it aims at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// Every sensor finds obstacles, and there are no objectives.
    Nav,
    /// The first sensor alone finds obstacles and objectives.
    Mono,
    /// Every sensor does.
    #[default]
    Dual,
}

impl Mode {
    pub(super) fn used(self, sensors: &[SensorModel]) -> &[SensorModel] {
        &sensors[..if self == Self::Mono { sensors.len().min(1) } else { sensors.len() }]
    }
}

/// Where to go, and what is known beforehand.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mission {
    /// Metres.
    pub goal: [f64; 3],
    /// The least and the greatest z of the path. They are infinite unless the bottom or the surface binds.
    pub heights: [f64; 2],
    /// Points of the structure that need not be sensed first.
    pub known: Cloud,
    /// Places to look at, in place of those that would be found in the cloud.
    pub objectives: Option<Cloud>,
}

impl Mission {
    /// Through unknown water, with no bounds.
    pub fn new(goal: [f64; 3]) -> Self {
        Self { goal, heights: [f64::NEG_INFINITY, f64::INFINITY], known: Cloud::default(), objectives: None }
    }

    /// Names the first field that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        check_place("goal", self.goal)?;
        let [low, high] = self.heights;
        if low <= high && low < limits::COORDINATE && high > -limits::COORDINATE {
            return Ok(());
        }
        Err(InvalidInput::new("heights", format!("must be two numbers with the least first, not {low} and {high}")))
    }
}

/// The margins, the objectives and the costs. The defaults are the paper's, where it gives one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct InspectSettings {
    /// Which sensors count, and whether there are objectives.
    pub mode: Mode,
    /// Metres from the body's origin to every known point, which a path must keep.
    pub clearance: f64,
    /// Metres more that it keeps where there is room, for errors in following it.
    pub buffer: f64,
    /// The steepest climb or dive, in radians.
    pub steepest: f64,
    /// Metres from the goal that count as there.
    pub goal_tolerance: f64,
    /// Whether the vehicle turns to look at water that it has not seen, before it moves through it.
    pub look_out: bool,
    /// DBSCAN's radius, in metres.
    pub cluster_radius: f64,
    /// DBSCAN's least count.
    pub cluster_points: usize,
    /// Metres. A cluster that is longer on any axis is cut into cubes of this side.
    pub piece_size: f64,
    /// Metres around the vehicle in which objectives are looked for.
    pub horizon: f64,
    /// The most objectives in one plan, up to 64.
    pub max_objectives: usize,
    /// Metres of travel that a square metre of structure is worth, until it has been seen from near by.
    pub worth: f64,
    /// The same for each of the mission's own objectives.
    pub given_worth: f64,
    /// Found objectives may make the way this many times as long as a straight one.
    pub detour: f64,
    /// View points across, down and deep for each sensor.
    pub samples: [usize; 3],
    /// Metres between the optimiser's states.
    pub spacing: f64,
    /// The weight of Eq. 1 for each metre of path, where a metre of length costs 1.
    pub visibility_weight: f64,
    /// The weight of Eq. 3.
    pub alignment_weight: f64,
    /// The weight of each squared turn between states, in radians.
    pub turn_weight: f64,
    /// The most convex steps for one path.
    pub iterations: usize,
    /// Seconds between scans, which is also the length of a course.
    pub scan_period: f64,
    /// Seconds between plans, unless the path is blocked sooner.
    pub replan_period: f64,
    /// Seconds after which the loop gives up. Without it, ten minutes more than ten times what a straight way takes.
    pub budget: Option<f64>,
    /// Seconds that a device may take beyond what is due.
    pub timeout: f64,
    /// Of the sampling planner.
    pub seed: u64,
}

impl Default for InspectSettings {
    fn default() -> Self {
        Self {
            mode: Mode::Dual,
            clearance: 0.6,
            buffer: 0.08,
            steepest: 45f64.to_radians(),
            goal_tolerance: 0.2,
            look_out: true,
            cluster_radius: 0.4,
            cluster_points: 5,
            piece_size: 1.5,
            horizon: 8.0,
            max_objectives: 40,
            worth: 2.0,
            given_worth: 50.0,
            detour: 3.0,
            samples: [1; 3],
            spacing: 0.6,
            visibility_weight: 1.0,
            alignment_weight: 4.0,
            turn_weight: 2.0,
            iterations: 30,
            scan_period: 0.25,
            replan_period: 1.0,
            budget: None,
            timeout: 5.0,
            seed: 0,
        }
    }
}

impl InspectSettings {
    /// Names the first setting that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("clearance", self.clearance, 0.01..=100.0)?;
        InvalidInput::check("buffer", self.buffer, 0.0..=100.0)?;
        InvalidInput::check("steepest", self.steepest.to_degrees(), 5.0..=90.0)?;
        InvalidInput::check("goal_tolerance", self.goal_tolerance, 0.01..=100.0)?;
        InvalidInput::check("cluster_radius", self.cluster_radius, 1e-6..=1e6)?;
        InvalidInput::check("cluster_points", self.cluster_points as f64, 1.0..=limits::CLOUD_POINTS as f64)?;
        InvalidInput::check("piece_size", self.piece_size, 1e-3..=1e6)?;
        InvalidInput::check("horizon", self.horizon, 0.1..=1e4)?;
        InvalidInput::check("max_objectives", self.max_objectives as f64, 1.0..=f64::from(u64::BITS))?;
        InvalidInput::check("worth", self.worth, 0.0..=1e6)?;
        InvalidInput::check("given_worth", self.given_worth, 0.0..=1e6)?;
        InvalidInput::check("detour", self.detour, 1.0..=1e3)?;
        self.samples.iter().try_for_each(|&count| InvalidInput::check("samples", count as f64, 1.0..=64.0))?;
        InvalidInput::check("spacing", self.spacing, 0.02..=100.0)?;
        InvalidInput::check("visibility_weight", self.visibility_weight, 0.0..=1e3)?;
        InvalidInput::check("alignment_weight", self.alignment_weight, 0.0..=1e3)?;
        InvalidInput::check("turn_weight", self.turn_weight, 0.0..=1e3)?;
        InvalidInput::check("iterations", self.iterations as f64, 0.0..=1e3)?;
        InvalidInput::check("scan_period", self.scan_period, 0.01..=10.0)?;
        InvalidInput::check("replan_period", self.replan_period, 0.0..=1e3)?;
        InvalidInput::check("budget", self.budget.unwrap_or(0.0), 0.0..=1e7)?;
        InvalidInput::check("timeout", self.timeout, 1e-3..=1e4)
    }
}
