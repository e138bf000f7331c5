//! Small vector and statistics helpers, shared by the two path smoothers (`jitter` and `stairs`).

use viewcast_core::Waypoint;

pub(super) type Vec2 = nalgebra::Vector2<f64>;

pub(super) fn position_of(point: &Waypoint) -> Vec2 {
    Vec2::new(point.x, point.y)
}

/// nalgebra's `norm` rounds differently from `hypot`, which would move smoothed paths and so change their plans.
pub(super) fn length(vector: Vec2) -> f64 {
    vector.x.hypot(vector.y)
}

/// Unlike nalgebra's `lerp`, this is exact where `from` equals `to`, so that a rover that waits does not move.
pub(super) fn lerp(from: Vec2, to: Vec2, fraction: f64) -> Vec2 {
    from + fraction * (to - from)
}

/// The median of no values is zero.
pub(super) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
