//! Finds the nearest marked cell to each cell of a grid.

use viewcast_core::Grid;

use super::cells::shifted;

const NONE: u32 = u32::MAX;

/// For each cell within `reach` metres of a marked one: the cell, that one, and the metres between them.
///
/// Each cell takes the best of its neighbours' answers, in a sweep each way. That is right to a small part of a cell.
pub(super) fn nearest_marked(
    grid: &Grid,
    is_marked: &[bool],
    reach: f64,
) -> impl Iterator<Item = (usize, usize, f64)> + use<> {
    let [columns, rows] = grid.size();
    let [width, height] = grid.resolution();
    let apart = move |a: usize, b: usize| {
        (((a % columns).abs_diff(b % columns) as f64 * width).powi(2)
            + ((a / columns).abs_diff(b / columns) as f64 * height).powi(2))
        .sqrt()
    };
    let mut nearest: Vec<u32> =
        (0..grid.cells()).map(|cell| if is_marked[cell] { cell as u32 } else { NONE }).collect();
    let mut learn = |column: usize, row: usize, step: [isize; 2]| {
        let cell = row * columns + column;
        let offer = shifted([columns, rows], [column, row], step).map_or(NONE, |from| nearest[from]);
        if offer != NONE && offer != nearest[cell] {
            let now = if nearest[cell] == NONE { reach } else { apart(cell, nearest[cell] as usize) };
            nearest[cell] = if apart(cell, offer as usize) < now { offer } else { nearest[cell] };
        }
    };
    for (row, back) in (0..rows).map(|row| (row, -1)).chain((0..rows).rev().map(|row| (row, 1))) {
        for column in 0..columns {
            [[-1, 0], [-1, back], [0, back], [1, back]].into_iter().for_each(|step| learn(column, row, step));
        }
        (0..columns).rev().for_each(|column| learn(column, row, [1, 0]));
    }
    let found = nearest.into_iter().enumerate().filter(|&(_, marked)| marked != NONE);
    found.map(move |(cell, marked)| (cell, marked as usize, apart(cell, marked as usize)))
}
