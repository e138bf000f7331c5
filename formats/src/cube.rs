use std::{path::Path, sync::Arc};

use image::metadata::Orientation;
use viewcast_core::{Cube, Grid, Raster};

use crate::{
    error::{Fault, FormatError},
    input::Input,
    map::{MapFile, MapOptions},
    npy::{self, Array, unless_fill},
    raster::Samples,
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

/// Reads a map's image or a 2-D NumPy array, turns it north-up if it is georeferenced, and stretches it over `extent` from `origin`.
pub fn read_raster(file: &Path, origin: [f64; 2], extent: [f64; 2]) -> Result<Raster, FormatError> {
    let input = Input::open(file).map_err(|fault| fault.in_file(file))?;
    let array = match input.head().starts_with(npy::MAGIC) {
        true => npy::read(input, unless_fill),
        false => read_image(MapFile::from_input(input, file, &MapOptions::default())?),
    };
    let read = || {
        let Array { shape, values } = array?;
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

/// A picture gives its grey levels, and a file of other numbers gives those.
fn read_image(file: MapFile) -> Result<Array<f64>, Fault> {
    let ([columns, rows], (raster, tone, warp)) = (file.size(), file.into_raster()?);
    let values: Vec<f32> = if matches!(raster.samples, Samples::Real(_))
        && raster.orientation == Orientation::NoTransforms
    {
        raster.values().collect()
    } else {
        let (image, mask) = raster.into_grey(tone)?;
        let is_known = |index: usize| mask.as_ref().is_none_or(|mask| mask.pixels()[index] != 0);
        image.pixels().iter().enumerate().map(|(at, &grey)| if is_known(at) { grey.into() } else { f32::NAN }).collect()
    };
    Ok(match warp {
        None => Array { shape: vec![rows, columns], values: values.into_iter().map(f64::from).collect() },
        Some(warp) => {
            let turned = warp.resample(|x, y| values[y * columns + x]).map(f64::from).collect();
            Array { shape: warp.grid.size().into_iter().rev().collect(), values: turned }
        }
    })
}
