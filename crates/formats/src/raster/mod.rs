//! Image files.

mod array;
mod colour;
mod grey;
mod jpeg;
mod masking;
mod png;
mod pnm;
mod samples;
mod tiff;
mod tone;

use std::{
    fmt::Display,
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
};

use image::metadata::Orientation;
use viewcast_core::{ColourImage, GreyImage, InvalidInput, Map, limits};

use self::samples::real;
pub use self::{
    array::Pixels,
    jpeg::{encode_colour_jpeg, encode_jpeg},
    png::{encode_map_png, encode_palette_png, encode_png},
    samples::Statistics,
    tiff::{encode_geotiff, encode_map_geotiff},
    tone::SensorDepth,
};
pub(crate) use self::{
    array::from_array,
    masking::Masking,
    samples::{Channels, Raster, Samples, zeroed},
    tiff::Tiff,
    tone::Tone,
};
use crate::{elevation::Scaling, error::Fault, geo::Claim, input::Input, npy, pds3};

/// Bytes in an image file that has to be held in memory: a JPEG, or anything from a pipe.
pub(crate) const IN_MEMORY_LIMIT: u64 = 4 << 30;

/// Columns and rows.
pub(crate) type Window = [Range<usize>; 2];

/// A map needs only brightness, and may be far larger than a photo.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Map,
    Photo,
}

impl Purpose {
    pub(crate) fn check_size(self, width: usize, height: usize) -> Result<(), InvalidInput> {
        if self == Self::Photo {
            InvalidInput::check("the image's longer side", width.max(height) as f64, 1.0..=limits::CAMERA_SIDE as f64)?;
        }
        Map::check_size(width, height)
    }
}

/// An image file that has been opened.
pub(crate) struct Image {
    pub format: &'static str,
    pub claim: Result<Claim, Fault>,
    /// Whether its tags give its values a unit of length.
    pub is_of_lengths: bool,
    purpose: Purpose,
    source: Source,
}

enum Source {
    Decoded(Raster),
    Tiff(Box<Tiff>),
}

pub(crate) fn format(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [0x89, b'P', b'N', b'G', ..] => "PNG",
        [0xff, 0xd8, 0xff, ..] => "JPEG",
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => "TIFF",
        [b'P', b'1'..=b'6', b' ' | b'\t' | b'\n' | b'\r', ..] => "PNM",
        _ if head.starts_with(npy::MAGIC) => "NPY",
        _ if pds3::is_label(head) => "PDS3",
        _ => return None,
    })
}

impl Image {
    pub fn open(input: Input, file: &Path, purpose: Purpose) -> Result<Self, Fault> {
        let Some(format) = format(input.head()) else {
            return Err(Fault::new(match input.head() {
                [] => "is empty",
                _ => "is not a PNG, JPEG, TIFF, PGM, PDS3 or NumPy image; convert it to one of those",
            }));
        };
        let raster = match format {
            "TIFF" => {
                let tiff = Box::new(guarded(|| Tiff::open(input))?);
                let is_of_lengths = tiff.scaling.as_ref().is_ok_and(Scaling::is_of_lengths);
                return Ok(Self {
                    format,
                    claim: tiff.claim.clone(),
                    is_of_lengths,
                    purpose,
                    source: Source::Tiff(tiff),
                });
            }
            "PDS3" => return pds3::Product::read(input, file, purpose).map(pds3::Product::into_image),
            "PNG" => guarded(|| png::decode(input, purpose))?,
            "JPEG" => guarded(|| jpeg::decode(input, purpose))?,
            "PNM" => guarded(|| pnm::decode(input, purpose))?,
            _ => array::decode(input, purpose)?,
        };
        Ok(Self::decoded(format, raster, Ok(Claim::default())))
    }

    pub fn decoded(format: &'static str, raster: Raster, claim: Result<Claim, Fault>) -> Self {
        Self { format, claim, is_of_lengths: false, purpose: Purpose::Map, source: Source::Decoded(raster) }
    }

    /// Takes in the unknown pixels that the files beside it declare.
    pub fn apply_sidecars(&mut self, file: &Path) -> Result<(), Fault> {
        match &mut self.source {
            Source::Tiff(tiff) => tiff.apply_sidecars(file),
            Source::Decoded(raster) if self.format == "JPEG" && raster.mask.is_some() => Ok(()),
            Source::Decoded(raster) => Masking::beside(file, [raster.width, raster.height])?.apply(raster),
        }
    }

    /// For an image that its files place, since a georeference is of the pixels as they are stored.
    pub fn ignore_orientation(&mut self) {
        match &mut self.source {
            Source::Decoded(raster) => raster.orientation = Orientation::NoTransforms,
            Source::Tiff(tiff) => tiff.orientation = Orientation::NoTransforms,
        }
    }

    /// Columns and rows, as a viewer shows it.
    pub fn size(&self) -> [usize; 2] {
        use Orientation::*;
        let ([width, height], orientation) = match &self.source {
            Source::Decoded(raster) => ([raster.width, raster.height], raster.orientation),
            Source::Tiff(tiff) => (tiff.size(), tiff.orientation),
        };
        if matches!(orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH) {
            [height, width]
        } else {
            [width, height]
        }
    }

    /// Whether a part can be read without the rest.
    pub fn has_windows(&self) -> bool {
        matches!(&self.source, Source::Tiff(tiff) if tiff.orientation == Orientation::NoTransforms)
    }

    pub fn unused_bands(&self) -> usize {
        if let Source::Tiff(tiff) = &self.source { tiff.unused_bands() } else { 0 }
    }

    /// The pixels, with what is black and white among them. A window is for an image that has them.
    pub fn read(self, window: Option<&Window>) -> Result<(Raster, Tone), Fault> {
        self.read_toned(window, Tone::of_photo)
    }

    /// The same, for the ground that views are rendered of.
    pub fn read_as_map(self, window: Option<&Window>) -> Result<(Raster, Tone), Fault> {
        self.read_toned(window, Tone::of_map)
    }

    fn read_toned(
        self,
        window: Option<&Window>,
        tone_of: impl Fn(&[Raster]) -> Option<Tone>,
    ) -> Result<(Raster, Tone), Fault> {
        let (raster, tone) = match self.source {
            Source::Decoded(raster) => (raster, None),
            Source::Tiff(mut tiff) => {
                let whole = tiff.size().map(|side| 0..side);
                let wanted = window.unwrap_or(&whole);
                self.purpose.check_size(wanted[0].len(), wanted[1].len())?;
                guarded(|| Ok((tiff.read(wanted)?, window.and_then(|_| tone_of(&tiff.samples())))))?
            }
        };
        let tone = tone.or_else(|| tone_of(std::slice::from_ref(&raster))).unwrap_or(Tone::SIXTEEN_BITS);
        Ok((raster, tone))
    }

    /// Its brightness and, if it can have unknown pixels, a mask that is 0 at those.
    pub fn into_grey(self, depth: &SensorDepth) -> Result<(GreyImage, Option<GreyImage>), Fault> {
        let (raster, tone) = self.read_toned(None, |parts| match parts[0].samples {
            Samples::Sixteen(_) => Some(depth.tone(Tone::of_photo(parts))),
            _ => Tone::of_photo(parts),
        })?;
        raster.into_grey(tone)
    }

    pub fn into_colour(self) -> Result<ColourImage, Fault> {
        self.read(None).and_then(|(raster, tone)| raster.to_colour(tone))
    }
}

/// The decoders assert on some inconsistent headers, which is the file's fault.
pub(crate) fn guarded<T>(decode: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged("image", "its header contradicts its data")))
}

fn damaged(format: &str, cause: impl Display) -> Fault {
    let cause: String = cause.to_string().chars().filter(|it| !it.is_control()).take(200).collect();
    let cause = cause.trim().trim_end_matches('.');
    Fault::new(format!("the {format} is damaged or cut short ({cause}); copy or export it again"))
}

fn exif_orientation(exif: Option<&[u8]>) -> Orientation {
    exif.and_then(Orientation::from_exif_chunk).unwrap_or(Orientation::NoTransforms)
}
