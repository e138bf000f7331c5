//! Smooths a rover route that the scout planner's graph search has found. It removes corners that save no cost, and
//! moves the others to where they cost least.

use super::{
    Route,
    integrals::{Integrals, Weights},
};
use crate::{
    geometry::{distance, lerp},
    scout::{Picture, free_space::FreeSpace, propagation::ErrorModel},
};

/// A corner must save this fraction of its two segments' cost. On uniform ground, that takes a turn of 7 degrees.
const MIN_CORNER_SAVING: f64 = 2e-3;
/// How far a corner is moved in each sweep, as a fraction of its shorter segment.
const STEP_SIZES: [f64; 7] = [0.5, 0.25, 0.25, 0.12, 0.06, 0.03, 0.015];
/// The segments are halved this many times, so that they can bend.
const SUBDIVISIONS: usize = 3;

pub(super) fn smooth(
    mut route: Route,
    model: &ErrorModel<'_>,
    space: &FreeSpace,
    pictures: &[Picture],
    weights: Weights,
) -> Route {
    let cost = |from, to| {
        if space.is_free(from, to) { weights.cost(Integrals::along(model, from, to, pictures)) } else { f64::INFINITY }
    };

    for round in 0..=SUBDIVISIONS {
        if round > 0 {
            route = subdivide(&route, space);
            move_corners(&mut route, cost);
        }
        route = remove_corners(route, cost);
        move_corners(&mut route, cost);
    }
    remove_corners(route, cost)
}

/// No pass removes two corners in a row, so that segments grow evenly and their costs are computed few times.
fn remove_corners(mut route: Route, cost: impl Fn([f64; 2], [f64; 2]) -> f64) -> Route {
    loop {
        let mut kept = vec![route[0]];
        let mut corner = 1;
        while corner < route.len() {
            let before = route[corner - 1];
            let here = route[corner];
            if let Some(&after) = route.get(corner + 1)
                && cost(before, after) <= (1.0 + MIN_CORNER_SAVING) * (cost(before, here) + cost(here, after))
            {
                corner += 1;
            }
            kept.push(route[corner]);
            corner += 1;
        }

        if kept.len() == route.len() {
            return route;
        }
        route = kept;
    }
}

fn subdivide(route: &Route, space: &FreeSpace) -> Route {
    let mut finer = vec![route[0]];
    for &[from, to] in route.array_windows() {
        // If a segment grazes a hazard, rounding could put its middle on it.
        let middle = lerp(from, to, 0.5);
        if space.is_free(from, middle) && space.is_free(middle, to) {
            finer.push(middle);
        }
        finer.push(to);
    }
    finer
}

/// Tries moving each corner to either side, and along both of its segments, which lets it slide past a hazard.
fn move_corners(route: &mut Route, cost: impl Fn([f64; 2], [f64; 2]) -> f64) {
    for step_size in STEP_SIZES {
        for corner in 1..route.len() - 1 {
            let before = route[corner - 1];
            let here = route[corner];
            let after = route[corner + 1];
            let step = step_size * distance(before, here).min(distance(here, after));
            let beside = [here[0] - (after[1] - before[1]), here[1] + (after[0] - before[0])];

            let mut best_cost = cost(before, here) + cost(here, after);
            for towards in [beside, before, after] {
                for sign in [1.0, -1.0] {
                    let moved = lerp(here, towards, sign * step / distance(here, towards));
                    let moved_cost = cost(before, moved) + cost(moved, after);
                    if moved_cost < (1.0 - 1e-9) * best_cost {
                        best_cost = moved_cost;
                        route[corner] = moved;
                    }
                }
            }
        }
    }
}
