//! Reads reflectance spectra from the binary files of ASD (Analytical Spectral Devices) field spectrometers, versions 1
//! to 8. All numbers are little-endian.

use viewcast_core::Spectrum;

use crate::error::ReadError;

/// Offsets in the header.
const DATA_TYPE: usize = 186;
const FIRST_WAVELENGTH: usize = 191;
const WAVELENGTH_STEP: usize = 195;
const DATA_FORMAT: usize = 199;
const CHANNELS: usize = 204;
const HEADER_BYTES: usize = 484;
/// The offset, from the end of the spectrum, of the length of the white reference's description. A flag and two
/// timestamps come before it.
const DESCRIPTION_LENGTH: usize = 18;

/// The data type of a spectrum that was taken as reflectance.
const REFLECTANCE: u8 = 1;
/// A surface can be brighter than the white reference panel from some angles, but not by more than this factor.
const MAX_REFLECTANCE: f64 = 2.0;

/// Reads the number at an offset.
type Number = fn(&[u8], usize) -> Result<f64, ReadError>;

/// Recognises an ASD file. Its header has zero bytes, unlike a text that starts with the same letters.
pub(crate) fn is_asd(head: &[u8]) -> bool {
    matches!(head, [b'A', b'S', b'D', ..] | [b'a', b's', b'0'..=b'9', ..]) && head.contains(&0)
}

/// Divides the stored spectrum by its white reference. Version 1 keeps no reference, and may store the ratio itself.
pub(super) fn decode(bytes: &[u8]) -> Result<Spectrum, ReadError> {
    if bytes.starts_with(b"as9") {
        return Err(ReadError::new("is of ASD's version 9, and Viewcast reads 1 to 8; export it as text"));
    }
    let channels = usize::from(u16::from_le_bytes(field(bytes, CHANNELS)?));
    let first = f32::from_le_bytes(field(bytes, FIRST_WAVELENGTH)?);
    let step = f32::from_le_bytes(field(bytes, WAVELENGTH_STEP)?);
    let (size, number): (usize, Number) = match field(bytes, DATA_FORMAT)? {
        [0] => (4, |bytes, at| Ok(f32::from_le_bytes(field(bytes, at)?).into())),
        [2] => (8, |bytes, at| Ok(f64::from_le_bytes(field(bytes, at)?))),
        [other] => return Err(ReadError::new(format!("has ASD's data format {other}, not floats; export it as text"))),
    };
    let series = |start: usize| (0..channels).map(move |channel| number(bytes, start + channel * size));
    let mut values: Vec<f64> = series(HEADER_BYTES).collect::<Result<_, _>>()?;

    let end = HEADER_BYTES + channels * size;
    if !bytes.starts_with(b"ASD") && field(bytes, end)? != [0, 0] {
        let description = usize::from(u16::from_le_bytes(field(bytes, end + DESCRIPTION_LENGTH)?));
        for (value, white) in values.iter_mut().zip(series(end + DESCRIPTION_LENGTH + 2 + description)) {
            let white = white?;
            *value = if white > 0.0 { *value / white } else { f64::NAN };
        }
    } else if field(bytes, DATA_TYPE)? != [REFLECTANCE] || !is_reflectance(&values) {
        return Err(ReadError::new(
            "has no white reference, so it holds counts or radiance and no reflectance; divide it by a spectrum of the \
             white panel, and save that as CSV",
        ));
    }
    let nanometres = (0..channels).map(|channel| f64::from(first) + channel as f64 * f64::from(step));
    Ok(Spectrum::new(Some(nanometres.collect()), values)?)
}

/// Whether at least half of the values are plausible reflectances. Channels in the water absorption bands may hold
/// anything.
fn is_reflectance(values: &[f64]) -> bool {
    2 * values.iter().filter(|value| (0.0..=MAX_REFLECTANCE).contains(*value)).count() >= values.len()
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> Result<[u8; N], ReadError> {
    let found = bytes.get(at..).and_then(<[u8]>::first_chunk);
    found.copied().ok_or_else(|| ReadError::new("the ASD file is cut short; copy it again"))
}
