use crate::{InvalidInput, limits};

/// Where the body stands and where its mast points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// Metres east.
    pub x: f64,
    /// Metres north.
    pub y: f64,
    /// The body's direction, in radians counter-clockwise from east.
    pub heading: f64,
    /// Radians to the left of the heading.
    pub pan: f64,
    /// Radians below the horizon.
    pub tilt: f64,
}

impl View {
    /// A view from its five numbers. Whatever takes one calls [`View::validate`].
    pub fn new(x: f64, y: f64, heading: f64, pan: f64, tilt: f64) -> Self {
        Self { x, y, heading, pan, tilt }
    }

    /// Refuses NaN and numbers too large to compute with.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        let degrees = [self.heading, self.pan, self.tilt].map(f64::to_degrees);
        let values = [self.x, self.y, degrees[0], degrees[1], degrees[2]];
        let mut named = ["x", "y", "heading", "pan", "tilt"].into_iter().zip(values);
        named.try_for_each(|(name, value)| InvalidInput::check(name, value, -limits::COORDINATE..=limits::COORDINATE))
    }

    /// The camera's direction over the ground, in radians counter-clockwise from east.
    pub fn yaw(&self) -> f64 {
        self.heading + self.pan
    }

    /// Where the optical axis of a camera `height` metres up meets the ground, if it points below the horizon.
    pub fn target(&self, height: f64) -> Option<[f64; 2]> {
        let (down, ahead) = self.tilt.sin_cos();
        let (north, east) = self.yaw().sin_cos();
        let reach = height * ahead / down;
        (down > 0.0).then_some([self.x + reach * east, self.y + reach * north])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pan_is_to_the_left_and_tilt_is_down() {
        let [x, y] = View::new(1.0, 2.0, 0.0, 90f64.to_radians(), 45f64.to_radians()).target(1.4).unwrap();
        assert!((x - 1.0).abs() < 1e-12 && (y - 3.4).abs() < 1e-12);
        assert_eq!(View::new(0.0, 0.0, 0.0, 0.0, -0.1).target(1.4), None);
    }
}
