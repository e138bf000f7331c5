//! Finds where the scout planner's rover may drive. It blocks the map's hazards, dilated by the clearance (the minimum
//! distance from rover to hazard), and a disc around the landed helicopter.

use viewcast_core::{Grid, InvalidInput};

use super::{Localisability, cells};
use crate::route::Obstacle;

/// A coarse map's cells are subdivided, so that the clearance is not rounded up to a whole cell. Each entry is a
/// desired number of cells per clearance, and the maximum size of grid, in cells, that may be used to reach it.
const SUBDIVISIONS: [(f64, f64); 2] = [(2.0, 1e6), (1.0, 1.7e7)];

pub(super) struct FreeSpace {
    pub grid: Grid,
    /// Whether each cell of `grid` comes within the clearance of a hazard. It is empty if there are none.
    blocked: Vec<bool>,
    /// The ground round the landed copter.
    pub landing: Option<Obstacle>,
}

impl FreeSpace {
    pub fn new(map: &Localisability, clearance: f64) -> Result<Self, InvalidInput> {
        let map_grid = *map.grid();
        if !(0..map_grid.cells()).any(|cell| map.is_hazard(cell)) {
            return Ok(Self { grid: map_grid, blocked: Vec::new(), landing: None });
        }

        let grid = subdivide(map_grid, clearance);
        let [columns, rows] = grid.size();
        let [map_columns, map_rows] = map_grid.size();
        let across = columns / map_columns;
        let down = rows / map_rows;
        let hazards_in_row =
            |row: usize| (0..columns).map(move |column| map.is_hazard(row / down * map_columns + column / across));
        let hazards: Vec<bool> = (0..rows).flat_map(hazards_in_row).collect();

        let blocked = if clearance > 0.0 { dilate(&grid, &hazards, clearance) } else { hazards };
        Ok(Self { grid, blocked, landing: None })
    }

    pub fn has_hazards(&self) -> bool {
        !self.blocked.is_empty()
    }

    pub fn is_blocked(&self, cell: usize) -> bool {
        self.has_hazards() && self.blocked[cell]
    }

    pub fn is_free(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        self.grid.contains(from)
            && self.grid.contains(to)
            && self.clears_landing(from, to)
            && !(self.has_hazards() && cells::touches(&self.grid, from, to, |cell| self.blocked[cell]))
    }

    pub fn clears_landing(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        self.landing.is_none_or(|disc| disc.is_cleared_by(from, to))
    }
}

fn subdivide(grid: Grid, clearance: f64) -> Grid {
    let factors = grid.resolution().map(|cell_size| {
        let factor = |(cells_per_clearance, max_cells): (f64, f64)| {
            (cells_per_clearance * cell_size / clearance).ceil().min((max_cells / grid.cells() as f64).sqrt())
        };
        if clearance > 0.0 { SUBDIVISIONS.into_iter().map(factor).fold(1.0, f64::max) } else { 1.0 }
    });
    let size = [0, 1].map(|axis| grid.size()[axis] * factors[axis] as usize);
    Grid::new(size, grid.origin(), grid.extent()).unwrap_or(grid)
}

/// Marks the cells that have a point nearer than `clearance` to a hazard. The time does not grow with the clearance.
fn dilate(grid: &Grid, hazards: &[bool], clearance: f64) -> Vec<bool> {
    let [columns, rows] = grid.size();
    let [width, height] = grid.resolution();

    // This is the number of rows that a hazard blocks, counting its own, in a column at each offset from it.
    let rows_blocked = |offset: usize| {
        let gap = offset.saturating_sub(1) as f64 * width;
        (gap < clearance).then(|| ((clearance.powi(2) - gap * gap).sqrt() / height).ceil().min(rows as f64) as u32 + 1)
    };
    let rows_blocked: Vec<u32> = (0..columns).map_while(rows_blocked).collect();

    // A sweep in each direction counts down, for each column, how many more rows are blocked.
    let mut blocked = vec![false; hazards.len()];
    let mut rows_left = vec![0u32; columns];
    for is_southwards in [true, false] {
        rows_left.fill(0);
        for row in (0..rows).map(|row| if is_southwards { row } else { rows - 1 - row }) {
            for count in &mut rows_left {
                *count = count.saturating_sub(1);
            }
            for is_eastwards in [true, false] {
                let mut offset = columns;
                for column in (0..columns).map(|column| if is_eastwards { column } else { columns - 1 - column }) {
                    offset = if hazards[row * columns + column] { 0 } else { offset + 1 };
                    rows_left[column] = rows_left[column].max(rows_blocked.get(offset).copied().unwrap_or(0));
                    blocked[row * columns + column] |= rows_left[column] > 0;
                }
            }
        }
    }
    blocked
}
