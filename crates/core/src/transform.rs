use std::{array::from_fn, ops::Mul};

use crate::Pose;

/// A rigid motion in space. One named `a_from_b` takes points in frame b to frame a, and `a_from_b * b_from_c` is
/// `a_from_c`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    /// Row by row.
    pub rotation: [[f64; 3]; 3],
    /// Metres, added after the rotation.
    pub translation: [f64; 3],
}

impl Transform {
    /// No motion.
    pub const IDENTITY: Self =
        Self { rotation: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], translation: [0.0; 3] };

    /// Moves a point.
    pub fn apply(&self, point: [f64; 3]) -> [f64; 3] {
        from_fn(|row| (0..3).map(|i| self.rotation[row][i] * point[i]).sum::<f64>() + self.translation[row])
    }

    /// The motion back.
    #[must_use]
    pub fn inverse(&self) -> Self {
        let turn = Self { rotation: from_fn(|row| self.rotation.map(|line| line[row])), translation: [0.0; 3] };
        Self { translation: turn.apply(self.translation.map(|metres| -metres)), ..turn }
    }

    /// Of a `world_from_body`, the part that lies on the ground.
    pub fn flattened(&self) -> Pose {
        Pose { x: self.translation[0], y: self.translation[1], heading: self.rotation[1][0].atan2(self.rotation[0][0]) }
    }
}

/// `world_from_body`, where the body has x forward, y left and z up.
impl From<Pose> for Transform {
    fn from(Pose { x, y, heading }: Pose) -> Self {
        let (sin, cos) = heading.sin_cos();
        Self { rotation: [[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]], translation: [x, y, 0.0] }
    }
}

impl Mul for Transform {
    type Output = Self;

    fn mul(self, first: Self) -> Self {
        let entry = |row: usize, column: usize| (0..3).map(|i| self.rotation[row][i] * first.rotation[i][column]).sum();
        Self {
            rotation: from_fn(|row| from_fn(|column| entry(row, column))),
            translation: self.apply(first.translation),
        }
    }
}
