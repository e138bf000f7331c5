//! Approximates each Mars rover's shape by boxes, so that a mosaic can leave out ground that the rover hides.
//! Coordinates are in metres in the rover's frame: x forward, y right and z down.

use nalgebra::Vector3;

/// The minimum and maximum corners of a box.
type BoundingBox = [[f64; 3]; 2];

pub(super) struct Rover {
    /// The z of the ground under the wheels.
    pub ground: f64,
    /// Boxes that hold the body, with its arm stowed, and some margin.
    body: &'static [BoundingBox],
}

const SPIRIT_AND_OPPORTUNITY: Rover = Rover {
    ground: 0.29,
    body: &[
        // The solar panels, and all beneath them.
        [[-0.78, -1.25, -0.44], [0.55, 1.25, 0.29]],
        // The rear deck and what stands on it.
        [[-0.9, -0.62, -0.5], [0.3, 0.62, 0.29]],
        // The front of the deck, the front wheels and the arm.
        [[0.3, -0.72, -0.44], [0.8, 0.72, 0.29]],
        [[0.8, -0.35, -0.2], [1.05, 0.35, 0.29]],
    ],
};

const CURIOSITY_AND_PERSEVERANCE: Rover = Rover {
    ground: 0.0,
    body: &[
        // The wheels and the suspension.
        [[-1.45, -1.45, -0.85], [1.5, 1.45, 0.0]],
        // The deck and the arm.
        [[-1.2, -0.9, -1.25], [1.45, 0.8, 0.0]],
        // The generator.
        [[-2.0, -0.6, -1.6], [-0.6, 0.6, 0.0]],
    ],
};

impl Rover {
    /// A rover of unknown shape, which hides nothing.
    pub const UNKNOWN: Self = Self { ground: 0.0, body: &[] };

    /// Looks a rover up by its PDS `INSTRUMENT_HOST_ID`.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "MER1" | "MER2" => Some(SPIRIT_AND_OPPORTUNITY),
            "MSL" | "M20" | "M2020" => Some(CURIOSITY_AND_PERSEVERANCE),
            _ => None,
        }
    }

    /// Whether the rover may block the line from a camera to a point. For a camera inside a box, such as a hazard
    /// camera, only the ground directly under the boxes counts as hidden.
    pub fn hides(&self, camera: Vector3<f64>, point: Vector3<f64>) -> bool {
        let contains = |[low, high]: &BoundingBox, at: Vector3<f64>, axes: usize| {
            (0..axes).all(|i| (low[i]..=high[i]).contains(&at[i]))
        };
        if self.body.iter().any(|bounds| contains(bounds, camera, 3)) {
            return self.body.iter().any(|bounds| contains(bounds, point, 2));
        }

        // This is the slab test of the line of sight against each box.
        self.body.iter().any(|bounds| {
            let [low, high] = bounds.map(|corner| (Vector3::from(corner) - camera).component_div(&(point - camera)));
            let enters = low.inf(&high).max();
            let leaves = low.sup(&high).min();
            0.0 < enters && enters <= leaves.min(1.0)
        })
    }
}
