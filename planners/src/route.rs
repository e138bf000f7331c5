//! The body's path: a probabilistic roadmap round known obstacles. Ground that has not been seen is taken to be free.
//!
//! [`Schedule`](crate::mast::Schedule) gives the pose along the path at any time.
//!
//! ```
//! use viewcast_planners::route::{Obstacle, find};
//!
//! let path = find([0.0, 0.0], [10.0, 0.0], &[Obstacle::new([5.0, 0.0], 1.5)], 0.5, 0)?;
//! assert!(path.length() > 10.8, "it goes round");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{InvalidInput, Path, limits};

use crate::{
    PlanError,
    geometry::{distance, lerp, nearest_fraction},
};

/// Each roadmap has twice the nodes of the last, and reaches twice as far to the sides.
const FIRST_NODES: usize = 300;
const ROADMAPS: u32 = 4;
const NEIGHBOURS: usize = 24;

/// A disc that the body keeps out of, in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Obstacle {
    /// East and north.
    pub centre: [f64; 2],
    /// Its radius.
    pub radius: f64,
}

impl Obstacle {
    /// Its centre is east and north.
    pub fn new(centre: [f64; 2], radius: f64) -> Self {
        Self { centre, radius }
    }

    /// Refuses NaN, a negative radius, and numbers too large to compute with.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("an obstacle's x", self.centre[0], -limits::COORDINATE..=limits::COORDINATE)?;
        InvalidInput::check("an obstacle's y", self.centre[1], -limits::COORDINATE..=limits::COORDINATE)?;
        InvalidInput::check("an obstacle's radius", self.radius, 0.0..=1e6)
    }

    /// Whether a straight leg stays out of it.
    pub(crate) fn is_cleared_by(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        distance(lerp(from, to, nearest_fraction(from, to, self.centre)), self.centre) >= self.radius
    }
}

/// A short path whose every point is `clearance` metres or more from every obstacle.
///
/// A start that is already too near one may lead away from it, or along it, and never closer.
pub fn find(
    start: [f64; 2],
    goal: [f64; 2],
    obstacles: &[Obstacle],
    clearance: f64,
    seed: u64,
) -> Result<Path, PlanError> {
    let straight = Path::through(&[start, goal])?;
    InvalidInput::check("clearance", clearance, 0.0..=1e6)?;
    obstacles.iter().try_for_each(Obstacle::validate)?;
    let space = FreeSpace::new(start, obstacles, clearance);
    let no_way =
        |reason: &str| PlanError::Infeasible { limit: "clearance", reason: format!("is {clearance} m, and {reason}") };
    if space.is_free(start, goal) {
        return Ok(straight);
    } else if let Some(disc) = space.discs.iter().find(|disc| distance(goal, disc.centre) < disc.radius) {
        return Err(no_way(&format!("the goal is nearer than that to an obstacle at {:.2?}", disc.centre)));
    }
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let widest = space.discs.iter().map(|disc| disc.radius).fold(0.0, f64::max);
    let search = |round: u32| {
        let margin = (2.0 * widest + 0.1 * straight.length()) * f64::from(1 << round);
        let [x, y] = [0, 1].map(|axis| start[axis].min(goal[axis]) - margin..=start[axis].max(goal[axis]) + margin);
        let samples =
            (0..FIRST_NODES << round).map(|_| [random.random_range(x.clone()), random.random_range(y.clone())]);
        space
            .shortest(&[start, goal].into_iter().chain(samples.filter(|&at| space.is_free(at, at))).collect::<Vec<_>>())
    };
    let way = (0..ROADMAPS).find_map(search).ok_or_else(|| no_way("no way to the goal was found that keeps it"))?;
    Ok(Path::through(&space.pulled_taut(way))?)
}

/// Where the body's origin may be.
pub(crate) struct FreeSpace {
    discs: Vec<Obstacle>,
}

impl FreeSpace {
    pub fn new(start: [f64; 2], obstacles: &[Obstacle], clearance: f64) -> Self {
        let grown = |&Obstacle { centre, radius }: &Obstacle| Obstacle {
            centre,
            radius: (radius + clearance).min(distance(start, centre) - 1e-6),
        };
        Self { discs: obstacles.iter().map(grown).collect() }
    }

    pub fn is_free(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        self.discs.iter().all(|disc| disc.is_cleared_by(from, to))
    }

    /// Dijkstra's search from the first node to the second. An edge is checked only when it would be used.
    fn shortest(&self, nodes: &[[f64; 2]]) -> Option<Vec<[f64; 2]>> {
        let mut best: Vec<(f64, Option<usize>)> = vec![(f64::INFINITY, None); nodes.len()];
        let mut open: Vec<usize> = (0..nodes.len()).collect();
        best[0].0 = 0.0;
        while let Some(place) = (0..open.len()).min_by(|&a, &b| best[open[a]].0.total_cmp(&best[open[b]].0)) {
            let here = open.swap_remove(place);
            if here == 1 || best[here].0.is_infinite() {
                break;
            }
            let mut near: Vec<_> = open.iter().map(|&other| (distance(nodes[here], nodes[other]), other)).collect();
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            for &(length, other) in near.iter().take(NEIGHBOURS) {
                if best[here].0 + length < best[other].0 && self.is_free(nodes[here], nodes[other]) {
                    best[other] = (best[here].0 + length, Some(here));
                }
            }
        }
        let back: Vec<_> = std::iter::successors(Some(1), |&node| best[node].1).collect();
        (back.len() > 1).then(|| back.into_iter().rev().map(|node| nodes[node]).collect())
    }

    /// Drops each corner that is not needed, and draws the others in towards the obstacles.
    fn pulled_taut(&self, mut way: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
        for share in [0.5, 0.5, 0.25, 0.25, 0.125, 0.125, 0.06, 0.06] {
            let mut corner = 1;
            while corner + 1 < way.len() {
                let before = way[corner - 1];
                let after = way[corner + 1];
                if self.is_free(before, after) {
                    way.remove(corner);
                    continue;
                }
                for towards in [lerp(before, after, 0.5), before, after] {
                    let nearer = lerp(way[corner], towards, share);
                    if self.is_free(before, nearer) && self.is_free(nearer, after) {
                        way[corner] = nearer;
                    }
                }
                corner += 1;
            }
        }
        way
    }
}
