//! The samples of a label's IMAGE object, as 8-bit grey.

use viewcast_core::{GreyImage, InvalidInput, limits};

use super::label::{Block, Label};
use crate::error::Fault;

/// The share of pixels that may be brighter than white: glints, hot pixels and the detector's edge columns.
const CLIPPED: f64 = 0.005;

/// How one sample is stored.
#[derive(Clone, Copy)]
struct Encoding {
    bytes: usize,
    is_big_endian: bool,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Unsigned,
    Signed,
    Real,
}

pub(super) fn decode(label: &Label, bytes: &[u8], start: usize) -> Result<(GreyImage, Option<GreyImage>), Fault> {
    let object = label.block("IMAGE")?;
    let optional = |key, default| object.find(key).map_or(Ok(default), |entry| entry.count());
    let (width, height, bands) =
        (object.get("LINE_SAMPLES")?.count()?, object.get("LINES")?.count()?, optional("BANDS", 1)?);
    let (prefix, suffix) = (optional("LINE_PREFIX_BYTES", 0)?, optional("LINE_SUFFIX_BYTES", 0)?);
    for (key, value, least) in [
        ("LINE_SAMPLES", width, 1),
        ("LINES", height, 1),
        ("LINE_PREFIX_BYTES", prefix, 0),
        ("LINE_SUFFIX_BYTES", suffix, 0),
    ] {
        InvalidInput::check(key, value as f64, f64::from(least)..=limits::CAMERA_SIDE as f64)?;
    }
    let shares: &[f32] = match (bands, object.text("BAND_STORAGE_TYPE").as_str()) {
        (1, _) => &[1.0],
        (3, "BAND_SEQUENTIAL") => &[0.299, 0.587, 0.114],
        _ => return Err(object.get("BANDS")?.fault("must be 1, or 3 that are BAND_SEQUENTIAL")),
    };
    let encoding = Encoding::of(object)?;
    let line = prefix + width * encoding.bytes + suffix;
    let (needed, data) = (line * height * bands, bytes.get(start..).unwrap_or_default());
    if data.len() < needed {
        return Err(Fault::new(format!("the image is cut short, at {} of {needed} bytes; copy it again", data.len())));
    }

    let absent: Vec<f32> = ["MISSING_CONSTANT", "INVALID_CONSTANT"]
        .iter()
        .filter_map(|key| encoding.constant(&object.text(key)))
        .collect();
    let brightness = |index: usize| {
        let at = |band: usize| (band * height + index / width) * line + prefix + index % width * encoding.bytes;
        let samples = (0..bands).map(|band| encoding.value(&data[at(band)..]));
        match samples.clone().all(|sample| absent.contains(&sample)) {
            true => f32::NAN,
            false => samples.zip(shares).map(|(sample, share)| sample * share).sum(),
        }
    };
    let values: Vec<f32> = (0..width * height).map(brightness).collect();
    let mut known: Vec<f32> = values.iter().copied().filter(|value| value.is_finite()).collect();
    let Some(last) = known.len().checked_sub(1) else { return Err(Fault::new("every pixel is marked as missing")) };
    let brightest = *known.select_nth_unstable_by(last - (last as f64 * CLIPPED) as usize, f32::total_cmp).1;
    // Black stays at zero, so that exposure and vignetting remain plain factors.
    let scale = if encoding.bytes == 1 { 1.0 } else { 255.0 / brightest.max(f32::MIN_POSITIVE) };
    let image = |level: &dyn Fn(f32) -> u8| GreyImage::new(width, height, values.iter().copied().map(level).collect());
    let mask = (known.len() < values.len()).then(|| image(&|value| if value.is_finite() { 255 } else { 0 }));
    Ok((image(&|value| (value * scale).round() as u8)?, mask.transpose()?))
}

impl Encoding {
    fn of(object: &Block) -> Result<Self, Fault> {
        if let Some(entry) = object.find("ENCODING_TYPE").filter(|entry| !["N/A", "NONE"].contains(&&*entry.text())) {
            return Err(entry.fault("compressed images are not read; use the archive's uncompressed product"));
        }
        let (name, bits) = (object.get("SAMPLE_TYPE")?, object.get("SAMPLE_BITS")?);
        let (is_big_endian, kind) = match name.text().as_str() {
            "UNSIGNED_INTEGER" | "MSB_UNSIGNED_INTEGER" | "SUN_UNSIGNED_INTEGER" => (true, Kind::Unsigned),
            "LSB_UNSIGNED_INTEGER" | "PC_UNSIGNED_INTEGER" | "VAX_UNSIGNED_INTEGER" => (false, Kind::Unsigned),
            "INTEGER" | "MSB_INTEGER" | "SUN_INTEGER" => (true, Kind::Signed),
            "LSB_INTEGER" | "PC_INTEGER" | "VAX_INTEGER" => (false, Kind::Signed),
            "IEEE_REAL" => (true, Kind::Real),
            "PC_REAL" => (false, Kind::Real),
            _ => return Err(name.fault("must be an integer type, IEEE_REAL or PC_REAL")),
        };
        match (bits.count()?, kind) {
            // Labels call bytes INTEGER, but brightness has no sign.
            (8, Kind::Unsigned | Kind::Signed) => Ok(Self { bytes: 1, is_big_endian, kind: Kind::Unsigned }),
            (bits @ 32, _) | (bits @ 16, Kind::Unsigned | Kind::Signed) => {
                Ok(Self { bytes: bits / 8, is_big_endian, kind })
            }
            _ => Err(bits.fault("must be 8, 16 or 32 for integers, and 32 for reals")),
        }
    }

    fn value(self, bytes: &[u8]) -> f32 {
        let (bytes, join) = (bytes[..self.bytes].iter(), |bits: u32, &byte: &u8| bits << 8 | u32::from(byte));
        self.interpret(if self.is_big_endian { bytes.fold(0, join) } else { bytes.rev().fold(0, join) })
    }

    fn interpret(self, bits: u32) -> f32 {
        let spare = 32 - 8 * self.bytes;
        match self.kind {
            Kind::Unsigned => bits as f32,
            Kind::Signed => ((bits << spare) as i32 >> spare) as f32,
            Kind::Real => f32::from_bits(bits),
        }
    }

    /// A number, or a sample's bits as in `16#FF7FFFFB#`.
    fn constant(self, text: &str) -> Option<f32> {
        let Some((radix, digits)) = text.trim_end_matches('#').split_once('#') else { return text.parse().ok() };
        let radix = radix.parse().ok().filter(|radix| (2..=16).contains(radix))?;
        Some(self.interpret(u32::from_str_radix(digits, radix).ok()?))
    }
}
