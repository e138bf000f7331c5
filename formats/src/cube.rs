use std::{path::Path, sync::Arc};

use viewcast_core::{Cube, Grid, Raster};

use crate::{
    error::{Fault, FormatError},
    input::Input,
    npy::{self, Array},
    raster,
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

/// Reads an image or a 2-D NumPy array, and stretches it over `extent` from `origin`.
pub fn read_raster(file: &Path, origin: [f64; 2], extent: [f64; 2]) -> Result<Raster, FormatError> {
    let read = || {
        let input = Input::open(file)?;
        let Array { shape, values } =
            if input.head().starts_with(npy::MAGIC) { npy::read(input, unless_fill)? } else { read_image(input)? };
        let ([rows, columns] | [rows, columns, 1]) = shape[..] else {
            return Err(Fault::new(format!("has the shape {shape:?}, but an image is (rows, columns)")));
        };
        let raster = Raster::new(Grid::new([columns, rows], origin, extent)?, values)?;
        match raster.values().iter().all(|value| value.is_nan()) {
            true => Err(Fault::new("every pixel is transparent or no-data")),
            false => Ok(raster),
        }
    };
    read().map_err(|fault| fault.in_file(file))
}

/// An array has nowhere to say what marks no data, and these are what remote sensing uses.
fn unless_fill(value: f64) -> f64 {
    if value == -9999.0 || value == -32768.0 || value.abs() > 1e30 { f64::NAN } else { value }
}

fn read_image(input: Input) -> Result<Array<f64>, Fault> {
    let (image, mask) = raster::read(input)?;
    let is_known = |index: usize| mask.as_ref().is_none_or(|mask| mask.pixels()[index] != 0);
    let values = image.pixels().iter().enumerate().map(|(at, &grey)| if is_known(at) { grey.into() } else { f64::NAN });
    Ok(Array { shape: vec![image.height(), image.width()], values: values.collect() })
}
