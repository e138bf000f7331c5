//! Between NumPy's arrays and the library's types. What comes in is copied, so no thread can change it meanwhile.

use std::{path::PathBuf, sync::Arc};

use numpy::{Element, PyArray, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::{exceptions::PyValueError, prelude::*};
use viewcast::{Cloud, GreyImage, InvalidInput, Map, Path, Points, View, Waypoint, };
use viewcast_jobs::{common::Source};
use viewcast_formats::{Array, Pixels};

use crate::heights::{HeightsIn, HeightsOut, heights_to_numpy};

pub type Out<'py, T> = Bound<'py, PyArrayDyn<T>>;

pub fn to_numpy<'py, T: Element>(py: Python<'py>, shape: &[usize], values: Vec<T>) -> PyResult<Out<'py, T>> {
    PyArray::from_vec(py, values).reshape(shape)
}

pub fn image_to_numpy<'py>(py: Python<'py>, image: &GreyImage) -> PyResult<Out<'py, u8>> {
    to_numpy(py, &[image.height(), image.width()], image.pixels().into())
}

/// Rows of x, y, heading, pan, tilt, z and roll, in radians. The z of a rover's view is NaN.
pub fn views_to_numpy<'py>(py: Python<'py>, views: &[View]) -> PyResult<Out<'py, f64>> {
    let row = |view: &View| [view.x, view.y, view.heading, view.pan, view.tilt, view.z.unwrap_or(f64::NAN), view.roll];
    to_numpy(py, &[views.len(), 7], views.iter().flat_map(row).collect())
}

pub fn invalid(fault: InvalidInput) -> PyErr {
    PyValueError::new_err(fault.to_string())
}

/// A copy of an array in C order.
pub struct In<T>(pub Array<T>);

impl<'py, T: Element + Copy> FromPyObject<'_, 'py> for In<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array = object.cast::<PyArrayDyn<T>>()?;
        if !array.is_c_contiguous() {
            return Err(PyValueError::new_err("the array must be in C order"));
        }
        Ok(Self(Array { shape: array.shape().into(), values: array.to_vec()? }))
    }
}

impl<T> In<T> {
    pub fn rows<const N: usize>(&self) -> &[[T; N]] {
        self.0.values.as_chunks().0
    }

    /// Counted from the last, and 1 if there are too few.
    pub fn axis_from_end(&self, back: usize) -> usize {
        self.0.shape.iter().rev().nth(back).copied().unwrap_or(1)
    }
}

impl In<f64> {
    /// From the rows that [`views_to_numpy`] gives.
    pub fn views(&self) -> Vec<View> {
        let view = |&[x, y, heading, pan, tilt, z, roll]: &[f64; 7]| {
            let mut view = View::new(x, y, heading, pan, tilt);
            view.z = (!z.is_nan()).then_some(z);
            view.roll = roll;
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

impl In<u8> {
    pub fn image(self) -> Result<GreyImage, InvalidInput> {
        GreyImage::new(self.axis_from_end(0), self.axis_from_end(1), self.0.values)
    }
}

/// An image of any depth.
#[derive(FromPyObject)]
pub enum Picture {
    Eight(In<u8>),
    Sixteen(In<u16>),
    Real(In<f32>),
}

impl Picture {
    pub fn parts(self) -> (Vec<usize>, Pixels) {
        match self {
            Self::Eight(In(array)) => (array.shape, Pixels::Eight(array.values)),
            Self::Sixteen(In(array)) => (array.shape, Pixels::Sixteen(array.values)),
            Self::Real(In(array)) => (array.shape, Pixels::Real(array.values)),
        }
    }
}

/// A `viewcast.Map`.
#[derive(FromPyObject)]
pub struct MapIn {
    image: In<u8>,
    mask: Option<In<u8>>,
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
pub type MapOut<'py> = (Out<'py, u8>, f64, (f64, f64), Option<Out<'py, u8>>, Option<HeightsOut<'py>>);

pub fn map_to_numpy<'py>(py: Python<'py>, map: &Map) -> PyResult<MapOut<'py>> {
    let mask = map.mask().map(|mask| image_to_numpy(py, mask)).transpose()?;
    let heights = map.heights().map(|heights| heights_to_numpy(py, heights)).transpose()?;
    Ok((image_to_numpy(py, map.image())?, map.resolution(), map.origin().into(), mask, heights))
}

/// Places, and perhaps their times and their headings in radians.
#[derive(FromPyObject)]
pub struct PathIn(In<f64>, Option<In<f64>>, Option<In<f64>>);

impl PathIn {
    pub fn path(self) -> Result<Path, InvalidInput> {
        let at = |column: &Option<In<f64>>, index: usize| column.as_ref()?.0.values.get(index).copied();
        let waypoint = |(index, &[x, y]): (usize, &[f64; 2])| {
            let mut waypoint = Waypoint::new(x, y);
            waypoint.time = at(&self.1, index);
            waypoint.heading = at(&self.2, index);
            waypoint
        };
        Path::new(self.0.rows().iter().enumerate().map(waypoint).collect())
    }
}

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

impl<T> FileOr<In<T>> {
    pub fn array(self, name: &'static str) -> Source<Array<T>> {
        match self {
            Self::File(file) => Source::File(file),
            Self::Given(In(array)) => Source::Given(name, Arc::new(array)),
        }
    }
}
