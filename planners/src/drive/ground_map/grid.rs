//! The grid of square cells under the drive's hazard map. It converts between cell indices and world positions.

use viewcast_core::Transform;

use crate::geometry::distance;

/// A cell's column and row.
pub(in crate::drive) type Cell = [i64; 2];

pub(in crate::drive) struct CellGrid {
    /// Metres.
    pub cell_width: f64,
    /// This is the identity until another behaviour corrects the robot's pose.
    world_from_grid: Transform,
    grid_from_world: Transform,
}

impl CellGrid {
    pub fn new(cell_width: f64) -> Self {
        Self { cell_width, world_from_grid: Transform::IDENTITY, grid_from_world: Transform::IDENTITY }
    }

    /// Moves every cell in the world.
    pub fn shift(&mut self, new_from_old: Transform) {
        self.world_from_grid = new_from_old * self.world_from_grid;
        self.grid_from_world = self.world_from_grid.inverse();
    }

    /// The position of a cell's centre in the world.
    pub fn centre(&self, cell: Cell) -> [f64; 2] {
        apply(&self.world_from_grid, self.local_centre(cell))
    }

    pub fn cell_at(&self, point: [f64; 2]) -> Cell {
        self.local_cell(apply(&self.grid_from_world, point))
    }

    /// The cells whose centres lie within `radius` metres of a point in the world.
    pub fn cells_within(&self, point: [f64; 2], radius: f64) -> Vec<Cell> {
        let point = apply(&self.grid_from_world, point);
        let first = self.local_cell(point.map(|metres| metres - radius));
        let last = self.local_cell(point.map(|metres| metres + radius));
        let square = (first[0]..=last[0]).flat_map(|column| (first[1]..=last[1]).map(move |row| [column, row]));
        square.filter(|&cell| distance(self.local_centre(cell), point) <= radius).collect()
    }

    fn local_centre(&self, cell: Cell) -> [f64; 2] {
        cell.map(|index| index as f64 * self.cell_width)
    }

    fn local_cell(&self, point: [f64; 2]) -> Cell {
        point.map(|metres| (metres / self.cell_width).round() as i64)
    }
}

/// Applies a transform to a point on the ground.
pub(super) fn apply(transform: &Transform, [x, y]: [f64; 2]) -> [f64; 2] {
    let [x, y, _] = transform.apply([x, y, 0.0]);
    [x, y]
}
