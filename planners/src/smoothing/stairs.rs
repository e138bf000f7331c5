//! Smooths a path that came from a grid search, by straightening the stair steps that approximate a slanting line.
//!
//! A jog is a short leg between a left and a right turn, and a staircase is a run of corners that lie next to jogs.

use viewcast_core::{Waypoint, wrap_angle};

use super::math::{Vec2, length, lerp, position_of};

/// The maximum length of a jog, in metres and in grid cells. Nobody draws one this short on purpose.
const MAX_JOG_LENGTH: f64 = 0.26;
const MAX_JOG_CELLS: f64 = 3.0;
/// A cell that is larger than such a jog counts only in a path that lists many cells, one by one, along the map's axes.
const MAX_COARSE_CELL: f64 = 2.01;
const MIN_COARSE_STEPS: usize = 30;
/// Rounding may put a step this many cells off the grid.
const MAX_GRID_ERROR: f64 = 0.1;
/// The corners of a line's staircase lie at most the square root of 2 cells from it.
const TOLERANCE_CELLS: f64 = 1.5;
/// A single jog, which has two corners, may be a change of lane.
const MIN_STAIR_CORNERS: usize = 3;
/// At most this many corners are simplified together, which bounds the time that Douglas-Peucker can take.
const MAX_STAIR_CORNERS: usize = 4096;

#[derive(Clone, Copy)]
struct Corner {
    /// The index of the waypoint that it stands for.
    index: usize,
    position: Vec2,
}

/// A straight stretch of the path, which ends at a corner.
struct Leg {
    /// The index of its last waypoint.
    end: usize,
    /// Its displacement, in cells.
    step: Vec2,
}

/// Returns `None` unless the points lie on a grid and have stair steps.
pub(super) fn straighten(points: &[Waypoint]) -> Option<Vec<Waypoint>> {
    let positions: Vec<_> = points.iter().map(position_of).collect();
    let steps: Vec<_> = positions.array_windows().map(|[from, to]| to - from).collect();
    let axis = grid_axis(&steps)?;
    let cell = length(axis);
    let legs = legs(&steps, axis);

    // A log with few decimals lies on a grid too, but it jitters back and forth.
    let reversals = legs.array_windows().filter(|[a, b]| a.step.dot(&b.step) < 0.0).count();
    if reversals * 10 > legs.len() {
        return None;
    }

    let mut smoothed = points.to_vec();
    let mut is_vertex = vec![true; points.len()];
    let mut start = 0;
    let mut corners = Vec::new();
    for (leg, is_on_stairs) in legs.iter().zip(stair_corners(&legs, cell)) {
        if is_on_stairs && corners.len() < MAX_STAIR_CORNERS {
            corners.push(leg.end);
            continue;
        }
        if corners.len() >= MIN_STAIR_CORNERS {
            let staircase = cut_corners(&positions, &[&[start], &corners[..], &[leg.end]].concat());
            for [from, to] in douglas_peucker(&staircase, TOLERANCE_CELLS * cell).array_windows() {
                let span = from.index..=to.index;
                move_onto_line(&mut smoothed[span.clone()], &positions[span], from.position, to.position);
                is_vertex[from.index + 1..to.index].fill(false);
            }
        }
        start = leg.end;
        corners.clear();
    }

    let has_moved = |(before, after)| length(position_of(before) - position_of(after)) > MAX_GRID_ERROR * cell;
    if !points.iter().zip(&smoothed).any(has_moved) {
        return None;
    }
    if headings_follow_steps(points, &steps) {
        smoothed.iter_mut().for_each(|point| point.heading = None);
    }

    // The points between the vertices matter only for their times and headings.
    if smoothed[0].time.is_some() || smoothed[0].heading.is_some() {
        return Some(smoothed);
    }
    Some(smoothed.into_iter().zip(is_vertex).filter_map(|(point, is_vertex)| is_vertex.then_some(point)).collect())
}

/// One side of a cell, if the steps lie on a grid. The shortest step is either a side or a diagonal.
fn grid_axis(steps: &[Vec2]) -> Option<Vec2> {
    let moves = || steps.iter().copied().filter(|step| step.norm_squared() > 1e-12);
    let shortest = moves().min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()))?;
    let side_of_diagonal = Vec2::new(shortest.x + shortest.y, shortest.y - shortest.x) / 2.0;

    [shortest, side_of_diagonal].into_iter().find(|&axis| {
        let cell = length(axis);
        let cells = || moves().map(|step| in_cells(step, axis));
        let is_grid = cells().all(|step| step.iter().all(|count| (count - count.round()).abs() < MAX_GRID_ERROR));
        let is_axis_aligned = axis == shortest && shortest.x.abs().min(shortest.y.abs()) < MAX_GRID_ERROR * cell;
        let lists_each_cell =
            || cells().filter(|step| step.norm_squared() < 2.5).count() >= MIN_COARSE_STEPS.max(moves().count() / 3);
        is_grid && (cell < MAX_JOG_LENGTH || (cell < MAX_COARSE_CELL && is_axis_aligned && lists_each_cell()))
    })
}

fn in_cells(step: Vec2, axis: Vec2) -> Vec2 {
    Vec2::new(axis.dot(&step), axis.perp(&step)) / axis.norm_squared()
}

/// Joins consecutive steps that have the same direction.
fn legs(steps: &[Vec2], axis: Vec2) -> Vec<Leg> {
    let mut legs: Vec<Leg> = Vec::new();
    for (&step, end) in steps.iter().zip(1..) {
        let step = in_cells(step, axis).map(f64::round);
        if step == Vec2::zeros() {
            continue;
        }
        match legs.last_mut() {
            Some(last) if last.step.perp(&step) == 0.0 && last.step.dot(&step) > 0.0 => {
                *last = Leg { end, step: last.step + step };
            }
            _ => legs.push(Leg { end, step }),
        }
    }
    legs
}

/// For each leg, whether the corner at its end is next to a jog. A short leg at an end of the path counts as one. The
/// corners of a U-turn are intended, however narrow it is.
fn stair_corners(legs: &[Leg], cell: f64) -> Vec<bool> {
    let max_jog = (MAX_JOG_LENGTH / cell).floor().clamp(1.0, MAX_JOG_CELLS);
    let is_short = |leg: &Leg| leg.step.amax() <= max_jog;
    let is_u_turn =
        |before: &Leg, after: &Leg| before.step.dot(&after.step) < 0.0 && is_short(before) == is_short(after);

    let mut is_by_jog = vec![false; legs.len()];
    let mut is_intended = vec![false; legs.len()];
    for (index, leg) in legs.iter().enumerate().filter(|(_, leg)| is_short(leg)) {
        let corners = index.saturating_sub(1)..=index;
        match index.checked_sub(1).map(|before| &legs[before]).zip(legs.get(index + 1)) {
            Some((before, after)) if is_u_turn(before, after) => is_intended[corners].fill(true),
            // Two turns to the same side make a bend, and not a jog.
            Some((before, after)) if before.step.perp(&leg.step) * leg.step.perp(&after.step) > 0.0 => (),
            _ => is_by_jog[corners].fill(true),
        }
    }

    // No stair step turns by more than a right angle, and the last leg ends at no corner.
    let is_mild = |leg: usize| legs.get(leg + 1).is_some_and(|next| legs[leg].step.dot(&next.step) >= 0.0);
    (0..legs.len()).map(|leg| is_by_jog[leg] && !is_intended[leg] && is_mild(leg)).collect()
}

/// Moves each inner corner inwards, so that a line through the corners runs along the middle of the staircase.
fn cut_corners(positions: &[Vec2], indices: &[usize]) -> Vec<Corner> {
    let mut corners: Vec<_> = indices.iter().map(|&index| Corner { index, position: positions[index] }).collect();
    for (around, corner) in indices.array_windows::<3>().zip(&mut corners[1..]) {
        let [before, here, after] = around.map(|index| positions[index]);
        let cut = length(here - before).min(length(here - after)) / 2.0;
        let towards = |neighbour: Vec2| lerp(here, neighbour, cut / length(here - neighbour));
        corner.position = lerp(towards(before), towards(after), 0.5);
    }
    corners
}

fn douglas_peucker(corners: &[Corner], tolerance: f64) -> Vec<Corner> {
    let mut kept = vec![corners[0]];
    let mut pending = vec![corners];
    while let Some(part) = pending.pop() {
        let last = part.len() - 1;
        let from = part[0].position;
        let to = part[last].position;
        let distance = |index: usize| {
            let point = part[index].position;
            let fraction = (point - from).dot(&(to - from)) / length(from - to).powi(2).max(f64::MIN_POSITIVE);
            length(point - lerp(from, to, fraction.clamp(0.0, 1.0)))
        };

        match (1..last).max_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
            Some(farthest) if distance(farthest) > tolerance => pending.extend([&part[farthest..], &part[..=farthest]]),
            _ => kept.push(part[last]),
        }
    }
    kept
}

/// Puts each point as far along the line as its original position is along the staircase.
fn move_onto_line(points: &mut [Waypoint], originals: &[Vec2], from: Vec2, to: Vec2) {
    let total: f64 = originals.array_windows().map(|[a, b]| length(a - b)).sum();
    let mut driven = 0.0;
    for (point, [before, here]) in points[1..].iter_mut().zip(originals.array_windows()) {
        driven += length(before - here);
        let position = if driven < total { lerp(from, to, driven / total) } else { to };
        [point.x, point.y] = position.into();
    }
}

/// Headings that follow the stair steps were derived from them, and say nothing more about the way the rover faces.
fn headings_follow_steps(points: &[Waypoint], steps: &[Vec2]) -> bool {
    let follows = |(index, point): (usize, &Waypoint)| {
        let Some(heading) = point.heading else { return false };
        let mut adjacent = steps[index.saturating_sub(1)..].iter().take(2);
        adjacent.any(|step| wrap_angle(heading - step.y.atan2(step.x)).abs() < 0.1)
    };
    let turns = points.iter().any(|point| point.heading != points[0].heading);
    turns && points.iter().enumerate().filter(|&point| follows(point)).count() * 10 >= points.len() * 8
}
