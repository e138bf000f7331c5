//! A search over every cell of the free space, which has the last word on whether the goal can be reached.

use super::{
    Route,
    dijkstra::cheapest,
    lattice::{joined, linked},
    sums::Blend,
};
use crate::scout::{cells::shifted, free_space::FreeSpace, propagation::Model};

const MOVES: [[isize; 2]; 8] = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [1, -1], [-1, 1], [-1, -1]];

/// The way of least mean.
pub(super) fn find(model: &Model<'_>, space: &FreeSpace) -> Option<Route> {
    let grid = &space.grid;
    let ends = [model.start, model.goal];
    let size = grid.size();
    let [width, height] = grid.resolution();
    let [entries, exits] = ends.map(|end| {
        linked(grid, end, model, space, &[])
            .into_iter()
            .map(|(cell, sums)| (cell, Blend::MEAN.of(sums)))
            .collect::<Vec<_>>()
    });
    let rate = |cell: usize| {
        let place = grid.centre(cell);
        let mean = model.map.mean().values()[model.map.grid().cell_at(place)];
        if space.is_blocked(cell) { f32::INFINITY } else { (mean * model.weight(place)) as f32 }
    };
    let rates: Vec<f32> = (0..grid.cells()).map(rate).collect();
    let lengths = MOVES.map(|[across, down]| (across as f64 * width).hypot(down as f64 * height));
    let way = cheapest(grid.cells(), &entries, &exits, |cell, frontier| {
        let at = [cell % size[0], cell / size[0]];
        let from = grid.centre(cell);
        let is_near_landing = space.landing.is_some_and(|disc| {
            (from[0] - disc.centre[0]).abs().max((from[1] - disc.centre[1]).abs()) < disc.radius + width + height
        });
        for ([across, down], length) in MOVES.into_iter().zip(lengths) {
            let Some(next) = shifted(size, at, [across, down]) else { continue };
            let cuts_corner =
                (rates[cell.wrapping_add_signed(across)] + rates[next.wrapping_add_signed(-across)]).is_infinite();
            if !cuts_corner && (!is_near_landing || space.clears_landing(from, grid.centre(next))) {
                frontier.offer(next, 0.5 * length * f64::from(rates[cell] + rates[next]));
            }
        }
    })?;
    Some(joined(grid, ends, way))
}
