//! Estimates how long a survey path takes to drive, from the rover's average speed and turn rate.

use viewcast_core::{InvalidInput, wrap_angle};

use crate::geometry::{bearing, distance};

/// A rover's average rates, including its stops for spectra.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pace {
    /// The speed in m/s.
    pub speed: f64,
    /// The rate of turning on the spot, in rad/s.
    pub turn_rate: f64,
}

impl Pace {
    /// Makes a pace from its fields.
    pub fn new(speed: f64, turn_rate: f64) -> Self {
        Self { speed, turn_rate }
    }

    pub(super) fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("speed", self.speed, 1e-6..=1e3)?;
        InvalidInput::check("turn_rate", self.turn_rate, 1e-6..=f64::INFINITY)
    }

    /// The seconds that a path takes. Without a starting heading, the first turn is free.
    pub(super) fn duration(&self, mut heading: Option<f64>, path: &[[f64; 2]]) -> f64 {
        let mut seconds = 0.0;
        for &[from, to] in path.array_windows().filter(|[from, to]| from != to) {
            let bearing = bearing(from, to);
            let turn = heading.map_or(0.0, |heading| wrap_angle(bearing - heading).abs());
            seconds += distance(from, to) / self.speed + turn / self.turn_rate;
            heading = Some(bearing);
        }
        seconds
    }
}
