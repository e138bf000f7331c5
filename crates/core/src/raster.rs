//! Defines a regular grid over the ground, and a raster that holds one number for each grid cell, such as a survey's
//! map.

use std::sync::Arc;

use crate::{InvalidInput, Map, limits};

/// A grid of cells over a rectangle of the ground, indexed row by row from the north-west. Cells need not be square.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    size: [usize; 2],
    origin: [f64; 2],
    extent: [f64; 2],
}

impl Grid {
    /// `size` is columns and rows, `origin` the lower-left corner, and `extent` the metres east and north of it.
    pub fn new(size: [usize; 2], origin: [f64; 2], extent: [f64; 2]) -> Result<Self, InvalidInput> {
        Map::check_size(size[0], size[1])?;
        for axis in 0..2 {
            InvalidInput::check("the cells along a side", size[axis] as f64, 1.0..=limits::MAP_SIDE as f64)?;
            InvalidInput::check("the resolution", extent[axis] / size[axis] as f64, 1e-6..=1e4)?;
            InvalidInput::check("the origin", origin[axis], -limits::COORDINATE..=limits::COORDINATE)?;
        }
        Ok(Self { size, origin, extent })
    }

    /// Columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The lower-left corner in the world.
    pub fn origin(&self) -> [f64; 2] {
        self.origin
    }

    /// Metres from west to east, and from south to north.
    pub fn extent(&self) -> [f64; 2] {
        self.extent
    }

    /// A cell's width and height in metres.
    pub fn resolution(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.extent[axis] / self.size[axis] as f64)
    }

    /// The world position of the centre of the cell with this index.
    pub fn centre(&self, cell: usize) -> [f64; 2] {
        let [columns, rows] = self.size;
        let [width, height] = self.resolution();
        let east = (cell % columns) as f64 + 0.5;
        let north = rows as f64 - (cell / columns) as f64 - 0.5;
        [self.origin[0] + east * width, self.origin[1] + north * height]
    }

    /// Converts a position to cells east and south of the north-west corner.
    pub fn locate(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [width, height] = self.resolution();
        [(x - self.origin[0]) / width, (self.extent[1] - (y - self.origin[1])) / height]
    }

    /// Whether a position lies within the grid or on its edge.
    pub fn contains(&self, position: [f64; 2]) -> bool {
        (0..2).all(|axis| (self.origin[axis]..=self.origin[axis] + self.extent[axis]).contains(&position[axis]))
    }

    /// The index of the cell that contains a position, or else of the nearest cell.
    pub fn cell_at(&self, position: [f64; 2]) -> usize {
        let [column, row] = self.locate(position);
        (row as usize).min(self.size[1] - 1) * self.size[0] + (column as usize).min(self.size[0] - 1)
    }
}

/// A number for each cell of a [`Grid`]. NaN is unknown. Clones share the values.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster {
    grid: Grid,
    values: Arc<Vec<f64>>,
}

impl Raster {
    /// An infinite value becomes unknown.
    pub fn new(grid: Grid, mut values: Vec<f64>) -> Result<Self, InvalidInput> {
        if values.len() != grid.cells() {
            let problem = format!("must be {}, one for each cell, not {}", grid.cells(), values.len());
            return Err(InvalidInput::new("the number of values", problem));
        }
        values.iter_mut().filter(|value| value.is_infinite()).for_each(|value| *value = f64::NAN);
        Ok(Self { grid, values: Arc::new(values) })
    }

    /// Makes a raster by evaluating `value` at the centre of each cell.
    pub fn from_fn(grid: Grid, mut value: impl FnMut([f64; 2]) -> f64) -> Self {
        let known = |cell| Some(value(grid.centre(cell))).filter(|value| value.is_finite()).unwrap_or(f64::NAN);
        Self { grid, values: Arc::new((0..grid.cells()).map(known).collect()) }
    }

    /// The grid that the values lie on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The values, row by row from the north.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Interpolates bilinearly between cell centres. Beyond the outermost centres, the edge's values are repeated.
    pub fn between(&self, position: [f64; 2]) -> f64 {
        let cells = self.grid.locate(position);
        let size = self.grid.size;
        let neighbours = |axis: usize| {
            let at = (cells[axis] - 0.5).clamp(0.0, size[axis] as f64 - 1.0);
            (at as usize, (at as usize + 1).min(size[axis] - 1), at - (at as usize) as f64)
        };

        let (west, east, across) = neighbours(0);
        let (north, south, down) = neighbours(1);

        let along = |row: usize| {
            let [first, second] = [west, east].map(|column| self.values[row * size[0] + column]);
            first + across * (second - first)
        };
        along(north) + down * (along(south) - along(north))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_laid_out_as_a_map_and_a_plane_is_interpolated_exactly() {
        let grid = Grid::new([4, 2], [100.0, -7.0], [8.0, 6.0]).unwrap();
        assert_eq!((grid.centre(0), grid.centre(7)), ([101.0, -2.5], [107.0, -5.5]));
        assert!((0..8).all(|cell| grid.cell_at(grid.centre(cell)) == cell));
        assert_eq!((grid.cell_at([0.0, 9.0]), grid.cell_at([1e9, -1e9])), (0, 7));
        let plane = Raster::from_fn(grid, |[x, y]| 2.0 * x - y);
        assert!((plane.between([104.2, -3.0]) - 211.4).abs() < 1e-9);
        assert_eq!(plane.between([0.0, 0.0]), plane.values()[0]);
    }

    #[test]
    fn a_clone_holds_no_copy_of_the_values() {
        let raster = Raster::from_fn(Grid::new([4, 2], [0.0; 2], [8.0, 6.0]).unwrap(), |[x, _]| x);
        assert!(std::ptr::eq(raster.clone().values(), raster.values()));
    }
}
