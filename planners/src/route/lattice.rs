//! The graph that routes are searched on: a square lattice that is laid along the line from the start to the goal, so
//! that both are nodes. Each node is joined to up to 16 others, wherever the ground allows the drive.

use rayon::prelude::*;

use super::ground::{Ground, Region};
use crate::{
    dijkstra,
    geometry::{bearing, distance},
};

/// The moves from a node, along the line and across it. The second half are the reverses of the first.
#[rustfmt::skip]
pub(super) const MOVES: [[isize; 2]; 16] = [
    [1, 0], [2, 1], [1, 1], [1, 2], [0, 1], [-1, 2], [-1, 1], [-2, 1],
    [-1, 0], [-2, -1], [-1, -1], [-1, -2], [0, -1], [1, -2], [1, -1], [2, -1],
];
const HALF: usize = MOVES.len() / 2;

pub(super) struct Lattice {
    region: Region,
    /// Metres between neighbouring nodes.
    pub spacing: f64,
    columns: usize,
    pub start: usize,
    pub goal: usize,
    /// For each node, a bit for each of the `MOVES` that may be made from it.
    moves: Vec<u16>,
}

impl Lattice {
    /// Nodes are at most `max_spacing` apart.
    pub fn new(ground: &Ground<'_>, max_spacing: f64) -> Self {
        let region = ground.region;
        let straight = distance(region.start, region.goal);
        let intervals = (straight / max_spacing).ceil();
        let spacing = straight / intervals;
        let [along, across] = region.half_axes();
        let behind = ((along - 0.5 * straight) / spacing) as usize;
        let aside = (across / spacing) as usize;

        let columns = intervals as usize + 1 + 2 * behind;
        let start = aside * columns + behind;
        let goal = start + intervals as usize;
        let mut lattice = Self { region, spacing, columns, start, goal, moves: vec![0; columns * (2 * aside + 1)] };
        lattice.join(ground);
        lattice
    }

    fn join(&mut self, ground: &Ground<'_>) {
        let nodes = || (0..self.moves.len()).into_par_iter();
        // The rover does not turn at the ends, so their ground has been checked apart.
        let is_stop = |node: usize| {
            let position = self.position(node);
            [self.start, self.goal].contains(&node)
                || (self.region.slack_at(position) > -1e-9 && ground.allows_turn(position))
        };
        let stops: Vec<bool> = nodes().map(is_stop).collect();

        let is_open = |node: usize, way: usize| {
            let other = self.neighbour(node, way).filter(|&other| stops[node] && stops[other]);
            other.is_some_and(|other| ground.allows_leg(self.position(node), self.position(other)))
        };
        let first_half =
            |node: usize| (0..HALF).filter(|&way| is_open(node, way)).fold(0u16, |bits, way| bits | 1 << way);
        let halves: Vec<u16> = nodes().map(first_half).collect();

        let both = |node: usize| {
            let is_reverse_open =
                |way: &usize| self.neighbour(node, *way).is_some_and(|other| halves[other] >> (way - HALF) & 1 != 0);
            (HALF..MOVES.len()).filter(is_reverse_open).fold(halves[node], |bits, way| bits | 1 << way)
        };
        self.moves = nodes().map(both).collect();
    }

    pub fn node_count(&self) -> usize {
        self.moves.len()
    }

    /// The direction of the lattice's rows, in radians counter-clockwise from east.
    pub fn bearing(&self) -> f64 {
        bearing(self.region.start, self.region.goal)
    }

    /// A node's metres from the start: along the line to the goal, and to its left.
    pub fn offset(&self, node: usize) -> [f64; 2] {
        let column = (node % self.columns) as f64 - (self.start % self.columns) as f64;
        let row = (node / self.columns) as f64 - (self.start / self.columns) as f64;
        [column * self.spacing, row * self.spacing]
    }

    /// The position in the world of an offset.
    pub fn at_offset(&self, [along, across]: [f64; 2]) -> [f64; 2] {
        let (sin, cos) = self.bearing().sin_cos();
        [self.region.start[0] + along * cos - across * sin, self.region.start[1] + along * sin + across * cos]
    }

    pub fn position(&self, node: usize) -> [f64; 2] {
        if node == self.goal { self.region.goal } else { self.at_offset(self.offset(node)) }
    }

    fn neighbour(&self, node: usize, way: usize) -> Option<usize> {
        let [along, across] = MOVES[way];
        let column = (node % self.columns).checked_add_signed(along).filter(|&column| column < self.columns)?;
        let row = (node / self.columns).checked_add_signed(across)?;
        Some(row * self.columns + column).filter(|&other| other < self.moves.len())
    }

    /// Each move that may be made from a node: its index in `MOVES`, the node that it leads to, and its length.
    #[inline]
    pub fn moves_from(&self, node: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let open = (0..MOVES.len()).filter(move |way| self.moves[node] >> way & 1 != 0);
        open.map(move |way| {
            let [along, across] = MOVES[way];
            let length = self.spacing * ((along * along + across * across) as f64).sqrt();
            (way, node.wrapping_add_signed(across * self.columns as isize + along), length)
        })
    }

    /// The length of the shortest route between one node and each other. It is infinite where there is none.
    pub fn distances_from(&self, source: usize) -> Vec<f64> {
        dijkstra::costs_from(self.node_count(), source, |node, frontier| {
            self.moves_from(node).for_each(|(_, other, length)| frontier.relax(other, length));
        })
    }

    pub fn shortest_route(&self) -> Option<Vec<usize>> {
        dijkstra::shortest_path(self.node_count(), &[(self.start, 0.0)], &[(self.goal, 0.0)], |node, frontier| {
            self.moves_from(node).for_each(|(_, other, length)| frontier.relax(other, length));
        })
    }

    /// The number of nodes that can be reached from one, if they are enclosed: none lies at the edge of the region.
    pub fn enclosure(&self, source: usize) -> Option<usize> {
        let distances = self.distances_from(source);
        let reached: Vec<usize> = (0..self.node_count()).filter(|&node| distances[node].is_finite()).collect();
        let is_at_edge = |&node: &usize| self.region.slack_at(self.position(node)) < 2.0 * self.spacing;
        (!reached.iter().any(is_at_edge)).then_some(reached.len())
    }
}
