//! The way out for a vehicle that finds itself within the clearance.

use super::space::{Place, Space, turn};

const DIRECTIONS: usize = 200;
/// In clearances.
const LENGTHS: [f64; 8] = [0.3, 0.5, 0.8, 1.2, 2.0, 3.0, 5.0, 8.0];
/// The share of its present distance that the way out keeps. A smaller one is tried only if no way keeps the larger.
const KEPT: [f64; 2] = [0.99, 0.75];
/// A radian of turning counts as this many clearances of travel.
const TURN: f64 = 1.5;

/// The end of the quickest straight leg to where there is room, and the clearance that the leg keeps.
///
/// `trail` is where the vehicle has been, which may be the only way out of a narrow place.
pub(super) fn way_out(space: Space<'_>, from: Place, facing: Place, trail: &[Place]) -> Option<(Place, f64)> {
    let direction = |index: usize| {
        let (up, (sin, cos)) = (1.0 - (2 * index + 1) as f64 / DIRECTIONS as f64, (2.399_963 * index as f64).sin_cos());
        Place::new(cos, sin, 0.0) * (1.0 - up * up).sqrt() + Place::z() * up
    };
    let around = (0..DIRECTIONS).map(direction).chain([facing]);
    let around = around.flat_map(|direction| LENGTHS.map(|length| from + direction * length * space.clearance));
    let mut ends: Vec<_> = around.map(|end| space.within_heights(end)).chain(trail.iter().copied()).collect();
    let time = |end: &Place| (end - from).norm() + TURN * space.clearance * turn(facing, end - from);
    ends.sort_by(|a, b| time(a).total_cmp(&time(b)));
    let present = space.known.distance(from, from, space.clearance);
    [(KEPT[0], space.buffer), (KEPT[0], 0.0), (KEPT[1], 0.0)].into_iter().find_map(|(share, room)| {
        let on_the_way = Space { clearance: share * present, ..space };
        let is_out =
            |&&end: &&Place| space.known.is_clear(end, end, space.clearance + room) && on_the_way.allows(from, end);
        Some((*ends.iter().find(is_out)?, on_the_way.clearance))
    })
}
