//! The samples of a label's IMAGE object.

use viewcast_core::{InvalidInput, limits};

use super::label::{Block, Label};
use crate::{
    error::Fault,
    raster::{Channels, Purpose, Raster, Samples},
    scalar::{Class, Scalar, whole_number},
};

/// The keys of values that mark a pixel as unknown.
pub(super) const ABSENT: [&str; 5] = ["MISSING_CONSTANT", "INVALID_CONSTANT", "MISSING", "NULL", "CORE_NULL"];

/// How one sample is stored.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub scalar: Scalar,
    pub is_big_endian: bool,
}

pub(super) fn decode(label: &Label, bytes: &[u8], start: usize, purpose: Purpose) -> Result<Raster, Fault> {
    let object = label.block("IMAGE")?;
    let optional = |key, default| object.find(key).map_or(Ok(default), |entry| entry.count());
    let width = object.get("LINE_SAMPLES")?.count()?;
    let height = object.get("LINES")?.count()?;
    let bands = optional("BANDS", 1)?;
    let prefix = optional("LINE_PREFIX_BYTES", 0)?;
    let suffix = optional("LINE_SUFFIX_BYTES", 0)?;
    for (key, value, least) in [
        ("LINE_SAMPLES", width, 1),
        ("LINES", height, 1),
        ("LINE_PREFIX_BYTES", prefix, 0),
        ("LINE_SUFFIX_BYTES", suffix, 0),
    ] {
        let most = if purpose == Purpose::Photo { limits::CAMERA_SIDE } else { limits::MAP_SIDE };
        InvalidInput::check(key, value as f64, f64::from(least)..=most as f64)?;
    }
    purpose.check_size(width, height)?;
    if ![1, 3].contains(&bands) {
        return Err(object.get("BANDS")?.fault("must be 1 or 3; pick one with `gdal_translate -b`"));
    }
    let encoding = Encoding::of(object)?;
    let size = encoding.scalar.bytes;
    let run = width * encoding.scalar.bytes;
    let [alone, together] = [run, run * bands].map(|samples| prefix + samples + suffix);
    // Bytes from one column, row and band to the next, and in all.
    let (steps, needed) = match object.text("BAND_STORAGE_TYPE").replace(' ', "_").as_str() {
        "LINE_INTERLEAVED" => ([size, together, run], together * height),
        "SAMPLE_INTERLEAVED" => ([size * bands, together, size], together * height),
        "BAND_SEQUENTIAL" => ([size, alone, alone * height], alone * height * bands),
        _ if bands == 1 => ([size, alone, 0], alone * height),
        _ => return Err(object.get("BANDS")?.fault("BAND_STORAGE_TYPE does not say how they are stored")),
    };
    let data = bytes.get(start..).unwrap_or_default();
    if data.len() < needed {
        return Err(Fault::new(format!("the image is cut short, at {} of {needed} bytes; copy it again", data.len())));
    }

    // ISIS's null for 16 bits often goes undeclared.
    let null = (size == 2 && encoding.scalar.class == Class::Signed).then_some(-32768.0);
    let absent: Vec<f32> = ABSENT.iter().filter_map(|key| encoding.constant(&object.text(key))).chain(null).collect();
    let at = |pixel: usize, band: usize| prefix + pixel % width * steps[0] + pixel / width * steps[1] + band * steps[2];
    let pixel = |pixel: usize| (0..bands).map(move |band| encoding.value(&data[at(pixel, band)..]));
    // The special values of ISIS lie at the end of a real's range.
    let is_known = |index| !pixel(index).all(|it| absent.contains(&it)) && pixel(index).all(|it| it.abs() <= 1e30);
    let mask = (0..width * height).map(|index| if is_known(index) { 255 } else { 0 }).collect();
    let values = (0..width * height).flat_map(pixel);
    let samples =
        if size == 1 { Samples::Eight(values.map(|it| it as u8).collect()) } else { Samples::Real(values.collect()) };
    let channels = if bands == 1 { Channels::Grey } else { Channels::Rgb };
    Ok(Raster { mask: Some(mask), ..Raster::new([width, height], channels, samples) })
}

impl Encoding {
    pub fn of(object: &Block) -> Result<Self, Fault> {
        if let Some(entry) = object.find("ENCODING_TYPE").filter(|entry| !["N/A", "NONE"].contains(&&*entry.text())) {
            return Err(entry.fault("compressed images are not read; use the archive's uncompressed product"));
        }
        let name = object.get("SAMPLE_TYPE")?;
        let bits = object.get("SAMPLE_BITS")?;
        let (is_big_endian, class) = match name.text().replace(' ', "_").as_str() {
            "UNSIGNED_INTEGER" | "MSB_UNSIGNED_INTEGER" | "SUN_UNSIGNED_INTEGER" | "MAC_UNSIGNED_INTEGER" => {
                (true, Class::Unsigned)
            }
            "LSB_UNSIGNED_INTEGER" | "PC_UNSIGNED_INTEGER" | "VAX_UNSIGNED_INTEGER" => (false, Class::Unsigned),
            "INTEGER" | "MSB_INTEGER" | "SUN_INTEGER" | "MAC_INTEGER" => (true, Class::Signed),
            "LSB_INTEGER" | "PC_INTEGER" | "VAX_INTEGER" => (false, Class::Signed),
            "IEEE_REAL" | "REAL" | "FLOAT" | "SUN_REAL" | "MAC_REAL" => (true, Class::Float),
            "PC_REAL" => (false, Class::Float),
            _ => return Err(name.fault("must be an integer type, IEEE_REAL or PC_REAL")),
        };
        match (bits.count()?, class) {
            // Labels call bytes INTEGER, but brightness has no sign.
            (8, Class::Unsigned | Class::Signed) => {
                Ok(Self { scalar: Scalar { class: Class::Unsigned, bytes: 1 }, is_big_endian })
            }
            (bits @ 32, _) | (bits @ 64, Class::Float) | (bits @ 16, Class::Unsigned | Class::Signed) => {
                Ok(Self { scalar: Scalar { class, bytes: bits / 8 }, is_big_endian })
            }
            _ => Err(bits.fault("must be 8, 16 or 32 for integers, and 32 or 64 for reals")),
        }
    }

    fn value(self, bytes: &[u8]) -> f32 {
        self.scalar.interpret(whole_number(&bytes[..self.scalar.bytes], self.is_big_endian)) as f32
    }

    /// A number, or a sample's bits as in `16#FF7FFFFB#`.
    pub fn constant(self, text: &str) -> Option<f32> {
        let Some((radix, digits)) = text.trim_end_matches('#').split_once('#') else { return text.parse().ok() };
        let radix = radix.parse().ok().filter(|radix| (2..=16).contains(radix))?;
        Some(self.scalar.interpret(u64::from_str_radix(digits, radix).ok()?) as f32)
    }
}
