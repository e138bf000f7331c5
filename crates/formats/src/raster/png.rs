//! Decodes PNG files into raw samples, and encodes grey images, palette images and maps as PNG.

use png::{BitDepth, ColorType, Compression, Decoder, DecodingError, Encoder, Transformations};
use viewcast_core::{GreyImage, Map};

use super::{Channels, MAX_IN_MEMORY_BYTES, Purpose, Raster, Samples, damaged, exif_orientation};
use crate::decompression;
use crate::error::ReadError;
use crate::input::Input;

pub(super) fn decode(input: Input, purpose: Purpose) -> Result<Raster, ReadError> {
    let (input, length) = input.into_seekable(MAX_IN_MEMORY_BYTES)?;
    let mut decoder = Decoder::new(input);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info()?;
    let width = header.width as usize;
    let height = header.height as usize;
    purpose.check_size(width, height)?;

    // GDAL stores a grey image's no-data value in the tRNS (transparency) chunk, so plain grey is left as it is. For
    // other images, tRNS is expanded to alpha, a palette to colours, and fewer than 8 bits to 8.
    let is_plain_grey = header.color_type == ColorType::Grayscale && header.bit_depth as u8 >= 8;
    decoder.set_transformations(if is_plain_grey { Transformations::IDENTITY } else { Transformations::EXPAND });

    let mut reader = decoder.read_info()?;
    let (colour, depth) = reader.output_color_type();
    let channels = match colour {
        ColorType::Grayscale => Channels::Grey,
        ColorType::GrayscaleAlpha => Channels::GreyAlpha,
        ColorType::Rgb | ColorType::Indexed => Channels::Rgb,
        ColorType::Rgba => Channels::Rgba,
    };

    decompression::check_ratio(length, (width * height * channels as usize * depth as usize / 8) as u64)?;
    let mut samples = Samples::zeroed(width * height * channels as usize, depth == BitDepth::Sixteen)?;
    let frame = reader.next_frame(samples.bytes_mut())?;
    if (frame.width as usize, frame.height as usize) != (width, height) {
        return Err(damaged("PNG", "its first frame does not fill it"));
    }

    reader.finish()?;
    if let Samples::Sixteen(samples) = &mut samples {
        for sample in samples.iter_mut() {
            *sample = u16::from_be(*sample);
        }
    }
    let orientation = exif_orientation(reader.info().exif_metadata.as_deref());
    let transparent = reader.info().trns.as_deref().filter(|_| is_plain_grey);
    let no_data = transparent.map(|bytes| bytes.iter().take(2).fold(0, |value, &byte| value << 8 | u16::from(byte)));
    Ok(Raster { orientation, no_data, ..Raster::new([width, height], channels, samples) })
}

impl From<DecodingError> for ReadError {
    fn from(cause: DecodingError) -> Self {
        damaged("PNG", cause)
    }
}

/// Encodes an 8-bit grey PNG, compressed for speed rather than size.
pub fn encode_png(image: &GreyImage) -> Vec<u8> {
    encode(image, ColorType::Grayscale, image.pixels(), &[])
}

/// Encodes a PNG in which each grey level is an index into a palette of up to 256 colours.
pub fn encode_palette_png(image: &GreyImage, palette: &[[u8; 3]]) -> Vec<u8> {
    encode(image, ColorType::Indexed, image.pixels(), palette.as_flattened())
}

/// Encodes a map as an 8-bit grey PNG with alpha, which is 0 where the ground is unknown.
pub fn encode_map_png(map: &Map) -> Vec<u8> {
    let alpha = |index: usize| if map.mask().is_some_and(|mask| mask.pixels()[index] == 0) { 0 } else { 255 };
    let samples: Vec<u8> =
        map.image().pixels().iter().enumerate().flat_map(|(index, &grey)| [grey, alpha(index)]).collect();
    encode(map.image(), ColorType::GrayscaleAlpha, &samples, &[])
}

fn encode(image: &GreyImage, colour: ColorType, samples: &[u8], palette: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, image.width() as u32, image.height() as u32);
    encoder.set_color(colour);
    encoder.set_compression(Compression::Fast);
    if colour == ColorType::Indexed {
        encoder.set_palette(palette);
        encoder.set_compression(Compression::Balanced);
    }

    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(samples)?;
        writer.finish()
    });
    written.expect("an image within Viewcast's limits fits in a PNG");
    bytes
}
