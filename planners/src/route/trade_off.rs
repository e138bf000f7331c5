//! Searches the lattice for the way and the direction of view together, by the coarse field's scores. A state is a node
//! with one of the field's directions. The robot moves while it keeps its direction, or turns to the next one.

use std::f64::consts::TAU;

use viewcast_core::wrap_angle;

use super::{
    field::{DIRECTIONS, Field},
    front::{self, Graph},
    lattice::{Lattice, MOVES},
};
use crate::mast::{MastSettings, Steering};

/// The angle between two of the field's directions.
const SECTOR: f64 = TAU / DIRECTIONS as f64;
/// Turning the view from one direction to the next takes about this many steps.
const STEPS_PER_TURN: f64 = 3.0;
/// Lengths are told apart to one part in this many of the detour, or more coarsely if that would take too many labels.
const MAX_LABELS_PER_STATE: f64 = 48.0;
const MAX_LABELS: f64 = 6e6;

struct States<'a> {
    lattice: &'a Lattice,
    field: &'a Field,
    to_goal: &'a [f64],
    /// For each direction, a bit for each of the `MOVES` during which the robot can look that way.
    moves: [u16; DIRECTIONS],
    /// The same for the first move, before a mast has had time to turn.
    first_moves: [u16; DIRECTIONS],
}

/// The nodes of each route of at most `max_length` that no other beats on both drift and length, from the best to the
/// shortest. `to_goal` is each node's distance from the goal.
pub(super) fn routes(
    lattice: &Lattice,
    field: &Field,
    to_goal: &[f64],
    max_length: f64,
    settings: &MastSettings,
) -> Vec<Vec<usize>> {
    let states = States::new(lattice, field, to_goal, settings);
    let labels_per_state = (MAX_LABELS / states.state_count() as f64).clamp(1.0, MAX_LABELS_PER_STATE);
    let resolution = (max_length - to_goal[lattice.start]) / labels_per_state;

    let nodes_of = |found: front::Found| {
        let mut nodes: Vec<usize> = found.states.iter().map(|state| state / DIRECTIONS).collect();
        nodes.dedup();
        nodes
    };
    front::find(&states, max_length, resolution).into_iter().map(nodes_of).collect()
}

impl<'a> States<'a> {
    fn new(lattice: &'a Lattice, field: &'a Field, to_goal: &'a [f64], settings: &MastSettings) -> Self {
        let [pans, first_pans] = match settings.steering {
            Steering::Mast => [settings.pan, [settings.start_pan; 2]],
            Steering::Yaw => [[0.0, TAU]; 2],
            Steering::Cameras(_) => [[0.0; 2]; 2],
        };
        Self { lattice, field, to_goal, moves: moves_within(pans), first_moves: moves_within(first_pans) }
    }

    fn rate(&self, node: usize, direction: usize) -> f64 {
        self.field.rates[node][direction].into()
    }
}

/// For each direction, the moves from which it lies within this range of pan. A narrow range is widened to a sector, so
/// that every move has a direction.
fn moves_within([min, max]: [f64; 2]) -> [u16; DIRECTIONS] {
    let half_range = 0.5 * (max - min).max(SECTOR) + 1e-9;
    std::array::from_fn(|direction| {
        let is_within = |way: &usize| {
            let [along, across] = MOVES[*way].map(|nodes| nodes as f64);
            let pan = SECTOR * direction as f64 - across.atan2(along);
            wrap_angle(pan - 0.5 * (min + max)).abs() <= half_range
        };
        (0..MOVES.len()).filter(is_within).fold(0, |bits, way| bits | 1 << way)
    })
}

impl Graph for States<'_> {
    fn state_count(&self) -> usize {
        self.lattice.node_count() * DIRECTIONS
    }

    fn sources(&self) -> Vec<usize> {
        (0..DIRECTIONS).map(|direction| self.lattice.start * DIRECTIONS + direction).collect()
    }

    fn remaining(&self, state: usize) -> f64 {
        self.to_goal[state / DIRECTIONS]
    }

    fn edges(&self, state: usize, mut visit: impl FnMut(usize, f64, f64)) {
        let node = state / DIRECTIONS;
        let direction = state % DIRECTIONS;
        let here = self.rate(node, direction);
        let is_start = node == self.lattice.start;

        let allowed = if is_start { self.first_moves[direction] } else { self.moves[direction] };
        for (_, other, length) in self.lattice.moves_from(node).filter(|(way, ..)| allowed >> way & 1 != 0) {
            visit(other * DIRECTIONS + direction, 0.5 * (here + self.rate(other, direction)) * length, length);
        }
        // A route may start facing any way, but its mast starts as it is.
        if is_start {
            return;
        }
        for next in [direction + 1, direction + DIRECTIONS - 1].map(|next| next % DIRECTIONS) {
            let cost = 0.5 * (here + self.rate(node, next)) * STEPS_PER_TURN * self.field.step;
            visit(node * DIRECTIONS + next, cost, 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use viewcast_core::{GreyImage, Map};

    use super::*;
    use crate::route::{
        Mission, RouteSettings,
        ground::{Ground, Region},
    };

    /// The least cost of any route from a state, by trying every one that visits no state twice.
    fn brute_force(states: &States<'_>, visited: &mut Vec<usize>, cost: f64, length_left: f64, best: &mut f64) {
        let state = visited[visited.len() - 1];
        let position = |state: usize| states.lattice.position(state / DIRECTIONS);
        let straight = crate::geometry::distance(position(state), position(states.lattice.goal * DIRECTIONS));
        if cost >= *best || straight > length_left {
            return;
        }
        if state / DIRECTIONS == states.lattice.goal {
            *best = cost;
            return;
        }
        states.edges(state, |to, edge_cost, length| {
            if !visited.contains(&to) {
                visited.push(to);
                brute_force(states, visited, cost + edge_cost, length_left - length, best);
                visited.pop();
            }
        });
    }

    #[test]
    fn the_front_has_the_cheapest_route_of_each_length_as_brute_force_finds_it() {
        let map = Map::new(GreyImage::new(10, 10, vec![0; 100]).unwrap(), 1.0).unwrap();
        let mission = Mission::new([3.0, 5.0], [7.0, 5.0]);
        let region = Region { start: mission.start, goal: mission.goal, length: 6.5 };
        let ground = Ground::new(&map, region, &Default::default(), &mission, &RouteSettings::default()).unwrap();
        let lattice = Lattice::new(&ground, 1.0);
        let to_goal = lattice.distances_from(lattice.goal);

        let mut detours_taken = 0;
        for seed in 0..12 {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
            let mut rates = || [(); DIRECTIONS].map(|()| 10f32.powf(random.random_range(0.0..2.0)));
            let field = Field { rates: (0..lattice.node_count()).map(|_| rates()).collect(), step: 0.5 };
            let steering = [Steering::Mast, Steering::Yaw, Steering::Cameras(Vec::new())][seed as usize % 3].clone();
            let states = States::new(&lattice, &field, &to_goal, &MastSettings { steering, ..Default::default() });

            let front = front::find(&states, region.length, 0.0);
            for max_length in [4.001, 4.5, 5.0, 5.7, region.length] {
                let mut best = f64::INFINITY;
                for source in states.sources() {
                    brute_force(&states, &mut vec![source], 0.0, max_length, &mut best);
                }
                let found = front.iter().find(|found| found.length <= max_length).unwrap();
                let mut cost = 0.0;
                for &[from, to] in found.states.array_windows() {
                    states.edges(from, |end, edge_cost, _| cost += if end == to { edge_cost } else { 0.0 });
                }
                assert!((cost / best - 1.0).abs() < 1e-9, "seed {seed}, {max_length} m: {cost} and {best}");
            }
            detours_taken += usize::from(front[0].length > 4.1);
        }
        assert!(detours_taken >= 6, "{detours_taken}");
    }
}
