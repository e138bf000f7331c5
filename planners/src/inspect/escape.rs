//! The way out for a vehicle, or a goal, that turns out to be within the clearance.

use super::space::{Space, Vec3, turn};

const DIRECTIONS: usize = 200;
/// In clearances.
const LENGTHS: [f64; 8] = [0.3, 0.5, 0.8, 1.2, 2.0, 3.0, 5.0, 8.0];
/// The share of its present distance that the way out keeps.
const KEPT: f64 = 0.99;
/// Clearances down to which it may go nearer, if no way keeps that.
const SQUEEZE: f64 = 0.7;
/// A radian of turning counts as this many clearances of travel.
const TURN: f64 = 1.5;

/// The end of the quickest straight leg to where there is room, and the clearance that the leg keeps.
///
/// `trail` is where the vehicle has been, which may be the only way out of a narrow place.
pub(super) fn way_out(space: Space<'_>, from: Vec3, facing: Vec3, trail: &[Vec3]) -> Option<(Vec3, f64)> {
    let around = (0..DIRECTIONS).map(direction).chain([facing]);
    let around = around.flat_map(|direction| LENGTHS.map(|length| from + direction * length * space.clearance));
    let mut ends: Vec<_> = around.map(|end| space.within_heights(end)).chain(trail.iter().copied()).collect();
    let time = |end: &Vec3| (end - from).norm() + TURN * space.clearance * turn(facing, end - from);
    ends.sort_by(|a, b| time(a).total_cmp(&time(b)));
    let kept = KEPT * space.known.distance(from, from, space.clearance);
    let squeezed = kept.min(SQUEEZE * space.clearance);
    [(kept, 1.0), (kept, 0.3), (kept, 0.0), (squeezed, 0.0)].into_iter().find_map(|(clearance, share)| {
        let on_the_way = Space { clearance, ..space };
        let drift = space.drift.cap_magnitude(space.clearance) * share;
        let is_out = |&&end: &&Vec3| {
            space.known.is_clear(end, end + drift, space.clearance + share * space.buffer)
                && on_the_way.allows(from, end)
        };
        Some((*ends.iter().find(is_out)?, on_the_way.clearance))
    })
}

/// `place` itself if it keeps the clearance, or else about the nearest within `reach` that does.
pub(super) fn nearest_clear(space: Space<'_>, place: Vec3, reach: f64) -> Option<Vec3> {
    let shifts = (1..=4).flat_map(|step| (0..DIRECTIONS).map(move |it| direction(it) * reach * f64::from(step) / 4.0));
    let mut places = [place].into_iter().chain(shifts.map(|shift| space.within_heights(place + shift)));
    places.find(|&place| space.known.is_clear(place, place, space.clearance))
}

/// They cover the sphere evenly, on a spiral of golden angles.
fn direction(index: usize) -> Vec3 {
    let up = 1.0 - (2 * index + 1) as f64 / DIRECTIONS as f64;
    let (sin, cos) = (2.399_963 * index as f64).sin_cos();
    Vec3::new(cos, sin, 0.0) * (1.0 - up * up).sqrt() + Vec3::z() * up
}
