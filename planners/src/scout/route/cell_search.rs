//! Searches for the scout planner's rover route with Dijkstra's algorithm over every free cell of the map. It finds
//! gaps that the coarser lattices miss, so if it finds no route, the goal cannot be reached.

use super::{
    Route,
    integrals::Weights,
    lattice::{end_links, link_costs, route_through},
};
use crate::{
    dijkstra::shortest_path,
    scout::{cells::shifted, free_space::FreeSpace, propagation::ErrorModel},
};

const MOVES: [[isize; 2]; 8] = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [1, -1], [-1, 1], [-1, -1]];

/// Finds the route with the lowest mean error at the goal.
pub(super) fn find(model: &ErrorModel<'_>, space: &FreeSpace) -> Option<Route> {
    let grid = &space.grid;
    let size = grid.size();
    let [width, height] = grid.resolution();
    let lengths = MOVES.map(|[across, down]| (across as f64 * width).hypot(down as f64 * height));

    let cost_per_metre = |cell: usize| {
        let centre = grid.centre(cell);
        let mean = model.map.mean().values()[model.map.grid().cell_at(centre)];
        if space.is_blocked(cell) { f32::INFINITY } else { (mean * model.weight(centre)) as f32 }
    };
    let costs: Vec<f32> = (0..grid.cells()).map(cost_per_metre).collect();

    let sources = link_costs(&end_links(grid, model.start, model, space, &[]), Weights::MEAN_ONLY);
    let targets = link_costs(&end_links(grid, model.goal, model, space, &[]), Weights::MEAN_ONLY);
    let cells = shortest_path(grid.cells(), &sources, &targets, |cell, frontier| {
        let column_and_row = [cell % size[0], cell / size[0]];
        let from = grid.centre(cell);
        let is_near_landing = space.landing.is_some_and(|disc| {
            (from[0] - disc.centre[0]).abs().max((from[1] - disc.centre[1]).abs()) < disc.radius + width + height
        });

        for ([across, down], length) in MOVES.into_iter().zip(lengths) {
            let Some(next) = shifted(size, column_and_row, [across, down]) else { continue };
            let cuts_corner =
                (costs[cell.wrapping_add_signed(across)] + costs[next.wrapping_add_signed(-across)]).is_infinite();
            if !cuts_corner && (!is_near_landing || space.clears_landing(from, grid.centre(next))) {
                frontier.relax(next, 0.5 * length * f64::from(costs[cell] + costs[next]));
            }
        }
    })?;
    Some(route_through(grid, [model.start, model.goal], cells))
}
