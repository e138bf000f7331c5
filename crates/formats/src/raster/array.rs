//! Converts NumPy arrays, from a file or from memory, to images, so that an array can be used as a map or a photo.

use viewcast_core::{ColourImage, GreyImage, InvalidInput};

use super::{Channels, Image, Purpose, Raster, Samples, real};
use crate::{error::ReadError, geo::GeoMetadata, input::Input, npy};

/// An array's values in C order. Their type decides which value is white.
#[derive(Clone, Debug)]
pub enum Pixels {
    /// Levels from 0 to 255.
    Eight(Vec<u8>),
    /// Samples of up to 16 bits.
    Sixteen(Vec<u16>),
    /// Values on any scale, with NaN for unknown pixels.
    Real(Vec<f32>),
}

impl Pixels {
    /// Converts the array to grey by the same rules as a map file. Returns the grey levels, a mask that is 0 at unknown
    /// ground, and a note for the user if the contrast was stretched.
    pub fn into_grey(self, shape: &[usize]) -> Result<(GreyImage, Option<GreyImage>, Option<String>), InvalidInput> {
        let read = || {
            let (raster, tone) = self.into_image(shape, Purpose::Map)?.read_as_map(None)?;
            raster.into_grey(tone).map(|(grey, mask)| (grey, mask, tone.note()))
        };
        read().map_err(|error| InvalidInput::new("the map:", error.into_problem()))
    }

    /// Converts the array to colour by the same rules as a photo file.
    pub fn into_colour(self, shape: &[usize]) -> Result<ColourImage, InvalidInput> {
        let image = self.into_image(shape, Purpose::Photo).and_then(Image::into_colour);
        image.map_err(|error| InvalidInput::new("the image:", error.into_problem()))
    }

    fn into_image(self, shape: &[usize], purpose: Purpose) -> Result<Image, ReadError> {
        let (size, channels) = layout(shape).ok_or_else(|| shape_error(shape))?;
        purpose.check_size(size[0], size[1])?;
        let (count, samples) = match self {
            Self::Eight(all) => (all.len(), Samples::Eight(all)),
            Self::Sixteen(all) => (all.len(), Samples::Sixteen(all)),
            Self::Real(all) => {
                (all.len(), Samples::Real(all.into_iter().map(|value| nan_if_fill(value.into())).collect()))
            }
        };
        if count != size[0] * size[1] * channels as usize {
            return Err(ReadError::new(format!("has {count} values, which do not fill the shape {shape:?}")));
        }
        Ok(Image::decoded("NPY", Raster::new(size, channels, samples), Ok(GeoMetadata::default())))
    }
}

pub(super) fn decode(input: Input, purpose: Purpose) -> Result<Raster, ReadError> {
    let mut stream = npy::Stream::open(input)?;
    from_array(&mut stream, purpose)?.ok_or_else(|| shape_error(stream.shape()))
}

/// Returns `None` if the array does not have the shape of an image.
pub(crate) fn from_array(stream: &mut npy::Stream, purpose: Purpose) -> Result<Option<Raster>, ReadError> {
    let Some((size, channels)) = layout(stream.shape()) else { return Ok(None) };
    purpose.check_size(size[0], size[1])?;
    let samples = match stream.unsigned_bytes() {
        Some(1) => Samples::Eight(stream.all(|value| value as u8)?),
        Some(2) => Samples::Sixteen(stream.all(|value| value as u16)?),
        _ => Samples::Real(stream.all(nan_if_fill)?),
    };
    Ok(Some(Raster::new(size, channels, samples)))
}

fn nan_if_fill(value: f64) -> f32 {
    real(npy::unless_fill(value))
}

/// Returns the columns and rows, and the channels, if the shape is an image's.
fn layout(shape: &[usize]) -> Option<([usize; 2], Channels)> {
    match *shape {
        _ if shape.contains(&0) => None,
        [rows, columns] | [rows, columns, 1] => Some(([columns, rows], Channels::Grey)),
        [rows, columns, 3] => Some(([columns, rows], Channels::Rgb)),
        [rows, columns, 4] => Some(([columns, rows], Channels::Rgba)),
        // rasterio gives a single band this shape.
        [1, rows, columns] => Some(([columns, rows], Channels::Grey)),
        _ => None,
    }
}

fn shape_error(shape: &[usize]) -> ReadError {
    ReadError::new(format!("has the shape {shape:?}, but an image is (rows, columns), or has 3 or 4 channels last"))
}
