//! What a TIFF's tags say, and which TIFFs can be maps.

mod chunks;

use std::collections::HashSet;

use image::metadata::Orientation;
use tiff::decoder::Limits;
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use self::chunks::Chunks;
use super::{Channels, IN_MEMORY_LIMIT, Purpose, Raster, Samples, damaged};
use crate::error::{Fault, excerpt};
use crate::input::{Input, Seekable};

type Decoder = tiff::decoder::Decoder<Box<dyn Seekable>>;

// Values of tags, from the TIFF 6.0 specification.
const WHITE_IS_ZERO: u32 = 0;
const PALETTE: u32 = 3;
const HORIZONTAL_PREDICTOR: u32 = 2;
const SIGNED: u16 = 2;
const UNSIGNED: u16 = 1;
const ALPHA: [u16; 2] = [1, 2];
const MASK_SUBFILE: u32 = 4;

pub(super) fn decode(input: Input, purpose: Purpose) -> Result<Raster, Fault> {
    let mut limits = Limits::default();
    // A large map may be one strip. The limits on tags stay, since those are allocated on the header's word.
    limits.intermediate_buffer_size = usize::MAX;
    let mut decoder = Decoder::new(input.into_seekable(IN_MEMORY_LIMIT)?)?.with_limits(limits);
    let (width, height) = decoder.dimensions()?;
    let (width, height) = (width as usize, height as usize);
    purpose.check_size(width, height)?;
    check_unsigned(&mut decoder)?;
    check_north_up(&mut decoder)?;
    check_no_mask_image(&mut decoder)?;
    let chunks = Chunks::locate(&mut decoder)?;

    let colour = colour_type(&mut decoder)?;
    let channels = channels(&mut decoder, colour)?;
    let mut samples = Samples::zeroed(width * height * channels as usize, colour.bit_depth() == 16)?;
    chunks.assemble(&mut decoder, colour, channels, samples.bytes_mut())?;
    let orientation = decoder.find_tag_unsigned(Tag::Orientation)?.and_then(Orientation::from_exif);
    let orientation = orientation.unwrap_or(Orientation::NoTransforms);
    Ok(Raster { width, height, channels, samples, no_data: no_data(&mut decoder, colour)?, orientation })
}

fn tag_is(decoder: &mut Decoder, tag: Tag, value: u32) -> Result<bool, Fault> {
    Ok(decoder.find_tag_unsigned(tag)? == Some(value))
}

fn check_unsigned(decoder: &mut Decoder) -> Result<(), Fault> {
    let kind = match decoder.find_tag_unsigned_vec(Tag::SampleFormat)?.unwrap_or_default().first() {
        None | Some(&UNSIGNED) => return Ok(()),
        Some(&SIGNED) => "signed",
        Some(_) => "floating-point",
    };
    Err(Fault::new(format!(
        "holds {kind} values, but a map or a photo is a picture in unsigned 8 or 16 bits; \
         if these are brightness and not heights, convert them with `gdal_translate -ot Byte -scale`"
    )))
}

/// Georeferencing is not read, but an image that it turns or mirrors would give wrong headings.
fn check_north_up(decoder: &mut Decoder) -> Result<(), Fault> {
    let mut numbers = |tag| decoder.find_tag(tag)?.map(|value| value.into_f64_vec()).transpose();
    let north_up =
        match (numbers(Tag::ModelTransformationTag)?.as_deref(), numbers(Tag::ModelPixelScaleTag)?.as_deref()) {
            (Some(&[east_by_column, east_by_row, _, _, north_by_column, north_by_row, ..]), _) => {
                east_by_row.abs().max(north_by_column.abs()) < 1e-6 * east_by_column.min(-north_by_row)
            }
            (_, Some(&[east_by_column, south_by_row, ..])) => east_by_column >= 0.0 && south_by_row >= 0.0,
            _ => true,
        };
    if north_up {
        return Ok(());
    }
    Err(Fault::new("its georeferencing is rotated or mirrored; resample it north-up with `gdalwarp`"))
}

/// The decoder cannot read GDAL's internal masks, and without one its unknown ground would pass for black.
fn check_no_mask_image(decoder: &mut Decoder) -> Result<(), Fault> {
    let mut seen = HashSet::new();
    let mut next = decoder.ifd_pointer();
    while let Some(pointer) = next.filter(|pointer| seen.insert(pointer.0)) {
        let directory = decoder.read_directory(pointer)?;
        let kind = decoder.read_directory_tags(&directory).find_tag_unsigned::<u32>(Tag::NewSubfileType)?;
        if kind.is_some_and(|kind| kind & MASK_SUBFILE != 0) {
            return Err(Fault::new("has an internal mask, which is not read; make it alpha with `gdalwarp -dstalpha`"));
        }
        next = directory.next();
    }
    Ok(())
}

fn colour_type(decoder: &mut Decoder) -> Result<ColorType, Fault> {
    if tag_is(decoder, Tag::PhotometricInterpretation, PALETTE)? {
        return Err(Fault::new("has a colour palette; expand it with `gdal_translate -expand rgb`, or save it as PNG"));
    }
    let colour = decoder.colortype()?;
    match colour.bit_depth() {
        8 | 16 => Ok(colour),
        bits => Err(Fault::new(format!(
            "has {bits}-bit samples, and a map has 8 or 16; convert it with `gdal_translate -ot Byte -scale`"
        ))),
    }
}

/// The leading channels of `colour` that the map is made from.
fn channels(decoder: &mut Decoder, colour: ColorType) -> Result<Channels, Fault> {
    let extra = decoder.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?.unwrap_or_default();
    let ends_in_alpha = extra.last().is_some_and(|kind| ALPHA.contains(kind));
    let bands = decoder.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1);
    // The decoder drops bands beyond the colours: an alpha among them is lost, and its predictor goes out of step.
    let drops_bands_safely =
        bands == colour.num_samples() || !(tag_is(decoder, Tag::Predictor, HORIZONTAL_PREDICTOR)? || ends_in_alpha);
    match (colour, bands, ends_in_alpha) {
        (ColorType::Gray(_) | ColorType::YCbCr(_), _, false) if drops_bands_safely => Ok(Channels::Grey),
        (ColorType::RGB(_), ..) if drops_bands_safely => Ok(Channels::Rgb),
        (ColorType::RGBA(_), ..) if drops_bands_safely => Ok(Channels::Rgba),
        (ColorType::Multiband { .. }, 2, true) => Ok(Channels::GreyAlpha),
        // GDAL does not mark 16-bit colour as RGB unless it is asked to.
        (ColorType::Multiband { .. }, 3, false) => Ok(Channels::Rgb),
        (ColorType::Multiband { .. }, 4, true) => Ok(Channels::Rgba),
        _ => Err(Fault::new(format!(
            "has {bands} bands that are not just grey or RGB, with or without alpha; \
             save it as RGB, or pick a band with `gdal_translate -b 1`"
        ))),
    }
}

/// GDAL's no-data value as it appears after decoding, if a pixel can have it.
fn no_data(decoder: &mut Decoder, colour: ColorType) -> Result<Option<u16>, Fault> {
    let Some(text) = decoder.find_tag(Tag::GdalNodata)?.map(|value| value.into_string()).transpose()? else {
        return Ok(None);
    };
    let value: f64 = text
        .trim()
        .parse()
        .map_err(|_| Fault::new(format!("its no-data value, {}, is not a number", excerpt(&text))))?;
    let white = u16::MAX >> (16 - colour.bit_depth());
    if value.fract() != 0.0 || !(0.0..=f64::from(white)).contains(&value) {
        return Ok(None);
    }
    let inverted = tag_is(decoder, Tag::PhotometricInterpretation, WHITE_IS_ZERO)?;
    Ok(Some(if inverted { white - value as u16 } else { value as u16 }))
}

impl From<TiffError> for Fault {
    fn from(cause: TiffError) -> Self {
        match cause {
            TiffError::UnsupportedError(cause) => Self::new(format!(
                "this kind of TIFF is not read ({cause}); \
                 save it as PNG, or rewrite it with `gdal_translate -co COMPRESS=DEFLATE`"
            )),
            cause => damaged("TIFF", cause),
        }
    }
}
