//! Cubes of spectra, and which of an array's axes holds the channels.

use std::{path::Path, sync::Arc};

use nalgebra::{DMatrix, DVector};
use viewcast_core::{Cube, Grid, InvalidInput};

use crate::{
    error::{Fault, FormatError},
    input::Input,
    npy::{self, Array, unless_fill},
};

/// Values along an axis, and lines of those, by which the axis is judged.
const MAX_SAMPLED_VALUES: usize = 32;
const MAX_SAMPLED_LINES: usize = 2048;
/// The spectra of a site are mixtures of about this many.
const MATERIALS: usize = 4;
/// A shorter axis is taken for no spectrum, since a survey needs five bands.
const MIN_CHANNELS: usize = 5;

/// Reads a NumPy array of (rows, columns, channels), laid out as a map with cells `resolution` metres wide.
///
/// The channels may be on another axis, as rasterio has them, if only that axis is as long as `nanometres`. Without
/// that evidence, an array that seems to have them there is refused.
pub fn read_cube(
    file: &Path,
    resolution: f64,
    origin: [f64; 2],
    nanometres: Option<Arc<[f64]>>,
) -> Result<Cube, FormatError> {
    let read = || {
        let array = npy::read(Input::open(file)?, |value| value as f32)?;
        Ok(cube_from_array(array, resolution, origin, nanometres)?)
    };
    read().map_err(|fault: Fault| fault.in_file(file))
}

/// What [`read_cube`] makes of an array.
pub fn cube_from_array(
    Array { shape, mut values }: Array<f32>,
    resolution: f64,
    origin: [f64; 2],
    nanometres: Option<Arc<[f64]>>,
) -> Result<Cube, InvalidInput> {
    let refuse = |problem: &str| InvalidInput::new("the cube", format!("has the shape {shape:?}, {problem}"));
    let Ok(shape) = <[usize; 3]>::try_from(&shape[..]) else {
        return Err(refuse("but must be (rows, columns, channels)"));
    };
    values.iter_mut().for_each(|value| *value = unless_fill((*value).into()) as f32);

    let fits_wavelengths = |axis: &usize| nanometres.as_ref().is_some_and(|all| all.len() == shape[*axis]);
    let fitting: Vec<usize> = (0..3).filter(fits_wavelengths).collect();
    let channel_axis = if let [axis] = fitting[..] { axis } else { 2 };
    let [rows, columns] = other_axes(channel_axis).map(|axis| shape[axis]);
    let grid = Grid::new([columns, rows], origin, [columns, rows].map(|cells| cells as f64 * resolution))?;
    if values.len() != grid.cells().saturating_mul(shape[channel_axis]) {
        return Err(refuse(&format!("which {} values do not fill", values.len())));
    }

    if fitting.len() != 1
        && !values.is_empty()
        && let Some(axis) = likelier_channel_axis(&values, shape)
    {
        return Err(refuse(&format!(
            "and seems to have its channels on axis {axis}; give --wavelengths, whose number tells the axis, or save \
             numpy.moveaxis(cube, {axis}, -1)"
        )));
    }
    if channel_axis != 2 {
        values = (0..grid.cells()).flat_map(|cell| line(&values, shape, channel_axis, cell)).collect();
    }
    Cube::new(grid, nanometres, values)
}

fn other_axes(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

/// The values along `axis`, at the `index`th place of the other two.
fn line(values: &[f32], shape: [usize; 3], axis: usize, index: usize) -> impl Iterator<Item = f32> {
    let strides = [shape[1] * shape[2], shape[2], 1];
    let [outer, inner] = other_axes(axis);
    let start = index / shape[inner] * strides[outer] + index % shape[inner] * strides[inner];
    values[start..].iter().step_by(strides[axis]).take(shape[axis]).copied()
}

/// Spectra are mixtures of a few materials, and the rows or columns of a picture are not.
fn likelier_channel_axis(values: &[f32], shape: [usize; 3]) -> Option<usize> {
    let misfits = [0, 1, 2].map(|axis| Misfit::along(values, shape, axis));
    let is_likelier = |axis: usize| shape[axis] >= MIN_CHANNELS && misfits[axis].is_far_below(&misfits[2]);
    // Ground too simple to tell by leaves the shape: a square picture after the channels.
    let is_square_last = shape[1] == shape[2] && shape[0] != shape[1] && shape[0] >= MIN_CHANNELS;

    if is_likelier(0) || (is_square_last && !misfits[2].is_far_below(&misfits[0])) {
        Some(0)
    } else {
        is_likelier(1).then_some(1)
    }
}

/// What the first principal components leave unexplained of the lines along an axis.
struct Misfit {
    variance: f64,
    /// Of the variance along the lines.
    share: f64,
}

impl Misfit {
    fn along(values: &[f32], shape: [usize; 3], axis: usize) -> Self {
        let step = shape[axis].div_ceil(MAX_SAMPLED_VALUES);
        let length = shape[axis].div_ceil(step);
        let lines = values.len() / shape[axis];
        let sampled = lines.min(MAX_SAMPLED_LINES);

        let mut scatter = DMatrix::<f64>::zeros(length, length);
        for sample in 0..sampled {
            // Steps of the golden ratio do not fall into the columns of any grid.
            let index = ((sample as f64 * 0.618_033_988_749_895).fract() * lines as f64) as usize;
            let own: Vec<f64> = line(values, shape, axis, index).step_by(step).map(f64::from).collect();
            let known = || own.iter().filter(|value| !value.is_nan());
            let mean = known().sum::<f64>() / known().count() as f64;
            let centred =
                DVector::from_iterator(length, own.iter().map(|it| if it.is_nan() { 0.0 } else { it - mean }));
            scatter.ger(1.0 / sampled as f64, &centred, &centred, 1.0);
        }

        let total = scatter.trace();
        let components = MATERIALS.min((length - 1) / 2);
        let eigen = (total > 0.0).then(|| scatter.try_symmetric_eigen(f64::EPSILON, 10_000)).flatten();
        let Some(eigen) = eigen else { return Self { variance: 0.0, share: 1.0 } };
        let mut variances: Vec<f64> = eigen.eigenvalues.iter().copied().collect();
        variances.sort_by(|a, b| b.total_cmp(a));
        // The floor is the rounding of the values.
        let left = variances[components..].iter().sum::<f64>().max(1e-6 * total);
        Self { variance: left / (length - 1 - components) as f64, share: left / total }
    }

    /// An axis along which nothing varies has little variance left, but no small share.
    fn is_far_below(&self, other: &Self) -> bool {
        other.share > 1e-4 && 2.0 * self.variance < other.variance && 2.0 * self.share < other.share
    }
}
