//! A graph whose nodes each have sixteen neighbours.

use viewcast_core::Grid;

use super::{
    Route,
    dijkstra::cheapest,
    sums::{Blend, Sums},
};
use crate::scout::{Picture, cells::shifted, free_space::FreeSpace, propagation::Model};

/// Half of the moves, as columns and rows. The others are these backwards.
const MOVES: [[isize; 2]; 8] = [[1, 0], [0, 1], [1, 1], [-1, 1], [2, 1], [-2, 1], [1, 2], [-1, 2]];

/// For each move from a node, what it adds, unless it is barred.
type Edges = [Option<Sums>; 8];

pub(super) struct Lattice {
    /// The nodes are its cells' centres.
    grid: Grid,
    /// With no picture taken.
    edges: Vec<Edges>,
}

impl Lattice {
    pub fn new(grid: Grid, model: &Model<'_>, space: &FreeSpace) -> Self {
        Self { grid, edges: (0..grid.cells()).map(|node| edges(&grid, node, model, space, &[])).collect() }
    }

    pub fn bar_landing(&mut self, space: &FreeSpace) {
        let grid = self.grid;
        let size = self.grid.size();
        for (node, edges) in self.edges.iter_mut().enumerate() {
            for (edge, step) in edges.iter_mut().zip(MOVES) {
                let next = shifted(size, [node % size[0], node / size[0]], step);
                *edge = edge
                    .filter(|_| next.is_some_and(|next| space.clears_landing(grid.centre(node), grid.centre(next))));
            }
        }
    }

    /// A search for the route of least blended cost, once the pictures have been taken.
    pub fn search(
        &self,
        model: &Model<'_>,
        space: &FreeSpace,
        pictures: &[Picture],
    ) -> impl Fn(Blend) -> Option<Route> + use<> {
        let grid = self.grid;
        let size = self.grid.size();
        let ends = [model.start, model.goal];
        let reach = 2.0 * grid.resolution()[0].max(grid.resolution()[1]);
        let updated = |(node, before): (usize, &Edges)| {
            let is_seen = pictures.iter().any(|picture| picture.gap(grid.centre(node)) <= reach);
            if is_seen { edges(&grid, node, model, space, pictures) } else { *before }
        };
        let edges: Vec<Edges> = self.edges.iter().enumerate().map(updated).collect();
        let links = ends.map(|end| linked(&grid, end, model, space, pictures));
        move |blend| {
            let [entries, exits] = links
                .each_ref()
                .map(|links| links.iter().map(|&(node, sums)| (node, blend.of(sums))).collect::<Vec<_>>());
            let way = cheapest(grid.cells(), &entries, &exits, |node, frontier| {
                let at = [node % size[0], node / size[0]];
                for (index, [across, down]) in MOVES.into_iter().enumerate() {
                    if let Some((next, sums)) = shifted(size, at, [across, down]).zip(edges[node][index]) {
                        frontier.offer(next, blend.of(sums));
                    }
                    if let Some(next) = shifted(size, at, [-across, -down])
                        && let Some(sums) = edges[next][index]
                    {
                        frontier.offer(next, blend.of(sums));
                    }
                }
            })?;
            Some(joined(&grid, ends, way))
        }
    }
}

fn edges(grid: &Grid, node: usize, model: &Model<'_>, space: &FreeSpace, pictures: &[Picture]) -> Edges {
    let from = grid.centre(node);
    let at = [node % grid.size()[0], node / grid.size()[0]];
    MOVES.map(|step| {
        let to = grid.centre(shifted(grid.size(), at, step)?);
        space.is_free(from, to).then(|| Sums::along(model, from, to, pictures))
    })
}

/// The cells at and round an end of the route that a straight leg joins to it, with what that leg adds.
pub(super) fn linked(
    grid: &Grid,
    end: [f64; 2],
    model: &Model<'_>,
    space: &FreeSpace,
    pictures: &[Picture],
) -> Vec<(usize, Sums)> {
    let size = grid.size();
    let cell = grid.cell_at(end);
    let steps = (-1..=1).flat_map(|down| (-1..=1).map(move |across| [across, down]));
    let around = steps.filter_map(|step| shifted(size, [cell % size[0], cell / size[0]], step));
    let free = around.filter(|&cell| space.is_free(end, grid.centre(cell)));
    free.map(|cell| (cell, Sums::along(model, end, grid.centre(cell), pictures))).collect()
}

/// From the start through the cells' centres to the goal.
pub(super) fn joined(grid: &Grid, [start, goal]: [[f64; 2]; 2], way: Vec<usize>) -> Route {
    let mut route: Route =
        [start].into_iter().chain(way.into_iter().map(|node| grid.centre(node))).chain([goal]).collect();
    route.dedup();
    route
}
