//! Reads hyperspectral cubes, which are top-down images with a whole spectrum in each pixel, from NumPy arrays.

mod axes;
mod means;

use std::{path::Path, sync::Arc};

use viewcast_core::{Cube, Grid, InvalidInput, argument};

use self::axes::{likelier_channel_axis, line, other_axes};
use crate::{
    error::{FormatError, ReadError},
    input::Input,
    npy::{self, Array, unless_fill},
};

/// Reads a NumPy array of (rows, columns, channels), laid out as a map with cells `resolution` metres wide.
///
/// The channels may be on another axis, as in rasterio, if that is the only axis whose length matches `nanometres`.
/// Without such a match, an array whose channels seem not to be last is rejected.
pub fn read_cube(
    file: &Path,
    resolution: f64,
    origin: [f64; 2],
    nanometres: Option<Arc<[f64]>>,
) -> Result<Cube, FormatError> {
    read_cube_on(file, None, resolution, origin, nanometres)
}

/// Reads a cube as [`read_cube`] does, with its channels on the given axis whatever its values suggest.
pub fn read_cube_on(
    file: &Path,
    channel_axis: Option<usize>,
    resolution: f64,
    origin: [f64; 2],
    nanometres: Option<Arc<[f64]>>,
) -> Result<Cube, FormatError> {
    let read = || {
        let array = npy::read(Input::open(file)?, |value| value as f32)?;
        Ok(cube_from_array(array, channel_axis, resolution, origin, nanometres)?)
    };
    read().map_err(|error: ReadError| error.in_file(file))
}

/// Makes a cube from an array in memory, as [`read_cube_on`] does from a file.
pub fn cube_from_array(
    Array { shape, mut values }: Array<f32>,
    channel_axis: Option<usize>,
    resolution: f64,
    origin: [f64; 2],
    nanometres: Option<Arc<[f64]>>,
) -> Result<Cube, InvalidInput> {
    let refuse = |problem: &str| InvalidInput::new("the cube", format!("has the shape {shape:?}, {problem}"));
    let Ok(shape) = <[usize; 3]>::try_from(&shape[..]) else {
        return Err(refuse("but must be (rows, columns, channels)"));
    };
    for value in values.iter_mut() {
        *value = unless_fill((*value).into()) as f32;
    }

    let fits_wavelengths = |axis: &usize| nanometres.as_ref().is_some_and(|all| all.len() == shape[*axis]);
    let fitting: Vec<usize> = (0..3).filter(fits_wavelengths).collect();
    let known_axis = channel_axis.or(if let [axis] = fitting[..] { Some(axis) } else { None });
    let channel_axis = known_axis.unwrap_or(2);
    InvalidInput::check("the channels' axis", channel_axis as f64, 0.0..=2.0)?;
    let [rows, columns] = other_axes(channel_axis).map(|axis| shape[axis]);
    let grid = Grid::new([columns, rows], origin, [columns, rows].map(|cells| cells as f64 * resolution))?;
    if values.len() != grid.cells().saturating_mul(shape[channel_axis]) {
        return Err(refuse(&format!("which {} values do not fill", values.len())));
    }

    if known_axis.is_none()
        && !values.is_empty()
        && let Some(axis) = likelier_channel_axis(&values, shape)
    {
        return Err(refuse(&format!(
            "and its values do not rule out channels on axis {axis}; give {} if they are last, {} if they are \
             there, or {}, whose number tells the axis",
            argument("channel-axis 2"),
            argument(&format!("channel-axis {axis}")),
            argument("wavelengths")
        )));
    }
    if channel_axis != 2 {
        values = (0..grid.cells()).flat_map(|cell| line(&values, shape, channel_axis, cell)).collect();
    }
    Cube::new(grid, nanometres, values)
}
