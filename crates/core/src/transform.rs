//! Defines a rigid 3D transform stored as plain arrays, and converts it to and from nalgebra's isometry.

use std::ops::Mul;

use nalgebra::{IsometryMatrix3, Matrix3, Point3, Rotation3};

use crate::Pose;

/// A rigid transform. One named `a_from_b` takes points in frame b to frame a, and `a_from_b * b_from_c` is `a_from_c`.
///
/// It converts to and from nalgebra's `IsometryMatrix3` without rounding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    /// The rotation matrix, row by row.
    pub rotation: [[f64; 3]; 3],
    /// Metres, added after the rotation.
    pub translation: [f64; 3],
}

impl Transform {
    /// The transform that changes nothing.
    pub const IDENTITY: Self =
        Self { rotation: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], translation: [0.0; 3] };

    /// Transforms a point.
    pub fn apply(&self, point: [f64; 3]) -> [f64; 3] {
        (IsometryMatrix3::from(*self) * Point3::from(point)).into()
    }

    /// The inverse: `b_from_a` of an `a_from_b`.
    #[must_use]
    pub fn inverse(&self) -> Self {
        let inverse = Self::from(IsometryMatrix3::from(*self).inverse());
        // Adding 0 turns -0 into 0, so that a zero translation does not gain a minus sign.
        Self { translation: inverse.translation.map(|metres| metres + 0.0), ..inverse }
    }

    /// The x, y and heading of a `world_from_body`.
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
        (IsometryMatrix3::from(self) * IsometryMatrix3::from(first)).into()
    }
}

/// Copies the numbers exactly, and does not check that the matrix is a rotation.
impl From<Transform> for IsometryMatrix3<f64> {
    #[inline]
    fn from(Transform { rotation, translation }: Transform) -> Self {
        // nalgebra reads nested arrays as columns.
        let rotation = Rotation3::from_matrix_unchecked(Matrix3::from(rotation).transpose());
        Self::from_parts(translation.into(), rotation)
    }
}

impl From<IsometryMatrix3<f64>> for Transform {
    #[inline]
    fn from(isometry: IsometryMatrix3<f64>) -> Self {
        Self { rotation: isometry.rotation.matrix().transpose().into(), translation: isometry.translation.into() }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use super::*;
    use crate::Pose3;

    #[test]
    fn conversions_keep_rows_as_rows_and_lose_no_bit() {
        let world_from_body = Transform::from(Pose3 { position: [1.0, -2.0, 3.0], yaw: 0.7, pitch: -0.3, roll: 1.9 });
        let isometry = IsometryMatrix3::from(world_from_body);
        assert!((isometry.rotation.matrix() - Rotation3::from_euler_angles(1.9, -0.3, 0.7).matrix()).norm() < 1e-12);
        assert_eq!(isometry.translation.vector, Vector3::new(1.0, -2.0, 3.0));
        assert_eq!(Transform::from(isometry), world_from_body);
    }

    #[test]
    fn the_inverse_of_a_zero_translation_has_no_minus_sign() {
        assert_eq!(Transform::IDENTITY.inverse().translation.map(f64::to_bits), [0; 3]);
    }
}
