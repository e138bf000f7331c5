//! Geometry of points and straight segments in the plane, shared by the planners. Points are `[x, y]` arrays, as in the
//! public interface.

use nalgebra::Vector2;

fn offset(from: [f64; 2], to: [f64; 2]) -> Vector2<f64> {
    Vector2::from(to) - Vector2::from(from)
}

pub(crate) fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    offset(a, b).norm()
}

/// The direction from one point to another, in radians counter-clockwise from east.
pub(crate) fn bearing(from: [f64; 2], to: [f64; 2]) -> f64 {
    let offset = offset(from, to);
    offset.y.atan2(offset.x)
}

/// Interpolates linearly. Unlike nalgebra's `lerp`, it leaves a coordinate exactly as it is if both ends share it.
pub(crate) fn lerp<const N: usize>(a: [f64; N], b: [f64; N], fraction: f64) -> [f64; N] {
    std::array::from_fn(|axis| a[axis] + (b[axis] - a[axis]) * fraction)
}

/// Where a segment comes nearest to a point, as a fraction of its length.
pub(crate) fn nearest_fraction(from: [f64; 2], to: [f64; 2], point: [f64; 2]) -> f64 {
    if from == to {
        return 0.0;
    }
    let segment = offset(from, to);
    (offset(from, point).dot(&segment) / segment.norm_squared()).clamp(0.0, 1.0)
}
