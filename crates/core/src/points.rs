use crate::{InvalidInput, limits};

/// A list of points that each have the same number of finite coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    dimensions: usize,
    coordinates: Vec<f64>,
}

impl Points {
    /// From one point's coordinates after another's. The list may be empty.
    pub fn new(dimensions: usize, coordinates: Vec<f64>) -> Result<Self, InvalidInput> {
        InvalidInput::check("the number of coordinates", dimensions as f64, 1.0..=limits::DIMENSIONS as f64)?;
        if !coordinates.len().is_multiple_of(dimensions) {
            let problem = format!("must be a multiple of {dimensions}, not {}", coordinates.len());
            return Err(InvalidInput::new("the number of values", problem));
        }
        let range = -limits::POINT_COORDINATE..=limits::POINT_COORDINATE;
        // With no early exit, the usual case is whole vectors.
        let is_sound = coordinates.iter().fold(true, |is_sound, value| is_sound & (value.abs() <= *range.end()));
        if !is_sound && let Some(at) = coordinates.iter().position(|value| !range.contains(value)) {
            let name = format!("coordinate {} of point {}", at % dimensions, at / dimensions);
            InvalidInput::check(&name, coordinates[at], range).map_err(|fault| fault.at(at / dimensions))?;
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

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_empty()
    }

    /// One point's coordinates after another's.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// Each point in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.coordinates.chunks_exact(self.dimensions)
    }
}
