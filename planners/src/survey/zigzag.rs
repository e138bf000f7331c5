//! Generates zig-zag paths across a survey's corridor, the rectangle being mapped. They are the "coverage" strategy's
//! path, and starting points for the adaptive search.

use super::{corridor::CorridorPoint, segment::Segment};

const MAX_TURNS: usize = 10_000;

/// The zig-zag with the fewest turns that can use the whole budget, which is the widest. `side` is 1 to start to the
/// left, and -1 to start to the right.
pub(super) fn widest(segment: &Segment, side: f64) -> Vec<CorridorPoint> {
    let fits_at_full_width = |&turns: &usize| {
        let mut path = vec![segment.from];
        path.extend(corners(segment, turns, side).into_iter().map(|corner| segment.corridor.clamp(corner)));
        path.push(segment.to);
        segment.fits(&path)
    };
    let counts: Vec<usize> = (1..MAX_TURNS).collect();
    let turns = 1 + counts.partition_point(fits_at_full_width);
    segment.through(&corners(segment, turns, side))
}

/// Evenly spaced corners, which alternate between the corridor's edges.
pub(super) fn corners(segment: &Segment, turns: usize, side: f64) -> Vec<CorridorPoint> {
    let Segment { from, to, corridor, .. } = segment;
    let corner = |turn: usize| {
        let left = if turn.is_multiple_of(2) { side } else { -side };
        [from[0] + (to[0] - from[0]) * (turn as f64 + 0.5) / turns as f64, left * corridor.half_width()]
    };
    (0..turns).map(corner).collect()
}
