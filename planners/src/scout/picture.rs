//! Models the scout helicopter's downward camera: the ground that a picture covers, and the noise with which it
//! measures the odometry error of that ground (Sasaki et al. 2020, Eq. 12).

use std::f64::consts::FRAC_PI_2;

use viewcast_core::{InvalidInput, limits};

/// A camera that looks straight down. Its footprint is a square whose sides run east and north.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CopterCamera {
    /// The angle from side to side, in radians.
    pub field_of_view: f64,
    /// A measurement's standard deviation, as a fraction of the map's mean odometry error at the measured point, per
    /// metre of height.
    pub noise: f64,
}

impl CopterCamera {
    /// A camera that measures to 7.5% from 10 m up.
    pub const HIGH_RESOLUTION: Self = Self { field_of_view: FRAC_PI_2, noise: 0.0075 };
    /// A camera whose pixels are four times as wide.
    pub const LOW_RESOLUTION: Self = Self { field_of_view: FRAC_PI_2, noise: 0.03 };

    /// The picture that it takes from a position, in metres east, north and up.
    pub fn picture(&self, position: [f64; 3]) -> Result<Picture, InvalidInput> {
        self.validate()?;
        InvalidInput::check("x", position[0], -limits::COORDINATE..=limits::COORDINATE)?;
        InvalidInput::check("y", position[1], -limits::COORDINATE..=limits::COORDINATE)?;
        InvalidInput::check("z", position[2], 0.1..=1e4)?;
        Ok(self.picture_unchecked(position))
    }

    pub(super) fn picture_unchecked(&self, position: [f64; 3]) -> Picture {
        Picture { position, width: self.width(position[2]), noise: self.noise * position[2] }
    }

    /// The side of the footprint from a height, in metres.
    pub(super) fn width(&self, height: f64) -> f64 {
        2.0 * height * (0.5 * self.field_of_view).tan()
    }

    pub(super) fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("field_of_view", self.field_of_view.to_degrees(), 1.0..=170.0)?;
        InvalidInput::check("noise", self.noise, 1e-6..=1e3)
    }
}

/// One picture, from [`CopterCamera::picture`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Picture {
    position: [f64; 3],
    width: f64,
    noise: f64,
}

impl Picture {
    /// Where it is taken from, in metres east, north and up.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }

    /// The side of its footprint, in metres.
    pub fn width(&self) -> f64 {
        self.width
    }

    /// A measurement's standard deviation, as a fraction of the map's mean odometry error at the measured point.
    pub fn noise(&self) -> f64 {
        self.noise
    }

    /// How far a point lies outside the footprint, in metres along the farther axis. It is 0 or less inside.
    pub(super) fn gap(&self, [x, y]: [f64; 2]) -> f64 {
        (x - self.position[0]).abs().max((y - self.position[1]).abs()) - 0.5 * self.width
    }
}

/// The noise of the best picture of a point (Eq. 28). It is infinite if no picture shows the point.
pub(super) fn best_noise(pictures: &[Picture], position: [f64; 2]) -> f64 {
    pictures.iter().filter(|picture| picture.gap(position) <= 0.0).map(Picture::noise).fold(f64::INFINITY, f64::min)
}

/// The fraction of a cell's variance that remains after a measurement (Eq. 19).
pub(super) fn variance_ratio(mean: f64, variance: f64, noise: f64) -> f64 {
    1.0 / (1.0 + variance / (noise * mean).powi(2))
}
