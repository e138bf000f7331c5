//! NumPy arrays as images.

use super::{Channels, Purpose, Raster, Samples, real};
use crate::{error::Fault, input::Input, npy};

pub(super) fn decode(input: Input, purpose: Purpose) -> Result<Raster, Fault> {
    let mut stream = npy::Stream::open(input)?;
    let shape = stream.shape().to_vec();
    from_array(&mut stream, purpose)?.ok_or_else(|| {
        Fault::new(format!("has the shape {shape:?}, but an image is (rows, columns), or has 3 or 4 channels last"))
    })
}

/// `None` if it has not the shape of an image.
pub(crate) fn from_array(stream: &mut npy::Stream, purpose: Purpose) -> Result<Option<Raster>, Fault> {
    let (size, channels) = match *stream.shape() {
        ref shape if shape.contains(&0) => return Ok(None),
        [rows, columns] | [rows, columns, 1] => ([columns, rows], Channels::Grey),
        [rows, columns, 3] => ([columns, rows], Channels::Rgb),
        [rows, columns, 4] => ([columns, rows], Channels::Rgba),
        // As rasterio gives one band.
        [1, rows, columns] => ([columns, rows], Channels::Grey),
        _ => return Ok(None),
    };
    purpose.check_size(size[0], size[1])?;
    let samples = match stream.unsigned_bytes() {
        Some(1) => Samples::Eight(stream.all(|value| value as u8)?),
        Some(2) => Samples::Sixteen(stream.all(|value| value as u16)?),
        _ => Samples::Real(stream.all(|value| real(npy::unless_fill(value)))?),
    };
    Ok(Some(Raster::new(size, channels, samples)))
}
