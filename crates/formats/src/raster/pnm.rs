//! Decodes the Netpbm image formats PGM, PPM and PBM. ROS stores its maps as PGM.

use image::{ColorType, ImageDecoder, codecs::pnm::PnmDecoder};

use super::{Channels, MAX_IN_MEMORY_BYTES, Purpose, Raster, Samples, damaged};
use crate::{error::ReadError, input::Input};

pub(super) fn decode(input: Input, purpose: Purpose) -> Result<Raster, ReadError> {
    let bytes = input.into_bytes(MAX_IN_MEMORY_BYTES)?;
    let decoder = PnmDecoder::new(&bytes[..]).map_err(|cause| damaged("PGM", cause))?;
    let (width, height) = decoder.dimensions();
    let [width, height] = [width, height].map(|side| side as usize);
    let colour = decoder.color_type();
    purpose.check_size(width, height)?;

    let channels = if colour.has_color() { Channels::Rgb } else { Channels::Grey };
    // Only a bitmap has more than one pixel in a byte.
    if width * height == 0 || width * height / if bytes[1] == b'4' { 8 } else { 1 } > bytes.len() {
        return Err(damaged("PGM", format!("it does not hold {width} x {height} pixels")));
    }
    let is_sixteen_bit = matches!(colour, ColorType::L16 | ColorType::Rgb16);
    let mut samples = Samples::zeroed(width * height * channels as usize, is_sixteen_bit)?;
    decoder.read_image(samples.bytes_mut()).map_err(|cause| damaged("PGM", cause))?;
    Ok(Raster::new([width, height], channels, samples))
}
