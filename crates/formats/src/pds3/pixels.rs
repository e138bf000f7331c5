//! Decodes the pixels of an image from NASA's Planetary Data System (PDS3). The IMAGE object in the file's text header
//! (its label) gives their type, layout and no-data values.

use viewcast_core::{InvalidInput, limits};

use super::label::{Block, Label};
use crate::{
    error::ReadError,
    raster::{Channels, Purpose, Raster, Samples},
    scalar::{NumberKind, Scalar, unsigned_integer},
};

/// The keys of values that mark a pixel as unknown.
pub(super) const NO_DATA_KEYS: [&str; 5] = ["MISSING_CONSTANT", "INVALID_CONSTANT", "MISSING", "NULL", "CORE_NULL"];

/// How one sample is stored.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub scalar: Scalar,
    pub is_big_endian: bool,
}

pub(super) fn decode(label: &Label, bytes: &[u8], start: usize, purpose: Purpose) -> Result<Raster, ReadError> {
    let object = label.block("IMAGE")?;
    let width = object.get("LINE_SAMPLES")?.count()?;
    let height = object.get("LINES")?.count()?;
    let bands = object.count_or("BANDS", 1)?;
    let prefix = object.count_or("LINE_PREFIX_BYTES", 0)?;
    let suffix = object.count_or("LINE_SUFFIX_BYTES", 0)?;
    for (key, value, min) in [
        ("LINE_SAMPLES", width, 1),
        ("LINES", height, 1),
        ("LINE_PREFIX_BYTES", prefix, 0),
        ("LINE_SUFFIX_BYTES", suffix, 0),
    ] {
        let max = if purpose == Purpose::Photo { limits::CAMERA_SIDE } else { limits::MAP_SIDE };
        InvalidInput::check(key, value as f64, f64::from(min)..=max as f64)?;
    }

    purpose.check_size(width, height)?;
    if ![1, 3].contains(&bands) {
        return Err(object.get("BANDS")?.error("must be 1 or 3; pick one with `gdal_translate -b`"));
    }

    let encoding = Encoding::from_label(object)?;
    let size = encoding.scalar.bytes;
    let run = width * encoding.scalar.bytes;
    let one_band_line = prefix + run + suffix;
    let all_bands_line = prefix + run * bands + suffix;

    // `steps` has the bytes from one column, row and band to the next. `needed` is the total.
    let (steps, needed) = match object.text("BAND_STORAGE_TYPE").replace(' ', "_").as_str() {
        "LINE_INTERLEAVED" => ([size, all_bands_line, run], all_bands_line * height),
        "SAMPLE_INTERLEAVED" => ([size * bands, all_bands_line, size], all_bands_line * height),
        "BAND_SEQUENTIAL" => ([size, one_band_line, one_band_line * height], one_band_line * height * bands),
        _ if bands == 1 => ([size, one_band_line, 0], one_band_line * height),
        _ => return Err(object.get("BANDS")?.error("BAND_STORAGE_TYPE does not say how they are stored")),
    };

    let data = bytes.get(start..).unwrap_or_default();
    if data.len() < needed {
        return Err(ReadError::new(format!(
            "the image is cut short, at {} of {needed} bytes; copy it again",
            data.len()
        )));
    }

    // ISIS, the USGS planetary image software, marks missing 16-bit pixels with -32768, often without declaring it.
    let null = (size == 2 && encoding.scalar.kind == NumberKind::Signed).then_some(-32768.0);
    let no_data_values: Vec<f32> =
        NO_DATA_KEYS.iter().filter_map(|key| encoding.constant(&object.text(key))).chain(null).collect();
    let at = |pixel: usize, band: usize| prefix + pixel % width * steps[0] + pixel / width * steps[1] + band * steps[2];
    let pixel = |pixel: usize| (0..bands).map(move |band| encoding.value(&data[at(pixel, band)..]));

    // ISIS's special pixel values lie at the extreme of the floating-point range.
    let is_known = |index| {
        !pixel(index).all(|value| no_data_values.contains(&value)) && pixel(index).all(|value| value.abs() <= 1e30)
    };
    let mask = (0..width * height).map(|index| if is_known(index) { 255 } else { 0 }).collect();
    let values = (0..width * height).flat_map(pixel);
    let samples = if size == 1 {
        Samples::Eight(values.map(|value| value as u8).collect())
    } else {
        Samples::Real(values.collect())
    };
    let channels = if bands == 1 { Channels::Grey } else { Channels::Rgb };
    Ok(Raster { mask: Some(mask), ..Raster::new([width, height], channels, samples) })
}

impl Encoding {
    pub fn from_label(object: &Block) -> Result<Self, ReadError> {
        if let Some(entry) = object.find("ENCODING_TYPE").filter(|entry| !["N/A", "NONE"].contains(&&*entry.text())) {
            return Err(entry.error("compressed images are not read; use the archive's uncompressed product"));
        }
        let name = object.get("SAMPLE_TYPE")?;
        let bits = object.get("SAMPLE_BITS")?;
        let (is_big_endian, kind) = match name.text().replace(' ', "_").as_str() {
            "UNSIGNED_INTEGER" | "MSB_UNSIGNED_INTEGER" | "SUN_UNSIGNED_INTEGER" | "MAC_UNSIGNED_INTEGER" => {
                (true, NumberKind::Unsigned)
            }
            "LSB_UNSIGNED_INTEGER" | "PC_UNSIGNED_INTEGER" | "VAX_UNSIGNED_INTEGER" => (false, NumberKind::Unsigned),
            "INTEGER" | "MSB_INTEGER" | "SUN_INTEGER" | "MAC_INTEGER" => (true, NumberKind::Signed),
            "LSB_INTEGER" | "PC_INTEGER" | "VAX_INTEGER" => (false, NumberKind::Signed),
            "IEEE_REAL" | "REAL" | "FLOAT" | "SUN_REAL" | "MAC_REAL" => (true, NumberKind::Float),
            "PC_REAL" => (false, NumberKind::Float),
            _ => return Err(name.error("must be an integer type, IEEE_REAL or PC_REAL")),
        };

        match (bits.count()?, kind) {
            // Labels may declare 8-bit samples as signed INTEGER, but brightness is unsigned.
            (8, NumberKind::Unsigned | NumberKind::Signed) => {
                Ok(Self { scalar: Scalar { kind: NumberKind::Unsigned, bytes: 1 }, is_big_endian })
            }
            (bits @ 32, _)
            | (bits @ 64, NumberKind::Float)
            | (bits @ 16, NumberKind::Unsigned | NumberKind::Signed) => {
                Ok(Self { scalar: Scalar { kind, bytes: bits / 8 }, is_big_endian })
            }
            _ => Err(bits.error("must be 8, 16 or 32 for integers, and 32 or 64 for reals")),
        }
    }

    fn value(self, bytes: &[u8]) -> f32 {
        self.scalar.interpret(unsigned_integer(&bytes[..self.scalar.bytes], self.is_big_endian)) as f32
    }

    /// Parses a constant, which is a number or a sample's bits as in `16#FF7FFFFB#`.
    pub fn constant(self, text: &str) -> Option<f32> {
        let Some((radix, digits)) = text.trim_end_matches('#').split_once('#') else { return text.parse().ok() };
        let radix = radix.parse().ok().filter(|radix| (2..=16).contains(radix))?;
        Some(self.scalar.interpret(u64::from_str_radix(digits, radix).ok()?) as f32)
    }
}
