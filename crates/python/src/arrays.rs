//! Converts between NumPy's arrays and the library's types. Inputs are copied, so that no thread can change them.

use std::{path::PathBuf, sync::Arc};

use numpy::{Element, PyArray, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::{exceptions::PyValueError, prelude::*};
use viewcast::{Cloud, GreyImage, InvalidInput, Map, Path, Points, View, Waypoint};
use viewcast_formats::{Array, Pixels};
use viewcast_jobs::common::{Source, density::DensityInputs};

use crate::heights::{HeightsIn, HeightsOut, heights_to_numpy};

pub type ArrayOut<'py, T = f64> = Bound<'py, PyArrayDyn<T>>;

pub fn to_numpy<'py, T: Element>(py: Python<'py>, shape: &[usize], values: Vec<T>) -> PyResult<ArrayOut<'py, T>> {
    PyArray::from_vec(py, values).reshape(shape)
}

/// An array of one axis.
pub fn vector_to_numpy<T: Element>(py: Python<'_>, values: impl IntoIterator<Item = T>) -> PyResult<ArrayOut<'_, T>> {
    let values: Vec<T> = values.into_iter().collect();
    to_numpy(py, &[values.len()], values)
}

/// An array of (rows, `N`).
pub fn rows_to_numpy<const N: usize>(
    py: Python<'_>,
    rows: impl IntoIterator<Item = [f64; N]>,
) -> PyResult<ArrayOut<'_>> {
    let values: Vec<f64> = rows.into_iter().flatten().collect();
    to_numpy(py, &[values.len() / N, N], values)
}

pub fn image_to_numpy<'py>(py: Python<'py>, image: &GreyImage) -> PyResult<ArrayOut<'py, u8>> {
    to_numpy(py, &[image.height(), image.width()], image.pixels().into())
}

/// Rows of x, y, heading, pan, tilt, z, roll and the fixed camera, in radians. A z or a camera that is absent is NaN.
pub fn views_to_numpy<'py>(py: Python<'py>, views: &[View]) -> PyResult<ArrayOut<'py>> {
    let row = |&View { x, y, heading, pan, tilt, z, roll, camera, .. }: &View| {
        [x, y, heading, pan, tilt, z.unwrap_or(f64::NAN), roll, camera.map_or(f64::NAN, |number| number as f64)]
    };
    rows_to_numpy(py, views.iter().map(row))
}

/// A copy of an array in C order.
pub struct ArrayIn<T = f64>(pub Array<T>);

impl<'py, T: Element + Copy> FromPyObject<'_, 'py> for ArrayIn<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array = object.cast::<PyArrayDyn<T>>()?;
        if !array.is_c_contiguous() {
            return Err(PyValueError::new_err("the array must be in C order"));
        }
        Ok(Self(Array { shape: array.shape().into(), values: array.to_vec()? }))
    }
}

impl<T> ArrayIn<T> {
    pub fn rows<const N: usize>(&self) -> &[[T; N]] {
        self.0.values.as_chunks().0
    }

    /// The length of an axis, counted from the last. It is 1 if the array has too few axes.
    pub fn axis_from_end(&self, back: usize) -> usize {
        self.0.shape.iter().rev().nth(back).copied().unwrap_or(1)
    }
}

impl ArrayIn {
    /// From the rows that [`views_to_numpy`] gives.
    pub fn views(&self) -> Vec<View> {
        let view = |&[x, y, heading, pan, tilt, z, roll, camera]: &[f64; 8]| {
            let mut view = View::new(x, y, heading, pan, tilt);
            view.z = (!z.is_nan()).then_some(z);
            view.roll = roll;
            view.camera = (!camera.is_nan()).then_some(camera as usize);
            view
        };
        self.rows().iter().map(view).collect()
    }

    pub fn points(self) -> Result<Points, InvalidInput> {
        Points::new(self.axis_from_end(0), self.0.values)
    }

    pub fn cloud(self) -> Result<Cloud, InvalidInput> {
        Cloud::new(self.rows().into())
    }
}

impl ArrayIn<u8> {
    pub fn image(self) -> Result<GreyImage, InvalidInput> {
        GreyImage::new(self.axis_from_end(0), self.axis_from_end(1), self.0.values)
    }
}

/// An image of any depth.
#[derive(FromPyObject)]
pub enum ImageIn {
    Eight(ArrayIn<u8>),
    Sixteen(ArrayIn<u16>),
    Real(ArrayIn<f32>),
}

impl ImageIn {
    pub fn parts(self) -> (Vec<usize>, Pixels) {
        match self {
            Self::Eight(ArrayIn(array)) => (array.shape, Pixels::Eight(array.values)),
            Self::Sixteen(ArrayIn(array)) => (array.shape, Pixels::Sixteen(array.values)),
            Self::Real(ArrayIn(array)) => (array.shape, Pixels::Real(array.values)),
        }
    }
}

/// A `viewcast.Map`.
#[derive(FromPyObject)]
pub struct MapIn {
    image: ArrayIn<u8>,
    mask: Option<ArrayIn<u8>>,
    resolution: f64,
    origin: [f64; 2],
    heights: Option<HeightsIn>,
}

impl MapIn {
    pub fn map(self) -> Result<Map, InvalidInput> {
        let mut map = Map::new(self.image.image()?, self.resolution)?.with_origin(self.origin)?;
        if let Some(mask) = self.mask {
            map = map.with_mask(mask.image()?)?;
        }
        if let Some(heights) = self.heights {
            map = map.with_heights(heights.heights()?)?;
        }
        Ok(map)
    }
}

/// The image, the resolution, the origin, the mask and the heights.
pub type MapOut<'py> = (ArrayOut<'py, u8>, f64, (f64, f64), Option<ArrayOut<'py, u8>>, Option<HeightsOut<'py>>);

pub fn map_to_numpy<'py>(py: Python<'py>, map: &Map) -> PyResult<MapOut<'py>> {
    let mask = map.mask().map(|mask| image_to_numpy(py, mask)).transpose()?;
    let heights = map.heights().map(|heights| heights_to_numpy(py, heights)).transpose()?;
    Ok((image_to_numpy(py, map.image())?, map.resolution(), map.origin().into(), mask, heights))
}

/// Positions, and perhaps their times, their headings in radians and their heights.
#[derive(FromPyObject)]
pub struct PathIn(ArrayIn, Option<ArrayIn>, Option<ArrayIn>, Option<ArrayIn>);

impl PathIn {
    pub fn path(self) -> Result<Path, InvalidInput> {
        let at = |column: &Option<ArrayIn>, index: usize| column.as_ref()?.0.values.get(index).copied();
        let waypoint = |(index, &[x, y]): (usize, &[f64; 2])| {
            let mut waypoint = Waypoint::new(x, y);
            waypoint.time = at(&self.1, index);
            waypoint.heading = at(&self.2, index);
            waypoint.z = at(&self.3, index);
            waypoint
        };
        Path::new(self.0.rows().iter().enumerate().map(waypoint).collect())
    }
}

/// The density, its extent, its origin and the modes.
#[derive(FromPyObject)]
pub struct DensityIn(FileOr<ArrayIn>, Vec<f64>, Vec<f64>, Vec<usize>);

impl DensityIn {
    pub fn inputs(self) -> Result<DensityInputs, InvalidInput> {
        let Self(density, extent, origin, modes) = self;
        Ok(DensityInputs { density: density.source("the density", |ArrayIn(array)| Ok(array))?, extent, origin, modes })
    }
}

/// A value in memory, or the name of a file that holds one.
#[derive(FromPyObject)]
pub enum FileOr<T> {
    Given(T),
    File(PathBuf),
}

impl<T> FileOr<T> {
    pub fn source<U>(
        self,
        name: &'static str,
        convert: impl FnOnce(T) -> Result<U, InvalidInput>,
    ) -> Result<Source<U>, InvalidInput> {
        Ok(match self {
            Self::File(file) => Source::File(file),
            Self::Given(value) => Source::Given(name, Arc::new(convert(value)?)),
        })
    }
}
