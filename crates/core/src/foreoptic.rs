//! Describes a spectrometer's foreoptic: the lens that collects light from a narrow cone, and its mounting beside the
//! left camera. It is used to aim the spectrometer at a rock.

use crate::InvalidInput;

/// A spectrometer's lens, which is fixed to the left camera and collects light from a cone. The default is the Zoë
/// rover's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Foreoptic {
    /// Metres from the left camera: to its right, down and forward.
    pub offset: [f64; 3],
    /// The angles of its axis to the right of the camera's axis and below it, in radians.
    pub boresight: [f64; 2],
    /// The cone's full angle, in radians.
    pub field_of_view: f64,
    /// The maximum distance along the ground at which its spectra are usable, in metres.
    pub range: f64,
}

impl Default for Foreoptic {
    fn default() -> Self {
        Self { offset: [0.12, 0.03, 0.0], boresight: [0.0; 2], field_of_view: 1f64.to_radians(), range: 5.0 }
    }
}

impl Foreoptic {
    /// Returns an error for the first value that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        for metres in self.offset {
            InvalidInput::check("offset", metres, -1.0..=1.0)?;
        }
        for angle in self.boresight {
            InvalidInput::check("boresight", angle.to_degrees(), -10.0..=10.0)?;
        }
        InvalidInput::check("cone", self.field_of_view.to_degrees(), 0.01..=10.0)?;
        InvalidInput::check("range", self.range, 0.1..=100.0)
    }

    /// The point of its axis that lies `depth` metres ahead of the left camera, in that camera's frame.
    #[doc(hidden)]
    pub fn axis_at(&self, depth: f64) -> [f64; 3] {
        let lateral = |axis: usize| self.offset[axis] + (depth - self.offset[2]) * self.boresight[axis].tan();
        [lateral(0), lateral(1), depth]
    }
}
