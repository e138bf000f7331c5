//! Image files.

mod colour;
mod grey;
mod jpeg;
mod png;
mod tiff;

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use image::metadata::Orientation;
use viewcast_core::{ColourImage, GreyImage, InvalidInput, Map, limits};

pub use self::jpeg::{encode_colour_jpeg, encode_jpeg};
pub use self::png::{encode_map_png, encode_palette_png, encode_png};
use crate::error::Fault;
use crate::input::Input;

/// Bytes in an image file that has to be held in memory: a JPEG, or anything from a pipe.
const IN_MEMORY_LIMIT: u64 = 4 << 30;

/// An image as its file stores it, row by row with the channels of a pixel together.
struct Raster {
    width: usize,
    height: usize,
    channels: Channels,
    samples: Samples,
    /// A pixel is unknown if all of its colour channels have this value.
    no_data: Option<u16>,
    orientation: Orientation,
}

#[derive(Clone, Copy, PartialEq)]
enum Channels {
    Grey = 1,
    GreyAlpha = 2,
    Rgb = 3,
    Rgba = 4,
}

/// A map needs only brightness, and may be far larger than a photo.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Map,
    Photo,
}

impl Purpose {
    fn check_size(self, width: usize, height: usize) -> Result<(), InvalidInput> {
        if self == Self::Photo {
            InvalidInput::check("the image's longer side", width.max(height) as f64, 1.0..=limits::CAMERA_SIDE as f64)?;
        }
        Map::check_size(width, height)
    }
}

enum Samples {
    Eight(Vec<u8>),
    Sixteen(Vec<u16>),
}

impl Samples {
    /// Fails, where `vec!` would abort, if a header asks for more memory than there is.
    fn zeroed(count: usize, sixteen_bits: bool) -> Result<Self, Fault> {
        let samples = match sixteen_bits {
            true => bytemuck::try_zeroed_vec(count).map(Self::Sixteen),
            false => bytemuck::try_zeroed_vec(count).map(Self::Eight),
        };
        samples.map_err(|()| Fault::new("the image does not fit in memory; crop it, or save it as 8-bit grey"))
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Eight(samples) => samples,
            Self::Sixteen(samples) => bytemuck::cast_slice_mut(samples),
        }
    }
}

/// An image's brightness and, if it can have unknown pixels, a mask that is 0 at those.
pub(crate) fn read(input: Input) -> Result<(GreyImage, Option<GreyImage>), Fault> {
    grey::convert(decode(input, Purpose::Map)?)
}

pub(crate) fn read_colour(input: Input) -> Result<ColourImage, Fault> {
    colour::convert(decode(input, Purpose::Photo)?)
}

pub(crate) fn is_jpeg(head: &[u8]) -> bool {
    head.starts_with(&[0xff, 0xd8, 0xff])
}

fn decode(input: Input, purpose: Purpose) -> Result<Raster, Fault> {
    let decode = match input.head() {
        [0x89, b'P', b'N', b'G', ..] => png::decode,
        head if is_jpeg(head) => jpeg::decode,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => tiff::decode,
        [] => return Err(Fault::new("is empty")),
        head if crate::pds3::is_label(head) => {
            return Err(Fault::new("is a PDS3 product, not a map; `viewcast mosaic` makes a map of rover frames"));
        }
        _ => return Err(Fault::new("is not a PNG, JPEG or TIFF image; convert it to one of those")),
    };
    // The decoders assert on some inconsistent headers, which is the file's fault.
    catch_unwind(AssertUnwindSafe(|| decode(input, purpose)))
        .unwrap_or_else(|_| Err(damaged("image", "its header contradicts its data")))
}

fn damaged(format: &str, cause: impl Display) -> Fault {
    let cause = cause.to_string();
    let cause = cause.trim().trim_end_matches('.');
    Fault::new(format!("the {format} is damaged or cut short ({cause}); copy or export it again"))
}

fn exif_orientation(exif: Option<&[u8]>) -> Orientation {
    exif.and_then(Orientation::from_exif_chunk).unwrap_or(Orientation::NoTransforms)
}
