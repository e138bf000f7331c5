use super::{corridor::Place, pace::Stretch};

const MAX_TURNS: usize = 10_000;

/// The zig-zag of the fewest turns that can use the whole budget, and so the widest. `side` is 1 to start to the left.
pub(super) fn widest(stretch: &Stretch, side: f64) -> Vec<Place> {
    let is_long_enough = |&turns: &usize| {
        let confined = corners(stretch, turns, side).into_iter().map(|place| stretch.corridor.confine(place));
        !stretch.fits(&[stretch.from].into_iter().chain(confined).chain([stretch.to]).collect::<Vec<_>>())
    };
    let counts: Vec<usize> = (1..MAX_TURNS).collect();
    let turns = 1 + counts.partition_point(|turns| !is_long_enough(turns));
    stretch.through(&corners(stretch, turns, side))
}

/// Evenly spaced, and on either edge in turn.
pub(super) fn corners(Stretch { from, to, corridor, .. }: &Stretch, turns: usize, side: f64) -> Vec<Place> {
    let corner = |turn: usize| {
        let left = if turn.is_multiple_of(2) { side } else { -side };
        [from[0] + (to[0] - from[0]) * (turn as f64 + 0.5) / turns as f64, left * corridor.half_width()]
    };
    (0..turns).map(corner).collect()
}
