//! NumPy arrays as images, from a file or from memory.

use viewcast_core::{ColourImage, GreyImage, InvalidInput};

use super::{Channels, Image, Purpose, Raster, Samples, real};
use crate::{error::Fault, geo::Claim, input::Input, npy};

/// An array's values in C order. Their type says what is white.
#[derive(Clone, Debug)]
pub enum Pixels {
    /// From 0 to 255.
    Eight(Vec<u8>),
    /// Of up to 16 bits.
    Sixteen(Vec<u16>),
    /// On any scale, with NaN for what is unknown.
    Real(Vec<f32>),
}

impl Pixels {
    /// What a map's file of this array would give: its brightness, a mask that is 0 at unknown ground, and a note.
    pub fn into_grey(self, shape: &[usize]) -> Result<(GreyImage, Option<GreyImage>, Option<String>), InvalidInput> {
        let read = || {
            let (raster, tone) = self.into_image(shape, Purpose::Map)?.read_as_map(None)?;
            raster.into_grey(tone).map(|(grey, mask)| (grey, mask, tone.remark()))
        };
        read().map_err(|fault| InvalidInput::new("the map:", fault.into_problem()))
    }

    /// What a photo's file of this array would give.
    pub fn into_colour(self, shape: &[usize]) -> Result<ColourImage, InvalidInput> {
        let image = self.into_image(shape, Purpose::Photo).and_then(Image::into_colour);
        image.map_err(|fault| InvalidInput::new("the image:", fault.into_problem()))
    }

    fn into_image(self, shape: &[usize], purpose: Purpose) -> Result<Image, Fault> {
        let (size, channels) = layout(shape).ok_or_else(|| no_image(shape))?;
        purpose.check_size(size[0], size[1])?;
        let (count, samples) = match self {
            Self::Eight(all) => (all.len(), Samples::Eight(all)),
            Self::Sixteen(all) => (all.len(), Samples::Sixteen(all)),
            Self::Real(all) => (all.len(), Samples::Real(all.into_iter().map(|it| known(it.into())).collect())),
        };
        if count != size[0] * size[1] * channels as usize {
            return Err(Fault::new(format!("has {count} values, which do not fill the shape {shape:?}")));
        }
        Ok(Image::decoded("NPY", Raster::new(size, channels, samples), Ok(Claim::default())))
    }
}

pub(super) fn decode(input: Input, purpose: Purpose) -> Result<Raster, Fault> {
    let mut stream = npy::Stream::open(input)?;
    from_array(&mut stream, purpose)?.ok_or_else(|| no_image(stream.shape()))
}

/// `None` if it has not the shape of an image.
pub(crate) fn from_array(stream: &mut npy::Stream, purpose: Purpose) -> Result<Option<Raster>, Fault> {
    let Some((size, channels)) = layout(stream.shape()) else { return Ok(None) };
    purpose.check_size(size[0], size[1])?;
    let samples = match stream.unsigned_bytes() {
        Some(1) => Samples::Eight(stream.all(|value| value as u8)?),
        Some(2) => Samples::Sixteen(stream.all(|value| value as u16)?),
        _ => Samples::Real(stream.all(known)?),
    };
    Ok(Some(Raster::new(size, channels, samples)))
}

fn known(value: f64) -> f32 {
    real(npy::unless_fill(value))
}

/// Columns and rows, and the channels.
fn layout(shape: &[usize]) -> Option<([usize; 2], Channels)> {
    match *shape {
        _ if shape.contains(&0) => None,
        [rows, columns] | [rows, columns, 1] => Some(([columns, rows], Channels::Grey)),
        [rows, columns, 3] => Some(([columns, rows], Channels::Rgb)),
        [rows, columns, 4] => Some(([columns, rows], Channels::Rgba)),
        // As rasterio gives one band.
        [1, rows, columns] => Some(([columns, rows], Channels::Grey)),
        _ => None,
    }
}

fn no_image(shape: &[usize]) -> Fault {
    Fault::new(format!("has the shape {shape:?}, but an image is (rows, columns), or has 3 or 4 channels last"))
}
