//! Decodes and encodes JPEG images, for maps, photos and reports. It also decodes the JPEG-compressed strips and tiles
//! of a TIFF.

use std::{io::Read, ops::RangeInclusive};

use flate2::read::ZlibDecoder;
use image::ExtendedColorType;
use image::codecs::jpeg::JpegEncoder;
use viewcast_core::{ColourImage, GreyImage};
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;
use zune_jpeg::{JpegDecoder, SampleRatios};

use super::{Channels, MAX_IN_MEMORY_BYTES, Purpose, Raster, Samples, damaged, exif_orientation, zeroed};
use crate::decompression;
use crate::error::ReadError;
use crate::input::Input;

pub(super) fn decode(input: Input, purpose: Purpose) -> Result<Raster, ReadError> {
    let bytes = input.into_bytes(MAX_IN_MEMORY_BYTES)?;
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&bytes), options());
    decoder.decode_headers()?;
    let info = decoder.info().ok_or_else(|| damaged("JPEG", "it gives no size"))?;
    let width = usize::from(info.width);
    let height = usize::from(info.height);
    purpose.check_size(width, height)?;
    decompression::check_ratio(bytes.len() as u64, (width * height) as u64)?;
    if !reaches_end_marker(&bytes) {
        return Err(damaged("JPEG", "it has no end marker"));
    }

    // The Y channel is already Rec. 601 grey, but the decoder's direct grey output scrambles progressive JPEGs with
    // 4:4:0 subsampling.
    let has_usual_sampling = matches!(info.sample_ratio, SampleRatios::None | SampleRatios::H | SampleRatios::HV);
    let (output, channels) = match decoder.input_colorspace() {
        Some(ColorSpace::Luma) => (ColorSpace::Luma, Channels::Grey),
        Some(ColorSpace::YCbCr) if has_usual_sampling && purpose == Purpose::Map => (ColorSpace::Luma, Channels::Grey),
        _ => (ColorSpace::RGB, Channels::Rgb),
    };

    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&bytes), options().jpeg_set_out_colorspace(output));
    let mut samples = Samples::zeroed(width * height * channels as usize, false)?;
    decoder.decode_into(samples.bytes_mut())?;
    let orientation = exif_orientation(decoder.exif().map(Vec::as_slice));
    let mask = appended_mask(&bytes, width * height);
    Ok(Raster { orientation, mask, ..Raster::new([width, height], channels, samples) })
}

/// Reads the mask that GDAL appends after the end marker: one bit a pixel in zlib, and then the length of the JPEG
/// itself.
fn appended_mask(bytes: &[u8], pixels: usize) -> Option<Vec<u8>> {
    let (rest, length) = bytes.split_last_chunk()?;
    let (_, packed) =
        rest.split_at_checked(u32::from_le_bytes(*length) as usize).filter(|(jpeg, _)| jpeg.ends_with(b"\xff\xd9"))?;
    let mut bits = vec![0; pixels.div_ceil(8)];
    ZlibDecoder::new(packed).read_exact(&mut bits).ok()?;
    Some((0..pixels).map(|index| 255 * (bits[index / 8] >> (index % 8) & 1)).collect())
}

/// Decodes a TIFF's strip or tile in its stored colour space. It must have the size that the TIFF expects.
pub(super) fn decode_block(bytes: &[u8], row_bytes: usize, rows: RangeInclusive<usize>) -> Result<Vec<u8>, ReadError> {
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options());
    decoder.decode_headers()?;
    match (decoder.dimensions(), decoder.input_colorspace()) {
        (Some((width, height)), Some(stored))
            if width * stored.num_components() == row_bytes && rows.contains(&height) =>
        {
            decoder.set_options(options().jpeg_set_out_colorspace(stored));
            let mut samples = zeroed(row_bytes * height)?;
            decoder.decode_into(&mut samples)?;
            Ok(samples)
        }
        _ => Err(damaged("TIFF", "one of its JPEG blocks has the wrong size")),
    }
}

/// Returns strict decoder options, since otherwise unreadable data is silently filled with grey. The callers check the
/// image size.
fn options() -> DecoderOptions {
    DecoderOptions::default().set_strict_mode(true).set_max_width(usize::MAX).set_max_height(usize::MAX)
}

/// Checks for truncation, since even a strict decoder misses a cut in the last row of blocks. Segments are skipped
/// whole, because a thumbnail inside one has an end marker of its own.
fn reaches_end_marker(mut rest: &[u8]) -> bool {
    loop {
        let step = match *rest {
            [] => return false,
            [0xff, 0xd9, ..] => return true,
            [0xff, 0xc0..=0xcf | 0xda..=0xfe, high, low, ..] => 2 + usize::from(u16::from_be_bytes([high, low])),
            _ => 1,
        };
        rest = rest.get(step..).unwrap_or_default();
    }
}

impl From<DecodeErrors> for ReadError {
    fn from(cause: DecodeErrors) -> Self {
        damaged("JPEG", cause)
    }
}

/// Encodes a grey JPEG. `quality` is clamped to 1..=100.
///
/// # Panics
/// If a side is longer than the format's 65,535 pixels.
pub fn encode_jpeg(image: &GreyImage, quality: u8) -> Vec<u8> {
    encode(image.pixels(), [image.width(), image.height()], ExtendedColorType::L8, quality)
}

/// Encodes a colour JPEG. `quality` is clamped to 1..=100.
///
/// # Panics
/// As [`encode_jpeg`] does.
pub fn encode_colour_jpeg(image: &ColourImage, quality: u8) -> Vec<u8> {
    encode(image.pixels().as_flattened(), [image.width(), image.height()], ExtendedColorType::Rgb8, quality)
}

fn encode(samples: &[u8], [width, height]: [usize; 2], colour: ExtendedColorType, quality: u8) -> Vec<u8> {
    let mut bytes = Vec::new();
    JpegEncoder::new_with_quality(&mut bytes, quality.clamp(1, 100))
        .encode(samples, width as u32, height as u32, colour)
        .expect("a JPEG's sides are at most 65,535 pixels");
    bytes
}
