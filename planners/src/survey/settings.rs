use serde::{Deserialize, Serialize};
use viewcast_core::InvalidInput;

use super::Bands;

/// How the path is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strategy {
    /// By what it would teach the model, and afresh as spectra come in.
    #[default]
    Adaptive,
    /// A zig-zag that uses the whole budget.
    Coverage,
    /// Straight to the goal.
    Transect,
}

/// What an adaptive path maximises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reward {
    /// The fall in the map's mean variance.
    #[default]
    Variance,
    /// The paper's: the joint entropy of the path's own spectra.
    Entropy,
}

/// How an adaptive path is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SearchChoice {
    /// The greedy path and some others, improved by moving their waypoints freely.
    #[default]
    Refined,
    /// The paper's recursive greedy search alone.
    Greedy,
}

/// The covariance of the map.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum KernelChoice {
    /// Terms of long, middle and short range, over position and the orbital image's brightness, surroundings and
    /// texture. Priors keep them at their ranges.
    #[default]
    Layered,
    /// The paper's one term over position and brightness, fitted with no priors.
    Paper,
}

/// How to survey. Times are in seconds, and lengths in metres.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SurveySettings {
    /// How the path is chosen.
    pub strategy: Strategy,
    /// What an adaptive path maximises.
    pub reward: Reward,
    /// How it is found.
    pub search: SearchChoice,
    /// The covariance of the map.
    pub kernel: KernelChoice,
    /// What a spectrum is reduced to.
    pub bands: Bands,
    /// The deviation of the blur on the orbital image.
    pub blur: f64,
    /// Between two spectra.
    pub sample_period: f64,
    /// Between two readings of the white reference.
    pub calibration_period: f64,
    /// Between two plans.
    pub replan_period: f64,
    /// What plans leave of the budget, against a delay on the last leg.
    pub reserve: f64,
    /// From the body's origin forward to the ground that the spectrometer sees.
    pub spot_ahead: f64,
    /// The most that dead reckoning may err, as a share of the distance. Above 0, the map first lines the samples up
    /// with the orbital image.
    pub position_error: f64,
    /// The length of path that one plan covers, in widths of the corridor. The rest of the budget is held back.
    pub horizon: f64,
    /// Levels of the greedy search. Each doubles the legs of its path.
    pub depth: u32,
    /// The points, evenly spaced, that stand for a path's spectra.
    pub path_points: usize,
    /// Whether each plan is also compared with exhaustive search.
    pub compare: bool,
    /// The rover has arrived this near to the goal, by its own reckoning.
    pub goal_tolerance: f64,
    /// What a device may take beyond twice its due.
    pub timeout: f64,
    /// Of the refinement, and of the side that the zig-zag starts on.
    pub seed: u64,
}

impl Default for SurveySettings {
    fn default() -> Self {
        Self {
            strategy: Strategy::default(),
            reward: Reward::default(),
            search: SearchChoice::default(),
            kernel: KernelChoice::default(),
            bands: Bands::default(),
            blur: 1.0,
            sample_period: 7.0,
            calibration_period: 420.0,
            replan_period: 180.0,
            reserve: 1.0,
            spot_ahead: 0.0,
            position_error: 0.0,
            horizon: 5.0,
            depth: 2,
            path_points: 40,
            compare: false,
            goal_tolerance: 0.25,
            timeout: 2.0,
            seed: 0,
        }
    }
}

impl SurveySettings {
    /// Names the first setting that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        self.bands.validate()?;
        InvalidInput::check("blur", self.blur, 0.0..=1e4)?;
        InvalidInput::check("sample_period", self.sample_period, 1e-2..=1e6)?;
        InvalidInput::check("calibration_period", self.calibration_period, self.sample_period..=1e9)?;
        InvalidInput::check("replan_period", self.replan_period, self.sample_period..=1e9)?;
        InvalidInput::check("reserve", self.reserve, 0.0..=1e6)?;
        InvalidInput::check("spot_ahead", self.spot_ahead, -100.0..=100.0)?;
        InvalidInput::check("position_error", self.position_error, 0.0..=0.5)?;
        InvalidInput::check("horizon", self.horizon, 0.5..=20.0)?;
        InvalidInput::check("depth", self.depth.into(), 1.0..=3.0)?;
        InvalidInput::check("path_points", self.path_points as f64, 4.0..=256.0)?;
        InvalidInput::check("goal_tolerance", self.goal_tolerance, 1e-3..=1e3)?;
        InvalidInput::check("timeout", self.timeout, 1e-3..=3600.0)
    }
}
