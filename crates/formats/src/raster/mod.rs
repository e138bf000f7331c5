//! Opens an image file in any supported format (PNG, JPEG, TIFF, PGM, PDS3 or NumPy), and decodes it to grey or colour.
//! The readers of maps, camera frames and photos all use it.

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
    tone::ToneRange,
};
use crate::{elevation::Scaling, error::ReadError, geo::GeoMetadata, input::Input, npy, pds3};

/// The size limit of an image file that has to be held in memory: a JPEG, or anything from a pipe.
pub(crate) const MAX_IN_MEMORY_BYTES: u64 = 4 << 30;

/// A rectangle of an image, as its ranges of columns and of rows.
pub(crate) type Window = [Range<usize>; 2];

/// What an image is read for. A map needs only brightness, and may be far larger than a photo.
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
    pub metadata: Result<GeoMetadata, ReadError>,
    /// Whether the file's tags give its values a unit of length.
    pub has_length_unit: bool,
    purpose: Purpose,
    source: Source,
}

enum Source {
    Decoded(Raster),
    Tiff(Box<Tiff>),
}

/// Names an image's format from the first bytes of its file.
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
    pub fn open(input: Input, file: &Path, purpose: Purpose) -> Result<Self, ReadError> {
        let Some(format) = format(input.head()) else {
            return Err(ReadError::new(match input.head() {
                [] => "is empty",
                _ => "is not a PNG, JPEG, TIFF, PGM, PDS3 or NumPy image; convert it to one of those",
            }));
        };

        let raster = match format {
            "TIFF" => {
                let tiff = Box::new(catch_panics(|| Tiff::open(input))?);
                let has_length_unit = tiff.scaling.as_ref().is_ok_and(Scaling::has_length_unit);
                return Ok(Self {
                    format,
                    metadata: tiff.metadata.clone(),
                    has_length_unit,
                    purpose,
                    source: Source::Tiff(tiff),
                });
            }
            "PDS3" => return pds3::Product::read(input, file, purpose).map(pds3::Product::into_image),
            "PNG" => catch_panics(|| png::decode(input, purpose))?,
            "JPEG" => catch_panics(|| jpeg::decode(input, purpose))?,
            "PNM" => catch_panics(|| pnm::decode(input, purpose))?,
            _ => array::decode(input, purpose)?,
        };
        Ok(Self::decoded(format, raster, Ok(GeoMetadata::default())))
    }

    pub fn decoded(format: &'static str, raster: Raster, metadata: Result<GeoMetadata, ReadError>) -> Self {
        Self { format, metadata, has_length_unit: false, purpose: Purpose::Map, source: Source::Decoded(raster) }
    }

    /// Marks the pixels that the image's sidecar files declare as unknown.
    pub fn apply_sidecars(&mut self, file: &Path) -> Result<(), ReadError> {
        match &mut self.source {
            Source::Tiff(tiff) => tiff.apply_sidecars(file),
            Source::Decoded(raster) if self.format == "JPEG" && raster.mask.is_some() => Ok(()),
            Source::Decoded(raster) => Masking::beside(file, [raster.width, raster.height])?.apply(raster),
        }
    }

    /// Ignores the orientation tag. A georeference refers to the pixels as they are stored, so such an image must not
    /// be rotated.
    pub fn ignore_orientation(&mut self) {
        match &mut self.source {
            Source::Decoded(raster) => raster.orientation = Orientation::NoTransforms,
            Source::Tiff(tiff) => tiff.orientation = Orientation::NoTransforms,
        }
    }

    /// Returns the columns and rows, as a viewer shows the image.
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

    /// Decodes a photo, and chooses its black and white points. Pass a window only if the image [supports
    /// windows](Self::has_windows).
    pub fn read(self, window: Option<&Window>) -> Result<(Raster, ToneRange), ReadError> {
        self.read_with_tone(window, ToneRange::for_photo)
    }

    /// Decodes the image like [`read`](Self::read), but chooses the black and white points by the rules for maps.
    pub fn read_as_map(self, window: Option<&Window>) -> Result<(Raster, ToneRange), ReadError> {
        self.read_with_tone(window, ToneRange::for_map)
    }

    fn read_with_tone(
        self,
        window: Option<&Window>,
        tone_of: impl Fn(&[Raster]) -> Option<ToneRange>,
    ) -> Result<(Raster, ToneRange), ReadError> {
        let (raster, tone) = match self.source {
            Source::Decoded(raster) => (raster, None),
            Source::Tiff(mut tiff) => {
                let whole = tiff.size().map(|side| 0..side);
                let wanted = window.unwrap_or(&whole);
                self.purpose.check_size(wanted[0].len(), wanted[1].len())?;
                catch_panics(|| Ok((tiff.read(wanted)?, window.and_then(|_| tone_of(&tiff.sample_patches())))))?
            }
        };
        let tone = tone.or_else(|| tone_of(std::slice::from_ref(&raster))).unwrap_or(ToneRange::SIXTEEN_BITS);
        Ok((raster, tone))
    }

    /// Returns the grey levels and, if the image can have unknown pixels, a mask that is 0 at those pixels.
    pub fn into_grey(self, depth: &SensorDepth) -> Result<(GreyImage, Option<GreyImage>), ReadError> {
        let (raster, tone) = self.read_with_tone(None, |parts| match parts[0].samples {
            Samples::Sixteen(_) => Some(depth.tone(ToneRange::for_photo(parts))),
            _ => ToneRange::for_photo(parts),
        })?;
        raster.into_grey(tone)
    }

    pub fn into_colour(self) -> Result<ColourImage, ReadError> {
        self.read(None).and_then(|(raster, tone)| raster.to_colour(tone))
    }
}

/// Turns a decoder's panic into an error, since the decoders assert on some inconsistent headers.
pub(crate) fn catch_panics<T>(decode: impl FnOnce() -> Result<T, ReadError>) -> Result<T, ReadError> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged("image", "its header contradicts its data")))
}

fn damaged(format: &str, cause: impl Display) -> ReadError {
    let cause: String = cause.to_string().chars().filter(|letter| !letter.is_control()).take(200).collect();
    let cause = cause.trim().trim_end_matches('.');
    ReadError::new(format!("the {format} is damaged or cut short ({cause}); copy or export it again"))
}

fn exif_orientation(exif: Option<&[u8]>) -> Orientation {
    exif.and_then(Orientation::from_exif_chunk).unwrap_or(Orientation::NoTransforms)
}
