//! Straightens the stairs that a search over a grid makes of a slanting line.

use viewcast_core::{Waypoint, shorter_way};

use super::{between, cross, distance, dot, minus};

/// Metres in a jog that nobody draws on purpose.
const MAX_FINE_JOG: f64 = 0.26;
const MAX_JOG_CELLS: f64 = 3.0;
/// A larger cell counts only in a path that lists many cells, one by one, along the map's axes.
const MAX_CELL: f64 = 2.01;
const MIN_COARSE_STEPS: usize = 30;
/// Cells by which rounding may put a step off the grid.
const MAX_GRID_ERROR: f64 = 0.1;
/// Cells between a line and the corners of its stairs, which is at most the square root of 2.
const MAX_DEVIATION: f64 = 1.5;
/// One jog, which has two corners, may be a change of lane.
const MIN_STAIR_CORNERS: usize = 3;
/// Corners that are simplified together, which bounds the time that Douglas-Peucker can take.
const MAX_STAIR_CORNERS: usize = 4096;

/// A point's index, and a place for it.
type Corner = (usize, [f64; 2]);

/// A straight stretch of the path, which ends at a corner.
struct Leg {
    /// The index of its last point.
    end: usize,
    /// In cells.
    step: [f64; 2],
}

/// `None` unless the points lie on a grid and have stairs.
pub(super) fn straighten(points: &[Waypoint]) -> Option<Vec<Waypoint>> {
    let places: Vec<_> = points.iter().map(|point| [point.x, point.y]).collect();
    let steps: Vec<_> = places.array_windows().map(|&[from, to]| minus(to, from)).collect();
    let axis = grid_axis(&steps)?;
    let cell = axis[0].hypot(axis[1]);
    let legs = legs(&steps, axis);

    // A log whose digits are few is on a grid too, but it jitters back and forth.
    let reversals = legs.array_windows().filter(|[a, b]| dot(a.step, b.step) < 0.0).count();
    if reversals * 10 > legs.len() {
        return None;
    }

    let mut smoothed = points.to_vec();
    let mut is_kept = vec![true; points.len()];
    let is_on_stairs = stair_corners(&legs, cell);
    let mut start = 0;
    let mut corners = Vec::new();
    for (leg, &is_on_stairs) in legs.iter().zip(&is_on_stairs) {
        if is_on_stairs && corners.len() < MAX_STAIR_CORNERS {
            corners.push(leg.end);
            continue;
        }
        if corners.len() >= MIN_STAIR_CORNERS {
            let flight = blunted(&places, &[&[start], &corners[..], &[leg.end]].concat());
            for &[(from, first), (to, last)] in simplified(&flight, MAX_DEVIATION * cell).array_windows() {
                spread_evenly(&mut smoothed[from..=to], &places[from..=to], [first, last]);
                is_kept[from + 1..to].fill(false);
            }
        }
        start = leg.end;
        corners.clear();
    }
    if !points.iter().zip(&smoothed).any(|(a, b)| distance([a.x, a.y], [b.x, b.y]) > MAX_GRID_ERROR * cell) {
        return None;
    }

    if headings_follow_steps(points, &steps) {
        smoothed.iter_mut().for_each(|point| point.heading = None);
    }
    let has_only_places = smoothed[0].time.is_none() && smoothed[0].heading.is_none();
    Some(smoothed.into_iter().zip(is_kept).filter(|&(_, is_kept)| is_kept || !has_only_places).map(|it| it.0).collect())
}

/// One side of a cell. The shortest step is a side or a diagonal.
fn grid_axis(steps: &[[f64; 2]]) -> Option<[f64; 2]> {
    let moves = || steps.iter().copied().filter(|&step| dot(step, step) > 1e-12);
    let [x, y] = moves().min_by(|&a, &b| dot(a, a).total_cmp(&dot(b, b)))?;
    [[x, y], [(x + y) / 2.0, (y - x) / 2.0]].into_iter().find(|&axis| {
        let cells = || moves().map(|step| in_cells(step, axis));
        let is_grid = cells().flatten().all(|count| (count - count.round()).abs() < MAX_GRID_ERROR);
        let cell = axis[0].hypot(axis[1]);
        let is_upright = axis == [x, y] && x.abs().min(y.abs()) < MAX_GRID_ERROR * cell;
        let is_listed =
            || cells().filter(|&step| dot(step, step) < 2.5).count() >= MIN_COARSE_STEPS.max(moves().count() / 3);
        is_grid && (cell < MAX_FINE_JOG || (cell < MAX_CELL && is_upright && is_listed()))
    })
}

fn in_cells(step: [f64; 2], axis: [f64; 2]) -> [f64; 2] {
    [dot(axis, step), cross(axis, step)].map(|part| part / dot(axis, axis))
}

fn legs(steps: &[[f64; 2]], axis: [f64; 2]) -> Vec<Leg> {
    let mut legs: Vec<Leg> = Vec::new();
    for (&step, end) in steps.iter().zip(1..) {
        let step = in_cells(step, axis).map(f64::round);
        match legs.last_mut() {
            _ if step == [0.0; 2] => (),
            Some(last) if cross(last.step, step) == 0.0 && dot(last.step, step) > 0.0 => {
                *last = Leg { end, step: [last.step[0] + step[0], last.step[1] + step[1]] };
            }
            _ => legs.push(Leg { end, step }),
        }
    }
    legs
}

/// For each leg, whether the corner at its end is next to a jog: a short leg between a left and a right turn, or at an
/// end of the path. The corners of a U-turn are meant, however narrow it is.
fn stair_corners(legs: &[Leg], cell: f64) -> Vec<bool> {
    let max_jog = (MAX_FINE_JOG / cell).floor().clamp(1.0, MAX_JOG_CELLS);
    let mut is_on_stairs = vec![false; legs.len()];
    let mut is_meant = vec![false; legs.len()];
    let is_short = |leg: &Leg| leg.step[0].abs().max(leg.step[1].abs()) <= max_jog;
    let is_u_turn =
        |before: &Leg, after: &Leg| dot(before.step, after.step) < 0.0 && is_short(before) == is_short(after);
    for (index, leg) in legs.iter().enumerate().filter(|(_, leg)| is_short(leg)) {
        let corners = index.saturating_sub(1)..=index;
        match index.checked_sub(1).map(|before| &legs[before]).zip(legs.get(index + 1)) {
            Some((before, after)) if is_u_turn(before, after) => is_meant[corners].fill(true),
            Some((before, after)) if cross(before.step, leg.step) * cross(leg.step, after.step) > 0.0 => (),
            _ => is_on_stairs[corners].fill(true),
        }
    }
    // No stair turns by more than a right angle, and the last leg ends at no corner.
    let is_mild = |leg: usize| legs.get(leg + 1).is_some_and(|next| dot(legs[leg].step, next.step) >= 0.0);
    (0..legs.len()).map(|leg| is_on_stairs[leg] && !is_meant[leg] && is_mild(leg)).collect()
}

/// Moves each inner corner into its step, so that a line through it runs along the middle of the stairs.
fn blunted(places: &[[f64; 2]], indices: &[usize]) -> Vec<Corner> {
    let mut corners: Vec<_> = indices.iter().map(|&index| (index, places[index])).collect();
    for (around, corner) in indices.array_windows::<3>().zip(&mut corners[1..]) {
        let [before, here, after] = around.map(|index| places[index]);
        let reach = distance(here, before).min(distance(here, after)) / 2.0;
        let [back, on] = [before, after].map(|to| between(here, to, reach / distance(here, to)));
        corner.1 = between(back, on, 0.5);
    }
    corners
}

/// Douglas-Peucker.
fn simplified(corners: &[Corner], tolerance: f64) -> Vec<Corner> {
    let mut kept = vec![corners[0]];
    let mut pending = vec![corners];
    while let Some(part) = pending.pop() {
        let last = part.len() - 1;
        let from = part[0].1;
        let to = part[last].1;
        let deviation = |at: usize| {
            let place = part[at].1;
            let share = dot(minus(place, from), minus(to, from)) / distance(from, to).powi(2).max(f64::MIN_POSITIVE);
            distance(place, between(from, to, share.clamp(0.0, 1.0)))
        };
        match (1..last).max_by(|&a, &b| deviation(a).total_cmp(&deviation(b))) {
            Some(farthest) if deviation(farthest) > tolerance => {
                pending.extend([&part[farthest..], &part[..=farthest]])
            }
            _ => kept.push(part[last]),
        }
    }
    kept
}

/// Puts the points on a line, each as far along it as its place is along the stairs.
fn spread_evenly(points: &mut [Waypoint], places: &[[f64; 2]], [from, to]: [[f64; 2]; 2]) {
    let length: f64 = places.array_windows().map(|&[a, b]| distance(a, b)).sum();
    let mut driven = 0.0;
    for (point, &[before, place]) in points[1..].iter_mut().zip(places.array_windows()) {
        driven += distance(before, place);
        [point.x, point.y] = if driven < length { between(from, to, driven / length) } else { to };
    }
}

/// Such headings are the stairs' own, and say nothing more of the body.
fn headings_follow_steps(points: &[Waypoint], steps: &[[f64; 2]]) -> bool {
    let follows = |(index, point): (usize, &Waypoint)| {
        let mut beside = steps[index.saturating_sub(1)..].iter().take(2);
        beside
            .any(|step| point.heading.is_some_and(|heading| shorter_way(heading - step[1].atan2(step[0])).abs() < 0.1))
    };
    let turns = points.iter().any(|point| point.heading != points[0].heading);
    turns && points.iter().enumerate().filter(|&point| follows(point)).count() * 10 >= points.len() * 8
}
