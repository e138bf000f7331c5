//! Cuts a path that has no headings into straight segments, and finds which way the rover faces on each, for the mast
//! planner. In a logged path, neighbouring points differ mostly by jitter and rounding, so directions are measured over
//! several centimetres.

use std::f64::consts::FRAC_PI_4;

use viewcast_core::{Waypoint, wrap_angle};

use crate::geometry::{bearing, distance};

/// On a curve, a segment's bearing is taken over this many more segments on each side.
const SMOOTHING_SEGMENTS: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Segment {
    from: [f64; 2],
    pub to: Waypoint,
    /// On a timed path, when the rover leaves `from`. After a wait, that is later than the previous segment's end.
    pub departure: Option<f64>,
    pub bearing: f64,
    /// Whether the segment continues a curve, so that the rover turns as it drives.
    pub continues_curve: bool,
}

/// Points within `min_spacing` metres of the last one kept are left out. The path's ends are always kept.
pub(super) fn from_waypoints(points: &[Waypoint], min_spacing: f64) -> Vec<Segment> {
    let mut segments = thin(points, min_spacing);

    let is_short = |segment: &Segment| distance(segment.from, xy(&segment.to)) < 2.0 * min_spacing;
    let is_one_curve = |a: &Segment, b: &Segment| {
        is_short(a) && is_short(b) && a.to.time == b.departure && wrap_angle(b.bearing - a.bearing).abs() < FRAC_PI_4
    };

    for curve in segments.chunk_by_mut(is_one_curve) {
        for index in 0..curve.len() {
            let first = index.saturating_sub(SMOOTHING_SEGMENTS);
            let last = (index + SMOOTHING_SEGMENTS).min(curve.len() - 1);
            curve[index].bearing = bearing(curve[first].from, xy(&curve[last].to));
            curve[index].continues_curve = index > 0;
        }
    }
    segments
}

/// A segment for each leg of a flight. One that is vertical keeps the bearing before it, which is at first `heading`.
pub(super) fn of_flight(points: &[Waypoint], mut heading: f64) -> Vec<Segment> {
    let segment = |[from, to]: &[Waypoint; 2]| {
        if distance(xy(from), xy(to)) > 0.0 {
            heading = bearing(xy(from), xy(to));
        }
        Segment { from: xy(from), to: *to, departure: from.time, bearing: heading, continues_curve: false }
    };
    points.array_windows().map(segment).collect()
}

fn thin(points: &[Waypoint], min_spacing: f64) -> Vec<Segment> {
    let segment = |from: [f64; 2], departure, to: &Waypoint| Segment {
        from,
        to: *to,
        departure,
        bearing: bearing(from, xy(to)),
        continues_curve: false,
    };

    let mut segments = Vec::new();
    let mut kept = points[0];
    // The latest point at which the rover was still at `kept`, give or take jitter.
    let mut last_nearby = points[0];
    for point in points {
        let gap = distance(xy(&kept), xy(point));
        if gap >= min_spacing {
            // A rover that does not stop spends about as long near a point as beyond it. A wait takes far longer.
            let has_waited = match (kept.time, last_nearby.time, point.time) {
                (Some(arrived), Some(left), Some(now)) => left - arrived > 3.0 * (now - left),
                _ => false,
            };
            let departure = if has_waited || xy(&last_nearby) == xy(&kept) { last_nearby.time } else { kept.time };
            segments.push(segment(xy(&kept), departure, point));
            kept = *point;
            last_nearby = *point;
        } else if gap < min_spacing / 2.0 {
            last_nearby = *point;
        }
    }

    let end = &points[points.len() - 1];
    if xy(end) != xy(&kept) {
        match segments.last_mut() {
            Some(last) => *last = segment(last.from, last.departure, end),
            None => segments.push(segment(xy(&kept), kept.time, end)),
        }
    }
    segments
}

fn xy(point: &Waypoint) -> [f64; 2] {
    [point.x, point.y]
}
