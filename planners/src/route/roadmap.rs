//! Plans the rover's path around known obstacles, using a probabilistic roadmap. Ground that has not been seen is
//! assumed to be free.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{InvalidInput, Path, limits};

use crate::{
    PlanError, dijkstra,
    geometry::{distance, lerp, nearest_fraction},
};

/// The number of samples in the first roadmap. Each later one has twice as many, and extends twice as far to the sides.
const FIRST_ROADMAP_SAMPLES: usize = 300;
const MAX_ROADMAPS: u32 = 4;
/// A node is joined to this many of the nearest nodes that the search has not yet expanded.
const NEIGHBOURS: usize = 24;
/// How far each pass of shortening moves a corner, as a fraction of the way to its target.
const SHORTENING_STEPS: [f64; 8] = [0.5, 0.5, 0.25, 0.25, 0.125, 0.125, 0.06, 0.06];

/// A disc that the rover must stay out of, in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Obstacle {
    /// The centre, east and north.
    pub centre: [f64; 2],
    /// The radius.
    pub radius: f64,
}

impl Obstacle {
    /// Makes a disc whose centre is given east and north.
    pub fn new(centre: [f64; 2], radius: f64) -> Self {
        Self { centre, radius }
    }

    /// Rejects NaN, a negative radius, and numbers too large to compute with.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        InvalidInput::check("an obstacle's x", self.centre[0], -limits::COORDINATE..=limits::COORDINATE)?;
        InvalidInput::check("an obstacle's y", self.centre[1], -limits::COORDINATE..=limits::COORDINATE)?;
        InvalidInput::check("an obstacle's radius", self.radius, 0.0..=1e6)
    }

    /// Whether a straight segment stays out of the disc.
    pub(crate) fn is_cleared_by(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        distance(lerp(from, to, nearest_fraction(from, to, self.centre)), self.centre) >= self.radius
    }
}

/// Finds a short path whose every point is `clearance` metres or more from every obstacle.
///
/// If the start is already too near an obstacle, the path may lead away from the obstacle or along it, but never
/// closer.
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
    if space.is_free(start, goal) {
        return Ok(straight);
    }
    let infeasible = |reason: &str| PlanError::Infeasible {
        limit: "clearance",
        reason: format!("is {} m, and {reason}", (1e3 * clearance).round() / 1e3),
    };
    if let Some(disc) = space.discs.iter().find(|disc| distance(goal, disc.centre) < disc.radius) {
        return Err(infeasible(&format!("the goal is nearer than that to an obstacle at {:.2?}", disc.centre)));
    }

    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let max_radius = space.discs.iter().map(|disc| disc.radius).fold(0.0, f64::max);
    for round in 0..MAX_ROADMAPS {
        let margin = (2.0 * max_radius + 0.1 * straight.length()) * f64::from(1 << round);
        let range = |axis: usize| start[axis].min(goal[axis]) - margin..=start[axis].max(goal[axis]) + margin;

        let mut nodes = vec![start, goal];
        for _ in 0..FIRST_ROADMAP_SAMPLES << round {
            let sample = [random.random_range(range(0)), random.random_range(range(1))];
            if space.is_free(sample, sample) {
                nodes.push(sample);
            }
        }
        if let Some(path) = space.search_roadmap(&nodes) {
            return Ok(Path::through(&space.shorten(path))?);
        }
    }
    Err(infeasible("no way to the goal was found that keeps it"))
}

/// The positions that the rover's origin may occupy.
pub(crate) struct FreeSpace {
    discs: Vec<Obstacle>,
}

impl FreeSpace {
    /// Inflates each obstacle by the clearance, but never so far that it covers the start.
    pub fn new(start: [f64; 2], obstacles: &[Obstacle], clearance: f64) -> Self {
        let inflated = |&Obstacle { centre, radius }: &Obstacle| Obstacle {
            centre,
            radius: (radius + clearance).min(distance(start, centre) - 1e-6),
        };
        Self { discs: obstacles.iter().map(inflated).collect() }
    }

    pub fn is_free(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        self.discs.iter().all(|disc| disc.is_cleared_by(from, to))
    }

    /// The shortest path from the first node to the second. An edge is checked for collisions only when it would be
    /// used.
    fn search_roadmap(&self, nodes: &[[f64; 2]]) -> Option<Vec<[f64; 2]>> {
        let mut unexpanded: Vec<usize> = (0..nodes.len()).collect();
        let path = dijkstra::shortest_path(nodes.len(), &[(0, 0.0)], &[(1, 0.0)], |node, frontier| {
            unexpanded.retain(|&other| other != node);
            let mut nearest: Vec<_> =
                unexpanded.iter().map(|&other| (distance(nodes[node], nodes[other]), other)).collect();
            nearest.sort_by(|a, b| a.0.total_cmp(&b.0));

            for &(length, other) in nearest.iter().take(NEIGHBOURS) {
                if frontier.would_improve(other, length) && self.is_free(nodes[node], nodes[other]) {
                    frontier.relax(other, length);
                }
            }
        })?;
        Some(path.into_iter().map(|node| nodes[node]).collect())
    }

    /// Removes each corner that is not needed, and pulls the others in towards the obstacles.
    fn shorten(&self, mut path: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
        for fraction in SHORTENING_STEPS {
            let mut corner = 1;
            while corner + 1 < path.len() {
                let before = path[corner - 1];
                let after = path[corner + 1];
                if self.is_free(before, after) {
                    path.remove(corner);
                    continue;
                }

                for target in [lerp(before, after, 0.5), before, after] {
                    let moved = lerp(path[corner], target, fraction);
                    if self.is_free(before, moved) && self.is_free(moved, after) {
                        path[corner] = moved;
                    }
                }
                corner += 1;
            }
        }
        path
    }
}
