//! The settings of rock profiling, in which the rover drives a straight line (a transect) and aims a spectrometer at
//! the rocks that it sees. "The paper" is Thompson et al. (2011).

use serde::{Deserialize, Serialize};
use viewcast_core::{Foreoptic, InvalidInput, Rig, settings};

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

impl settings::SerdeValue for Strategy {}

settings! {
    /// How a transect is profiled. The defaults are the paper's trials.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct ProfileSettings {
        /// Where the spectrometer looks: "targeted", or the "periodic" baseline.
        #[setting(key = "rocks.strategy")]
        pub strategy: Strategy = Strategy::Targeted,
        /// The distance to the goal, which lies straight ahead.
        #[setting(key = "rocks.length_m", flag = "length", range = 1.0..=1000.0)]
        pub length: f64 = 50.0,
        /// The time allowed for reaching the goal.
        #[setting(key = "rocks.budget_s", flag = "budget", range = 0.0..=1e6)]
        pub budget: f64 = 2400.0,
        /// The number of equal parts of the transect, each with an equal share of the budget. Unused time carries over.
        #[setting(key = "rocks.segments", range = 1.0..=1e4)]
        pub segments: usize = 10,
        /// The cameras' height and the body. The camera's driver gives their model and baseline.
        pub rig: Rig = zoe_rig(),
        /// The spectrometer's lens.
        pub foreoptic: Foreoptic = Foreoptic::default(),
        /// The distance driven between two images.
        #[setting(key = "rocks.hop_m", range = 0.1..=10.0)]
        pub hop: f64 = 1.0,
        /// The pan and the tilt of the search images. The pan alternates between left and right.
        #[setting(key = "rocks.sweep_deg", range = 0.0..=180.0)]
        pub sweep: [f64; 2] = [30f64.to_radians(); 2],
        /// The minimum and maximum range at which a rock enters the catalogue.
        #[setting(key = "rocks.sight_m", range = 0.0..=100.0, ordered)]
        pub sight: [f64; 2] = [2.0, 6.5],
        /// The width of the smallest rock that enters the catalogue.
        #[setting(key = "rocks.least_size_m", range = 0.0..=10.0)]
        pub least_size: f64 = 0.1,
        /// The radius within which a detection is matched to a rock of the catalogue.
        #[setting(key = "rocks.match_radius_m", range = 0.0..=10.0)]
        pub match_radius: f64 = 1.0,
        /// The standard deviation that the catalogue allows for in the mast's pointing, beyond its encoders.
        #[setting(key = "rocks.pointing_error_deg", range = 0.0..=10.0)]
        pub pointing_error: f64 = 0.6f64.to_radians(),
        /// The standard deviation of the rover's tilt relative to the ground that it sees.
        #[setting(key = "rocks.tipping_deg", range = 0.0..=10.0)]
        pub tipping: f64 = 1f64.to_radians(),
        /// The standard deviation of wheel odometry, as a fraction of a move.
        #[setting(key = "rocks.slip", range = 0.0..=0.5)]
        pub slip: f64 = 0.04,
        /// The fraction of its error that a step of the visual servo corrects.
        #[setting(key = "rocks.servo_gain", range = 0.01..=1.5)]
        pub servo_gain: f64 = 1.0,
        /// The error in pixels below which the servo has converged.
        #[setting(key = "rocks.servo_tolerance_px", range = 0.01..=1000.0)]
        pub servo_tolerance: f64 = 3.0,
        /// The maximum number of servo steps before giving up.
        #[setting(key = "rocks.servo_steps", range = 1.0..=100.0)]
        pub servo_steps: u32 = 5,
        /// The maximum number of attempts on one rock.
        #[setting(key = "rocks.tries", range = 1.0..=100.0)]
        pub tries: u32 = 3,
        /// The minimum fraction of basalt in a good spectrum.
        #[setting(key = "rocks.least_basalt", range = 0.0..=1.0)]
        pub least_basalt: f64 = 0.5,
        /// The time between two white references.
        #[setting(key = "rocks.calibration_period_s", range = 1.0..=1e9)]
        pub calibration_period: f64 = 420.0,
        /// The time-out for a frame. Other device calls may take this long beyond twice their expected time.
        #[setting(key = "rocks.timeout_s", range = 1e-3..=3600.0)]
        pub timeout: f64 = 2.0,
    }
    nested {
        /// The height of the cameras.
        #[setting(key = "rocks.camera_height_m")]
        rig.camera_height,
        /// A box around the rover's body, as ranges forward, to the left and up.
        #[setting(key = "rocks.body_m")]
        rig.body,
        /// The spectrometer's position: right of, below and ahead of the left camera.
        #[setting(key = "rocks.offset_m")]
        foreoptic.offset,
        /// The angles of the spectrometer's axis from the camera's: to the right, and down.
        #[setting(key = "rocks.boresight_deg")]
        foreoptic.boresight,
        /// The angular width of the spectrometer's field of view.
        #[setting(key = "rocks.cone_deg", names = &["cone"])]
        foreoptic.field_of_view,
        /// The range within which the spectrometer's spectra are good.
        #[setting(key = "rocks.range_m")]
        foreoptic.range,
    }
    rules = Self::check_parts;
}

impl ProfileSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.rig.validate()?;
        self.foreoptic.validate()?;
        InvalidInput::check("sweep", self.sweep[1].to_degrees(), 1.0..=90.0)
    }
}

/// The height and the body of the paper's rover, Zoë.
fn zoe_rig() -> Rig {
    let mut rig = Rig::default();
    rig.camera_height = 2.0;
    rig.body = [[-1.0, 1.0], [-0.8, 0.8], [0.0, 0.6]];
    rig
}
