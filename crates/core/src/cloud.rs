//! Defines a 3D point cloud whose coordinates are validated, such as a range scan or a structure to inspect.

use crate::{InvalidInput, limits};

/// Points in space, in metres.
#[derive(Clone, Default, PartialEq)]
pub struct Cloud {
    points: Vec<[f64; 3]>,
}

impl Cloud {
    /// Every coordinate must be finite. There may be no points.
    pub fn new(points: Vec<[f64; 3]>) -> Result<Self, InvalidInput> {
        InvalidInput::check("the number of points", points.len() as f64, 0.0..=limits::CLOUD_POINTS as f64)?;
        if let Some(index) = points.iter().position(|&point| check_position("", point).is_err()) {
            check_position(&format!("each coordinate of point {index}"), points[index])
                .map_err(|error| error.at(index))?;
        }
        Ok(Self { points })
    }

    /// The points, in the order in which they were given.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.points
    }

    /// The mean of the points, if there are any.
    pub fn centroid(&self) -> Option<[f64; 3]> {
        // The sum is taken relative to the first point, so that a georeferenced cloud keeps its precision.
        let first = self.points.first()?;
        let count = self.points.len() as f64;
        let offset = |axis: usize| self.points.iter().map(|point| point[axis] - first[axis]).sum::<f64>() / count;
        Some([0, 1, 2].map(|axis| first[axis] + offset(axis)))
    }

    /// The lowest and the highest corner of the box around the points, if there are any.
    pub fn bounds(&self) -> Option<[[f64; 3]; 2]> {
        let first = *self.points.first()?;
        Some([f64::min, f64::max].map(|pick| {
            self.points.iter().fold(first, |corner, point| [0, 1, 2].map(|axis| pick(corner[axis], point[axis])))
        }))
    }
}

impl std::fmt::Debug for Cloud {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Cloud({} points)", self.points.len())
    }
}

/// Rejects a position that lies beyond [`limits::COORDINATE`], or is not a number.
pub fn check_position(name: &str, position: [f64; 3]) -> Result<(), InvalidInput> {
    for metres in position {
        InvalidInput::check(name, metres, -limits::COORDINATE..=limits::COORDINATE)?;
    }
    Ok(())
}
