//! A distance transform, which finds the nearest marked cell to each cell of a grid. The scout planner uses it to
//! spread the helicopter's measurements to nearby unmeasured ground, and the route planner to keep its clearance.

use nalgebra::Vector2;
use viewcast_core::Grid;

use crate::scout::cells::shifted;

const NONE: u32 = u32::MAX;

/// For each cell within `max_distance` metres of a marked one, returns the cell's index, the index of the nearest
/// marked cell, and the distance between them.
///
/// Each cell takes the best of its neighbours' answers, in one sweep down the grid and one back up. The result is
/// accurate to a small fraction of a cell.
pub(crate) fn nearest_marked(
    grid: &Grid,
    is_marked: &[bool],
    max_distance: f64,
) -> impl Iterator<Item = (usize, usize, f64)> + use<> {
    let [columns, rows] = grid.size();
    let [width, height] = grid.resolution();
    let distance = move |a: usize, b: usize| {
        let east = (a % columns).abs_diff(b % columns) as f64 * width;
        let north = (a / columns).abs_diff(b / columns) as f64 * height;
        Vector2::new(east, north).norm()
    };

    let mut nearest: Vec<u32> =
        (0..grid.cells()).map(|cell| if is_marked[cell] { cell as u32 } else { NONE }).collect();
    let mut update_from = |column: usize, row: usize, step: [isize; 2]| {
        let cell = row * columns + column;
        let candidate = shifted([columns, rows], [column, row], step).map_or(NONE, |neighbour| nearest[neighbour]);
        if candidate != NONE && candidate != nearest[cell] {
            let to_beat = if nearest[cell] == NONE { max_distance } else { distance(cell, nearest[cell] as usize) };
            if distance(cell, candidate as usize) < to_beat {
                nearest[cell] = candidate;
            }
        }
    };

    // `previous` is the offset to the row that was swept before this one.
    let downwards = (0..rows).map(|row| (row, -1));
    let upwards = (0..rows).rev().map(|row| (row, 1));
    for (row, previous) in downwards.chain(upwards) {
        for column in 0..columns {
            for step in [[-1, 0], [-1, previous], [0, previous], [1, previous]] {
                update_from(column, row, step);
            }
        }
        for column in (0..columns).rev() {
            update_from(column, row, [1, 0]);
        }
    }

    let found = nearest.into_iter().enumerate().filter(|&(_, marked)| marked != NONE);
    found.map(move |(cell, marked)| (cell, marked as usize, distance(cell, marked as usize)))
}
