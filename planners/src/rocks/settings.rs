use serde::{Deserialize, Serialize};
use viewcast_core::{Foreoptic, InvalidInput, Rig};

/// Where the spectrometer looks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strategy {
    /// At rocks that the rover has found.
    #[default]
    Targeted,
    /// Straight ahead at the sweep's tilt, at as many equal intervals as the budget allows.
    Periodic,
}

/// How a transect is profiled. The defaults are the paper's trials.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProfileSettings {
    /// Where the spectrometer looks.
    pub strategy: Strategy,
    /// Metres to the goal, which lies straight ahead.
    pub length: f64,
    /// Seconds in which to reach it.
    pub budget: f64,
    /// Equal parts of the transect, each with an equal share of the budget. What one leaves goes to the next.
    pub segments: usize,
    /// The cameras' height and the body. The camera's driver gives their model and baseline.
    pub rig: Rig,
    /// The spectrometer's lens.
    pub foreoptic: Foreoptic,
    /// Metres driven between two images.
    pub hop: f64,
    /// Radians to the left and the right by turns, and down, at which those images are taken.
    pub sweep: [f64; 2],
    /// The nearest and the furthest that a rock may be to enter the catalogue, in metres.
    pub sight: [f64; 2],
    /// Metres across the smallest rock that enters it.
    pub least_size: f64,
    /// Metres within which a rock is sought in it.
    pub match_radius: f64,
    /// The deviation in radians of where the mast points, beyond its encoders.
    pub pointing_error: f64,
    /// The deviation in radians of the body's slope against the ground that it sees.
    pub tipping: f64,
    /// The deviation of the wheels' error, as a share of a move.
    pub slip: f64,
    /// The share of its error that a step of the servo takes back.
    pub servo_gain: f64,
    /// Pixels within which the servo has arrived.
    pub servo_tolerance: f64,
    /// Its steps before the rock is lost.
    pub servo_steps: u32,
    /// Attempts on one rock.
    pub tries: u32,
    /// The share of basalt that makes a spectrum good.
    pub least_basalt: f64,
    /// Seconds between two white references.
    pub calibration_period: f64,
    /// Seconds that a frame may take, and that anything else may take beyond twice its due.
    pub timeout: f64,
}

impl Default for ProfileSettings {
    fn default() -> Self {
        let mut rig = Rig::default();
        rig.camera_height = 2.0;
        rig.body = [[-1.0, 1.0], [-0.8, 0.8], [0.0, 0.6]];
        Self {
            strategy: Strategy::default(),
            length: 50.0,
            budget: 2400.0,
            segments: 10,
            rig,
            foreoptic: Foreoptic::default(),
            hop: 1.0,
            sweep: [30f64.to_radians(); 2],
            sight: [2.0, 6.5],
            least_size: 0.1,
            match_radius: 1.0,
            pointing_error: 0.6f64.to_radians(),
            tipping: 1f64.to_radians(),
            slip: 0.04,
            servo_gain: 1.0,
            servo_tolerance: 3.0,
            servo_steps: 5,
            tries: 3,
            least_basalt: 0.5,
            calibration_period: 420.0,
            timeout: 2.0,
        }
    }
}

impl ProfileSettings {
    /// Names the first setting that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        self.rig.validate().and(self.foreoptic.validate())?;
        [
            ("length", self.length, 1.0..=1000.0),
            ("budget", self.budget, 0.0..=1e6),
            ("segments", self.segments as f64, 1.0..=1e4),
            ("hop", self.hop, 0.1..=10.0),
            ("sweep", self.sweep[0].to_degrees(), 0.0..=180.0),
            ("sweep", self.sweep[1].to_degrees(), 1.0..=90.0),
            ("sight", self.sight[0], 0.0..=100.0),
            ("sight", self.sight[1], self.sight[0]..=100.0),
            ("least_size", self.least_size, 0.0..=10.0),
            ("match_radius", self.match_radius, 0.0..=10.0),
            ("pointing_error", self.pointing_error.to_degrees(), 0.0..=10.0),
            ("tipping", self.tipping.to_degrees(), 0.0..=10.0),
            ("slip", self.slip, 0.0..=0.5),
            ("servo_gain", self.servo_gain, 0.01..=1.5),
            ("servo_tolerance", self.servo_tolerance, 0.01..=1000.0),
            ("servo_steps", self.servo_steps.into(), 1.0..=100.0),
            ("tries", self.tries.into(), 1.0..=100.0),
            ("least_basalt", self.least_basalt, 0.0..=1.0),
            ("calibration_period", self.calibration_period, 1.0..=1e9),
            ("timeout", self.timeout, 1e-3..=3600.0),
        ]
        .into_iter()
        .try_for_each(|(name, value, range)| InvalidInput::check(name, value, range))
    }
}
