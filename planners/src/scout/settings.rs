use viewcast_core::InvalidInput;

use super::CopterCamera;

/// The route may be this many times as long as the correlation length. Its profile then fits in memory.
const MAX_CORRELATIONS: f64 = 5000.0;

/// The rover's errors, the copter, and the search. The defaults are the paper's, where it gives one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScoutSettings {
    /// The cost is this quantile of the trace of the final covariance, from 0.5.
    pub quantile: f64,
    /// Metres. What the map has wrong at two places d apart has the correlation exp(-d² / 2 correlation²).
    pub correlation: f64,
    /// Radians of error in tilt, about each level axis, and in heading, for each metre of error in position.
    pub attitude_error: [f64; 2],
    /// The deviation at the start of each coordinate, in metres, and of each angle, in radians.
    pub start_error: [f64; 2],
    /// Metres that the route keeps from hazards.
    pub clearance: f64,
    /// The most pictures. With none the copter does not fly, and stands at its landing.
    pub images: usize,
    /// The camera that takes them.
    pub camera: CopterCamera,
    /// The least and the greatest height for a picture, in metres.
    pub heights: [f64; 2],
    /// Seconds of flight.
    pub flight_time: f64,
    /// The copter's, in metres a second.
    pub speed: f64,
    /// Seconds of hovering for each picture.
    pub hover: f64,
    /// Metres that the copter keeps from the waiting rover, and the rover from the landed copter, seen from above.
    pub margin: f64,
    /// Nodes in each graph of the route's search.
    pub nodes: usize,
    /// The most rounds of planning the route and then the flight.
    pub rounds: usize,
}

impl Default for ScoutSettings {
    fn default() -> Self {
        Self {
            quantile: 0.95,
            correlation: 5.0,
            attitude_error: [0.0, 1f64.to_radians()],
            start_error: [0.0; 2],
            clearance: 0.5,
            images: 3,
            camera: CopterCamera::HIGH_RESOLUTION,
            heights: [2.0, 10.0],
            flight_time: 90.0,
            speed: 3.0,
            hover: 0.0,
            margin: 5.0,
            nodes: 25_600,
            rounds: 20,
        }
    }
}

impl ScoutSettings {
    /// Names the first setting that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("quantile", self.quantile, 0.5..=0.999_999)?;
        InvalidInput::check("correlation", self.correlation, 0.1..=1e9)?;
        for angle in self.attitude_error {
            InvalidInput::check("attitude_error", angle.to_degrees(), 0.0..=1e3)?;
        }
        InvalidInput::check("start_position_error", self.start_error[0], 0.0..=1e3)?;
        InvalidInput::check("start_attitude_error", self.start_error[1].to_degrees(), 0.0..=45.0)?;
        InvalidInput::check("clearance", self.clearance, 0.0..=1e6)?;
        InvalidInput::check("images", self.images as f64, 0.0..=100.0)?;
        self.camera.validate()?;
        InvalidInput::check("heights", self.heights[0], 0.1..=1e4)?;
        InvalidInput::check("heights", self.heights[1], self.heights[0]..=1e4)?;
        InvalidInput::check("flight_time", self.flight_time, 0.0..=1e6)?;
        InvalidInput::check("speed", self.speed, 1e-3..=1e3)?;
        InvalidInput::check("hover", self.hover, 0.0..=1e4)?;
        InvalidInput::check("margin", self.margin, 0.0..=1e4)?;
        InvalidInput::check("nodes", self.nodes as f64, 4.0..=4e6)?;
        InvalidInput::check("rounds", self.rounds as f64, 1.0..=1e3)
    }

    /// The longest stretch of a route of `length` metres that counts as one place.
    pub(super) fn sample_length(&self, length: f64) -> Result<f64, InvalidInput> {
        let least = length / MAX_CORRELATIONS;
        if self.correlation < least {
            let problem = format!("must be over {least:.3} for a route of {length:.0} m, not {}", self.correlation);
            return Err(InvalidInput::new("correlation", problem));
        }
        Ok(self.correlation.min(self.camera.width(self.heights[0]).max(5.0 * least)) / 10.0)
    }
}
