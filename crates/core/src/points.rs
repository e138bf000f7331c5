//! Defines a validated list of points with any number of dimensions, such as the inputs of a Gaussian process.

use crate::{InvalidInput, limits};

/// A list of points that each have the same number of finite coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    dimensions: usize,
    coordinates: Vec<f64>,
}

impl Points {
    /// Takes the coordinates of each point in turn, in one flat list. The list may be empty.
    pub fn new(dimensions: usize, coordinates: Vec<f64>) -> Result<Self, InvalidInput> {
        InvalidInput::check("the number of coordinates", dimensions as f64, 1.0..=limits::DIMENSIONS as f64)?;
        if !coordinates.len().is_multiple_of(dimensions) {
            let problem = format!("must be a multiple of {dimensions}, not {}", coordinates.len());
            return Err(InvalidInput::new("the number of values", problem));
        }

        let range = -limits::POINT_COORDINATE..=limits::POINT_COORDINATE;
        // This loop has no early exit, so that the compiler can vectorise it.
        let is_valid = coordinates.iter().fold(true, |is_valid, value| is_valid & (value.abs() <= *range.end()));
        if !is_valid && let Some(at) = coordinates.iter().position(|value| !range.contains(value)) {
            let name = format!("coordinate {} of point {}", at % dimensions, at / dimensions);
            InvalidInput::check(&name, coordinates[at], range).map_err(|error| error.at(at / dimensions))?;
        }
        Ok(Self { dimensions, coordinates })
    }

    /// Coordinates in each point.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dimensions
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_empty()
    }

    /// The coordinates of each point in turn, in one flat list.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// Each point in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.coordinates.chunks_exact(self.dimensions)
    }
}
