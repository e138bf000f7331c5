//! Finds free space for the inspection planner when the vehicle, or its goal, turns out to be too close to an obstacle.
//! Lengths "in clearances" are multiples of the minimum distance that the vehicle must keep from obstacles.

use super::space::{FreeSpace, Vec3, angle_between};

const DIRECTIONS: usize = 200;
/// The lengths of escape that are tried in each direction, in clearances.
const ESCAPE_LENGTHS: [f64; 8] = [0.3, 0.5, 0.8, 1.2, 2.0, 3.0, 5.0, 8.0];
/// An escape keeps this fraction of the vehicle's present distance from obstacles.
const KEPT_DISTANCE_FRACTION: f64 = 0.99;
/// If no such escape exists, the vehicle may come this near to obstacles, in clearances.
const LAST_RESORT_DISTANCE: f64 = 0.7;
/// A radian of turning costs as much as this many clearances of travel.
const TURN_COST: f64 = 1.5;

/// Finds the quickest straight segment to free space. Returns its end, and the clearance that it keeps on the way.
///
/// `trail` is where the vehicle has been, which may be the only way out of a narrow passage.
pub(super) fn find_escape(space: FreeSpace<'_>, from: Vec3, facing: Vec3, trail: &[Vec3]) -> Option<(Vec3, f64)> {
    let mut ends = Vec::new();
    for direction in (0..DIRECTIONS).map(direction).chain([facing]) {
        ends.extend(ESCAPE_LENGTHS.map(|length| space.clamp_height(from + direction * length * space.clearance)));
    }
    ends.extend(trail);
    let cost = |end: &Vec3| (end - from).norm() + TURN_COST * space.clearance * angle_between(facing, end - from);
    ends.sort_by(|a, b| cost(a).total_cmp(&cost(b)));

    // The requirements are relaxed in stages: first the room at the end for the buffer and the current, then the
    // clearance.
    let kept = KEPT_DISTANCE_FRACTION * space.known.distance(from, from, space.clearance);
    let last_resort = kept.min(LAST_RESORT_DISTANCE * space.clearance);
    for (clearance, spare_fraction) in [(kept, 1.0), (kept, 0.3), (kept, 0.0), (last_resort, 0.0)] {
        let on_the_way = FreeSpace { clearance, ..space };
        let drift = space.drift.cap_magnitude(space.clearance) * spare_fraction;
        let end_clearance = space.clearance + spare_fraction * space.buffer;
        for &end in &ends {
            if space.known.is_clear(end, end + drift, end_clearance) && on_the_way.allows(from, end) {
                return Some((end, clearance));
            }
        }
    }
    None
}

/// Returns `position` if it keeps the clearance, or else about the nearest point within `radius` that does.
pub(super) fn nearest_clear(space: FreeSpace<'_>, position: Vec3, radius: f64) -> Option<Vec3> {
    let shell = |step: i32| (0..DIRECTIONS).map(move |index| direction(index) * radius * f64::from(step) / 4.0);
    let shifted = (1..=4).flat_map(shell).map(|shift| space.clamp_height(position + shift));
    [position].into_iter().chain(shifted).find(|&point| space.known.is_clear(point, point, space.clearance))
}

/// One of `DIRECTIONS` unit vectors that cover the sphere evenly, on a Fibonacci spiral.
fn direction(index: usize) -> Vec3 {
    let up = 1.0 - (2 * index + 1) as f64 / DIRECTIONS as f64;
    let (sin, cos) = (2.399_963 * index as f64).sin_cos();
    Vec3::new(cos, sin, 0.0) * (1.0 - up * up).sqrt() + Vec3::z() * up
}
