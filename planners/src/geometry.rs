//! Places and straight legs in the plane.

pub(crate) fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    ((b[0] - a[0]).powi(2) + (b[1] - a[1]).powi(2)).sqrt()
}

/// Radians counter-clockwise from east.
pub(crate) fn bearing(from: [f64; 2], to: [f64; 2]) -> f64 {
    (to[1] - from[1]).atan2(to[0] - from[0])
}

pub(crate) fn lerp<const N: usize>(a: [f64; N], b: [f64; N], share: f64) -> [f64; N] {
    std::array::from_fn(|i| a[i] + (b[i] - a[i]) * share)
}

/// How far along a segment it comes nearest to a point, from 0 to 1.
pub(crate) fn nearest_fraction(from: [f64; 2], to: [f64; 2], point: [f64; 2]) -> f64 {
    let along = |place: [f64; 2]| (place[0] - from[0]) * (to[0] - from[0]) + (place[1] - from[1]) * (to[1] - from[1]);
    if from == to { 0.0 } else { (along(point) / along(to)).clamp(0.0, 1.0) }
}
