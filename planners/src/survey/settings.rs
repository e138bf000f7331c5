//! The settings of the adaptive spectrometer survey: how paths are chosen and scored, and how often the rover samples,
//! calibrates and replans. "The paper" is Thompson et al. (2011).

use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, settings};

use super::Bands;

/// How the path is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strategy {
    /// The most informative path, replanned as spectra come in.
    #[default]
    Adaptive,
    /// A zig-zag that uses the whole budget.
    Coverage,
    /// Straight to the goal.
    Transect,
}

impl settings::SerdeValue for Strategy {}

/// What an adaptive path maximises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reward {
    /// The reduction in the map's mean variance.
    #[default]
    Variance,
    /// The joint entropy of the path's own spectra, as in the paper.
    Entropy,
}

impl settings::SerdeValue for Reward {}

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

impl settings::SerdeValue for SearchChoice {}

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

impl settings::SerdeValue for KernelChoice {}

settings! {
    /// How to survey. Lengths are in metres, and times in seconds.
    #[non_exhaustive]
    pub struct SurveySettings {
        /// How the path is chosen: "adaptive", "coverage" (a zig-zag) or "transect".
        #[setting(key = "survey.strategy")]
        pub strategy: Strategy = Strategy::Adaptive,
        /// What an adaptive path maximises: "variance" (its fall over the map), or the paper's "entropy".
        #[setting(key = "survey.reward")]
        pub reward: Reward = Reward::Variance,
        /// How an adaptive path is found: "refined", or the paper's "greedy" search alone.
        #[setting(key = "survey.search")]
        pub search: SearchChoice = SearchChoice::Refined,
        /// The covariance of the map: "layered", or the one term of the "paper".
        #[setting(key = "survey.kernel")]
        pub kernel: KernelChoice = KernelChoice::Layered,
        /// The time that plans leave unused, in case of a delay on the last leg.
        #[setting(key = "survey.reserve_s", range = 0.0..=1e6)]
        pub reserve: f64 = 1.0,
        /// The bands that a spectrum is reduced to.
        pub bands: Bands = Bands::default(),
        /// The standard deviation of the blur on the orbital image.
        #[setting(key = "survey.blur_m", range = 0.0..=1e4)]
        pub blur: f64 = 1.0,
        /// The time between two spectra.
        #[setting(key = "survey.sample_period_s", range = 1e-2..=1e6)]
        pub sample_period: f64 = 7.0,
        /// The time between two readings of the white reference.
        #[setting(key = "survey.calibration_period_s", range_from = |survey| survey.sample_period..=1e9)]
        pub calibration_period: f64 = 420.0,
        /// The time between two plans.
        #[setting(key = "survey.replan_period_s", range_from = |survey| survey.sample_period..=1e9)]
        pub replan_period: f64 = 180.0,
        /// From the body's origin forward to the ground that the spectrometer sees.
        #[setting(key = "survey.spot_ahead_m", range = -100.0..=100.0)]
        pub spot_ahead: f64 = 0.0,
        /// The maximum error of dead reckoning, as a fraction of the distance. Above 0, the samples are aligned with
        /// the orbital image before they are mapped.
        #[setting(shares = "survey_simulator.position_error", range = 0.0..=0.5)]
        pub position_error: f64 = 0.0,
        /// The length of path that one plan covers, in widths of the corridor. The rest of the budget is held back.
        #[setting(key = "survey.horizon_widths", range = 0.5..=20.0)]
        pub horizon: f64 = 5.0,
        /// Levels of the greedy search, from 1 to 3. Each doubles the legs of its path.
        #[setting(key = "survey.depth", range = 1.0..=3.0)]
        pub depth: u32 = 2,
        /// The points, evenly spaced, that stand for a path's spectra.
        #[setting(key = "survey.path_points", range = 4.0..=256.0)]
        pub path_points: usize = 40,
        /// Whether each plan is also compared with exhaustive search.
        pub compare: bool = false,
        /// The survey ends this near to the goal, by dead reckoning.
        #[setting(key = "survey.goal_tolerance_m", range = 1e-3..=1e3)]
        pub goal_tolerance: f64 = 0.25,
        /// How long a device may take beyond twice its expected time.
        #[setting(key = "survey.timeout_s", range = 1e-3..=3600.0)]
        pub timeout: f64 = 2.0,
        /// Seeds the refinement, and the side that the zig-zag starts on.
        #[setting(shares = "seed")]
        pub seed: u64 = 0,
    }
    nested {
        /// The edges of the five bands, for a spectrum whose wavelengths are known.
        #[setting(key = "survey.band_edges_nm")]
        bands.0,
    }
    rules = Self::check_parts;
}

impl SurveySettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.bands.validate()
    }
}
