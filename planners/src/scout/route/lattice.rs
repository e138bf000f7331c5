//! The graph on which the scout planner searches for the rover's route: a regular lattice in which each node has
//! sixteen neighbours. Each edge stores integrals of the odometry error along it.

use viewcast_core::Grid;

use super::{
    Route,
    integrals::{Integrals, Weights},
};
use crate::{
    dijkstra::shortest_path,
    scout::{Picture, cells::shifted, free_space::FreeSpace, propagation::ErrorModel},
};

/// Half of the moves, as columns and rows. The other half are their reverses.
const MOVES: [[isize; 2]; 8] = [[1, 0], [0, 1], [1, 1], [-1, 1], [2, 1], [-2, 1], [1, 2], [-1, 2]];

/// The integrals along each move from a node, or `None` where it is blocked.
type Edges = [Option<Integrals>; 8];

pub(super) struct Lattice {
    /// The nodes are the centres of this grid's cells.
    grid: Grid,
    /// Each node's edges, with no pictures taken.
    edges: Vec<Edges>,
}

impl Lattice {
    pub fn new(grid: Grid, model: &ErrorModel<'_>, space: &FreeSpace) -> Self {
        Self { grid, edges: (0..grid.cells()).map(|node| edges(&grid, node, model, space, &[])).collect() }
    }

    /// Removes the edges that pass too near the landed copter.
    pub fn block_landing(&mut self, space: &FreeSpace) {
        let grid = self.grid;
        let size = self.grid.size();
        for (node, edges) in self.edges.iter_mut().enumerate() {
            for (edge, step) in edges.iter_mut().zip(MOVES) {
                if edge.is_some()
                    && let Some(next) = shifted(size, [node % size[0], node / size[0]], step)
                    && !space.clears_landing(grid.centre(node), grid.centre(next))
                {
                    *edge = None;
                }
            }
        }
    }

    /// Updates the edges for the pictures. Returns a function that finds the cheapest route for any weights.
    pub fn search(
        &self,
        model: &ErrorModel<'_>,
        space: &FreeSpace,
        pictures: &[Picture],
    ) -> impl Fn(Weights) -> Option<Route> + use<> {
        let grid = self.grid;
        let size = self.grid.size();
        let ends = [model.start, model.goal];

        // An edge spans up to two cells, so only the edges of nodes within two cells of a picture can change.
        let max_gap = 2.0 * grid.resolution()[0].max(grid.resolution()[1]);
        let updated = |(node, before): (usize, &Edges)| {
            let is_seen = pictures.iter().any(|picture| picture.gap(grid.centre(node)) <= max_gap);
            if is_seen { edges(&grid, node, model, space, pictures) } else { *before }
        };
        let edges: Vec<Edges> = self.edges.iter().enumerate().map(updated).collect();
        let start_links = end_links(&grid, model.start, model, space, pictures);
        let goal_links = end_links(&grid, model.goal, model, space, pictures);

        move |weights| {
            let sources = link_costs(&start_links, weights);
            let targets = link_costs(&goal_links, weights);
            let nodes = shortest_path(grid.cells(), &sources, &targets, |node, frontier| {
                let cell = [node % size[0], node / size[0]];
                for (index, [across, down]) in MOVES.into_iter().enumerate() {
                    if let Some(next) = shifted(size, cell, [across, down])
                        && let Some(integrals) = edges[node][index]
                    {
                        frontier.relax(next, weights.cost(integrals));
                    }
                    if let Some(next) = shifted(size, cell, [-across, -down])
                        && let Some(integrals) = edges[next][index]
                    {
                        frontier.relax(next, weights.cost(integrals));
                    }
                }
            })?;
            Some(route_through(&grid, ends, nodes))
        }
    }
}

fn edges(grid: &Grid, node: usize, model: &ErrorModel<'_>, space: &FreeSpace, pictures: &[Picture]) -> Edges {
    let from = grid.centre(node);
    let cell = [node % grid.size()[0], node / grid.size()[0]];
    MOVES.map(|step| {
        let to = grid.centre(shifted(grid.size(), cell, step)?);
        space.is_free(from, to).then(|| Integrals::along(model, from, to, pictures))
    })
}

/// The cells at and round an end of the route that a free segment joins to it, with the integrals along each segment.
pub(super) fn end_links(
    grid: &Grid,
    end: [f64; 2],
    model: &ErrorModel<'_>,
    space: &FreeSpace,
    pictures: &[Picture],
) -> Vec<(usize, Integrals)> {
    let size = grid.size();
    let cell = grid.cell_at(end);
    let steps = (-1..=1).flat_map(|down| (-1..=1).map(move |across| [across, down]));
    let around = steps.filter_map(|step| shifted(size, [cell % size[0], cell / size[0]], step));
    let free = around.filter(|&cell| space.is_free(end, grid.centre(cell)));
    free.map(|cell| (cell, Integrals::along(model, end, grid.centre(cell), pictures))).collect()
}

pub(super) fn link_costs(links: &[(usize, Integrals)], weights: Weights) -> Vec<(usize, f64)> {
    links.iter().map(|&(cell, integrals)| (cell, weights.cost(integrals))).collect()
}

/// The route from the start, through the centres of `cells`, to the goal.
pub(super) fn route_through(grid: &Grid, [start, goal]: [[f64; 2]; 2], cells: Vec<usize>) -> Route {
    let mut route = vec![start];
    route.extend(cells.into_iter().map(|cell| grid.centre(cell)));
    route.push(goal);
    route.dedup();
    route
}
