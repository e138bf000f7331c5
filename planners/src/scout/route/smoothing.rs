//! Frees a route from its graph: corners that gain nothing go, and the others move to where they cost least.

use super::{
    Route,
    sums::{Blend, Sums},
};
use crate::{
    geometry::{distance, lerp},
    scout::{Picture, free_space::FreeSpace, propagation::Model},
};

/// The share of its two legs' cost that a corner must save. On even ground that is a turn of 7 degrees.
const FEE: f64 = 2e-3;
/// How far a corner is moved in each sweep, as a share of its shorter leg.
const SWEEPS: [f64; 7] = [0.5, 0.25, 0.25, 0.12, 0.06, 0.03, 0.015];
/// Times that legs are halved, so that they can bend.
const HALVINGS: usize = 3;

pub(super) fn smoothed(
    mut route: Route,
    model: &Model<'_>,
    space: &FreeSpace,
    pictures: &[Picture],
    blend: Blend,
) -> Route {
    let leg = |from, to| match space.is_free(from, to) {
        true => blend.of(Sums::along(model, from, to, pictures)),
        false => f64::INFINITY,
    };
    for halving in 0..=HALVINGS {
        if halving > 0 {
            route = halved(&route, space);
            relax(&mut route, leg);
        }
        route = pruned(route, leg);
        relax(&mut route, leg);
    }
    pruned(route, leg)
}

/// No two corners in a row go in one pass, so that legs grow evenly and are walked few times.
fn pruned(mut route: Route, leg: impl Fn([f64; 2], [f64; 2]) -> f64) -> Route {
    loop {
        let mut kept = vec![route[0]];
        let mut corner = 1;
        while corner < route.len() {
            let before = route[corner - 1];
            let here = route[corner];
            let is_idle = |&after| leg(before, after) <= (1.0 + FEE) * (leg(before, here) + leg(here, after));
            corner += usize::from(route.get(corner + 1).is_some_and(is_idle));
            kept.push(route[corner]);
            corner += 1;
        }
        if kept.len() == route.len() {
            return route;
        }
        route = kept;
    }
}

fn halved(route: &Route, space: &FreeSpace) -> Route {
    let halves = route.array_windows().flat_map(|&[from, to]| {
        // Rounding could put the middle of a leg that grazes a hazard on it.
        let middle = Some(lerp(from, to, 0.5)).filter(|&it| space.is_free(from, it) && space.is_free(it, to));
        middle.into_iter().chain([to])
    });
    [route[0]].into_iter().chain(halves).collect()
}

/// Tries each corner to either side and along both of its legs, which lets it slide by a hazard.
fn relax(route: &mut Route, leg: impl Fn([f64; 2], [f64; 2]) -> f64) {
    for share in SWEEPS {
        for corner in 1..route.len() - 1 {
            let before = route[corner - 1];
            let here = route[corner];
            let after = route[corner + 1];
            let reach = share * distance(before, here).min(distance(here, after));
            let beside = [here[0] - (after[1] - before[1]), here[1] + (after[0] - before[0])];
            let mut least = leg(before, here) + leg(here, after);
            for (towards, sign) in [beside, before, after].into_iter().flat_map(|it| [(it, 1.0), (it, -1.0)]) {
                let place = lerp(here, towards, sign * reach / distance(here, towards));
                let cost = leg(before, place) + leg(place, after);
                if cost < (1.0 - 1e-9) * least {
                    least = cost;
                    route[corner] = place;
                }
            }
        }
    }
}
