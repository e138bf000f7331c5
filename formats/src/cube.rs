use std::{path::Path, sync::Arc};

use viewcast_core::{Cube, Grid};

use crate::{
    error::{Fault, FormatError},
    input::Input,
    npy::{self, Array, unless_fill},
};

/// Reads a NumPy array of (rows, columns, channels), laid out as a map with cells `resolution` metres wide.
pub fn read_cube(
    file: &Path,
    resolution: f64,
    origin: [f64; 2],
    nanometres: Option<Arc<[f64]>>,
) -> Result<Cube, FormatError> {
    let read = || {
        let Array { shape, values } = npy::read(Input::open(file)?, |value| unless_fill(value) as f32)?;
        let [rows, columns, _] = shape[..] else {
            return Err(Fault::new(format!("has the shape {shape:?}, but a cube is (rows, columns, channels)")));
        };
        let grid = Grid::new([columns, rows], origin, [columns, rows].map(|cells| cells as f64 * resolution))?;
        Ok(Cube::new(grid, nanometres, values)?)
    };
    read().map_err(|fault| fault.in_file(file))
}
