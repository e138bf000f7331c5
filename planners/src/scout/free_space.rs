//! Where the rover may drive.

use viewcast_core::{Grid, InvalidInput};

use super::{Localisability, cells};
use crate::route::Obstacle;

/// A coarse map's cells are split, so that the clearance does not grow to a whole cell: to this many in a clearance, as far
/// as this many in all allow.
const SPLITS: [(f64, f64); 2] = [(2.0, 1e6), (1.0, 1.7e7)];

pub(super) struct FreeSpace {
    pub grid: Grid,
    /// Whether each cell of `grid` comes within the clearance of a hazard. It is empty if there are none.
    blocked: Vec<bool>,
    /// The ground round the landed copter.
    pub landing: Option<Obstacle>,
}

impl FreeSpace {
    pub fn new(map: &Localisability, clearance: f64) -> Result<Self, InvalidInput> {
        let own = *map.grid();
        if !(0..own.cells()).any(|cell| map.is_hazard(cell)) {
            return Ok(Self { grid: own, blocked: Vec::new(), landing: None });
        }
        let split = own.resolution().map(|cell| {
            let parts =
                |(within, most): (f64, f64)| (within * cell / clearance).ceil().min((most / own.cells() as f64).sqrt());
            SPLITS.into_iter().filter(|_| clearance > 0.0).map(parts).fold(1.0, f64::max)
        });
        let size = [0, 1].map(|axis| own.size()[axis] * split[axis] as usize);
        let grid = Grid::new(size, own.origin(), own.extent()).unwrap_or(own);
        let [columns, rows] = grid.size();
        let [across, down] = [0, 1].map(|axis| grid.size()[axis] / own.size()[axis]);
        let row =
            |row: usize| (0..columns).map(move |column| map.is_hazard(row / down * own.size()[0] + column / across));
        let hazards: Vec<bool> = (0..rows).flat_map(row).collect();
        Ok(Self {
            grid,
            blocked: if clearance > 0.0 { grown(&grid, &hazards, clearance) } else { hazards },
            landing: None,
        })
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

/// The cells that have a point nearer than `clearance` to a hazard. The time does not grow with the clearance.
fn grown(grid: &Grid, hazards: &[bool], clearance: f64) -> Vec<bool> {
    let [columns, rows] = grid.size();
    let [width, height] = grid.resolution();
    // The rows that a hazard blocks, counting its own, in a column so many away from it.
    let reach = |away: usize| {
        let gap = away.saturating_sub(1) as f64 * width;
        (gap < clearance).then(|| ((clearance.powi(2) - gap * gap).sqrt() / height).ceil().min(rows as f64) as u32 + 1)
    };
    let reaches: Vec<u32> = (0..columns).map_while(reach).collect();
    let mut blocked = vec![false; hazards.len()];
    let mut left = vec![0u32; columns];
    for is_southwards in [true, false] {
        left.fill(0);
        for row in (0..rows).map(|row| if is_southwards { row } else { rows - 1 - row }) {
            left.iter_mut().for_each(|left| *left = left.saturating_sub(1));
            for is_eastwards in [true, false] {
                let mut away = columns;
                for column in (0..columns).map(|column| if is_eastwards { column } else { columns - 1 - column }) {
                    away = if hazards[row * columns + column] { 0 } else { away + 1 };
                    left[column] = left[column].max(reaches.get(away).copied().unwrap_or(0));
                    blocked[row * columns + column] |= left[column] > 0;
                }
            }
        }
    }
    blocked
}
