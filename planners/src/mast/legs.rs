//! Which way the body faces along a path that has no headings. In a logged path, neighbouring points differ mostly by
//! jitter and rounding, so directions are taken over several centimetres.

use std::f64::consts::FRAC_PI_4;

use viewcast_core::{Waypoint, shorter_way};

use crate::geometry::{bearing, distance};

/// Short legs on each side of one that share in its bearing.
const SMOOTHING: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Leg {
    from: [f64; 2],
    pub to: Waypoint,
    /// On a timed path, when the body leaves the last leg's end. It is later than that leg's time after a wait.
    pub departure: Option<f64>,
    pub bearing: f64,
    /// Whether it carries on a curve, so that the body turns as it drives.
    pub is_gentle: bool,
}

/// Points within `grain` metres of the last one kept are left out. The path's ends are kept.
pub(super) fn of(points: &[Waypoint], grain: f64) -> Vec<Leg> {
    let mut legs = thinned(points, grain);
    let is_short = |leg: &Leg| distance(leg.from, place(&leg.to)) < 2.0 * grain;
    let is_one_curve = |a: &Leg, b: &Leg| {
        is_short(a) && is_short(b) && a.to.time == b.departure && shorter_way(b.bearing - a.bearing).abs() < FRAC_PI_4
    };
    for curve in legs.chunk_by_mut(is_one_curve) {
        for index in 0..curve.len() {
            let first = index.saturating_sub(SMOOTHING);
            let last = (index + SMOOTHING).min(curve.len() - 1);
            curve[index].bearing = bearing(curve[first].from, place(&curve[last].to));
            curve[index].is_gentle = index > 0;
        }
    }
    legs
}

fn thinned(points: &[Waypoint], grain: f64) -> Vec<Leg> {
    let leg = |from: [f64; 2], departure, to: &Waypoint| Leg {
        from,
        to: *to,
        departure,
        bearing: bearing(from, place(to)),
        is_gentle: false,
    };
    let mut legs = Vec::new();
    let mut kept = points[0];
    let mut lingered = points[0];
    for point in points {
        let away = distance(place(&kept), place(point));
        if away >= grain {
            // Passing through takes as long near a place as beyond it, and a wait takes far longer.
            let times = kept.time.zip(lingered.time).zip(point.time);
            let waited = times.is_some_and(|((came, left), now)| left - came > 3.0 * (now - left));
            let departure = if waited || place(&lingered) == place(&kept) { lingered.time } else { kept.time };
            legs.push(leg(place(&kept), departure, point));
            kept = *point;
            lingered = *point;
        } else if away < grain / 2.0 {
            lingered = *point;
        }
    }
    let end = &points[points.len() - 1];
    if place(end) != place(&kept) {
        match legs.last_mut() {
            Some(last) => *last = leg(last.from, last.departure, end),
            None => legs.push(leg(place(&kept), kept.time, end)),
        }
    }
    legs
}

fn place(point: &Waypoint) -> [f64; 2] {
    [point.x, point.y]
}
