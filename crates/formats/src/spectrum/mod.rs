//! Reads a reflectance spectrum from a CSV file, the USGS spectral library or an ASD spectrometer's file. It also reads
//! the list of wavelengths that goes with a hyperspectral image.

mod asd;
mod splib;

use std::{path::Path, sync::Arc};

use viewcast_core::{InvalidInput, Spectrum};

pub(crate) use self::asd::is_asd as is_binary;
use crate::{
    error::{FormatError, ReadError, excerpt},
    input::Input,
    mark_holes, npy,
    table::numeric::{self, Rules, Table},
    text::{self, InvalidUtf8},
};

const MAX_FILE_BYTES: u64 = 64 << 20;
/// A list that starts below this is in micrometres: no spectrometer starts at 50 nm, or at 50 µm.
const MICROMETRES_BELOW: f64 = 50.0;
/// The USGS library marks a deleted value with -1.23e34, and tables that were made from it keep the mark.
const DELETED_BELOW: f64 = -1e33;

/// Reads a file of the USGS spectral library, an ASD binary file, or a CSV of wavelength and value.
///
/// ```
/// # use viewcast_formats as formats;
/// # let folder = tempfile::tempdir()?;
/// let file = folder.path().join("basalt.csv");
/// std::fs::write(&file, "wavelength_um,reflectance\n0.4,0.08\n0.5,0.1\n")?;
/// let spectrum = formats::read_spectrum(&file)?;
/// assert_eq!(spectrum.nanometres().unwrap()[..], [400.0, 500.0]);
/// assert_eq!(spectrum.values(), [0.08, 0.1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_spectrum(file: &Path) -> Result<Spectrum, FormatError> {
    Input::open(file).and_then(read).map_err(|error| error.in_file(file))
}

pub(crate) fn read(input: Input) -> Result<Spectrum, ReadError> {
    if is_binary(input.head()) {
        refuse_if_empty(asd::decode(&input.into_bytes(MAX_FILE_BYTES)?)?)
    } else {
        parse(&text::decode(input, MAX_FILE_BYTES, InvalidUtf8::Replace)?)
    }
}

pub(crate) fn parse(text: &str) -> Result<Spectrum, ReadError> {
    let spectrum = match splib::parse(text) {
        Some(spectrum) => spectrum?,
        None => from_table(&numeric::parse(text, Rules::Lenient)?)?,
    };
    refuse_if_empty(spectrum)
}

fn refuse_if_empty(spectrum: Spectrum) -> Result<Spectrum, ReadError> {
    if spectrum.values().iter().all(|value| value.is_nan()) {
        Err(ReadError::new("has no valid value"))
    } else {
        Ok(spectrum)
    }
}

/// Reads one row or column of wavelengths, as text or as a NumPy array, and returns them in nanometres.
pub fn read_wavelengths(file: &Path) -> Result<Arc<[f64]>, FormatError> {
    let read = || {
        let input = Input::open(file)?;
        let (shape, values) = if input.head().starts_with(npy::MAGIC) {
            npy::read(input, |value| value).map(|array| (array.shape, array.values))?
        } else {
            let table = numeric::parse(&text::decode(input, MAX_FILE_BYTES, InvalidUtf8::Replace)?, Rules::Lenient)?;
            refuse_wavenumbers(&table.names[0])?;
            (vec![table.lines.len(), table.names.len()], table.values)
        };
        if shape.iter().filter(|&&length| length > 1).count() > 1 {
            return Err(ReadError::new(format!("has the shape {shape:?}, but wavelengths are one row or one column")));
        }
        let nanometres = in_nanometres(values.clone());
        Spectrum::new(Some(nanometres.clone()), values)?;
        Ok(nanometres)
    };
    read().map_err(|error| error.in_file(file))
}

fn from_table(Table { names, values, lines, .. }: &Table) -> Result<Spectrum, ReadError> {
    if names.len() != 2 {
        return Err(ReadError::new(format!(
            "has {} columns, but a spectrum has two: wavelength and value",
            names.len()
        )));
    }

    refuse_wavenumbers(&names[0])?;
    if names.iter().any(|name| name.eq_ignore_ascii_case("x_m")) {
        return Err(ReadError::new("is a path, not a spectrum"));
    }
    if lines.is_empty() {
        return Err(ReadError::new("has no rows of numbers, so it is no spectrum in CSV, USGS or ASD form"));
    }

    // The header says which column holds the wavelengths, if its names are recognised.
    let first = usize::from(names_wavelengths(&names[1]) && !names_wavelengths(&names[0]));
    let rows = values.as_chunks::<2>().0;
    let reversals =
        rows.windows(3).filter(|run| (run[1][first] - run[0][first]) * (run[2][first] - run[1][first]) < 0.0);
    // A spectrometer's detectors overlap, so wavelengths may go back, but only in a few rows.
    if !names_wavelengths(&names[first]) && reversals.count() > 2 + rows.len() / 20 {
        return Err(ReadError::new("its first column rises and falls, so it is no wavelengths; put those first"));
    }

    let mut readings: Vec<f64> = rows.iter().map(|row| row[1 - first]).collect();
    mark_fills(&mut readings);
    let name = names[1 - first].to_lowercase();
    let full_scale = if name.contains('%') || name.contains("percent") { 100.0 } else { 1.0 };
    let numbered = lines.iter().zip(rows).zip(readings);
    from_rows(numbered.map(|((&line, row), reading)| (line, [row[first], reading / full_scale])).collect())
}

/// Replaces no-data markers with NaN: the usual fill values, and any other value, such as -1 or -99.9, that is more
/// negative than any value is positive.
fn mark_fills(values: &mut [f64]) {
    // Unlike heights, raw detector counts may be of any size.
    if values.iter().all(|value| value.is_nan() || *value <= f64::from(u16::MAX)) {
        mark_holes(values);
    }
    let peak = values.iter().copied().fold(0.0, f64::max);
    let is_fill = |value: f64| npy::unless_fill(value).is_nan() || (peak > 0.0 && value <= -peak.max(1.0));
    for value in values.iter_mut().filter(|value| is_fill(**value)) {
        *value = f64::NAN;
    }
}

fn names_wavelengths(name: &str) -> bool {
    const WORDS: [&str; 10] = ["lambda", "λ", "wl", "wvl", "nm", "um", "µm", "μm", "micron", "microns"];
    let name = name.to_lowercase();
    // A name with a slash is a value's unit, such as radiance per nanometre.
    let has_word = !name.contains('/') && name.split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word));
    has_word || ["wave", "nanomet", "micromet"].iter().any(|stem| name.starts_with(stem))
}

/// Makes a spectrum from each line's wavelength and value. A line whose wavelength is marked as deleted is left out.
fn from_rows(mut rows: Vec<(usize, [f64; 2])>) -> Result<Spectrum, ReadError> {
    rows.retain(|(_, [wavelength, _])| !(..DELETED_BELOW).contains(wavelength));
    let nanometres = in_nanometres(rows.iter().map(|(_, row)| row[0]).collect());
    let at_line = |error: InvalidInput| match error.index() {
        Some(index) => ReadError::from(error).on_line(rows[index].0),
        None => error.into(),
    };
    Spectrum::new(Some(nanometres), rows.iter().map(|(_, row)| nan_if_deleted(row[1])).collect()).map_err(at_line)
}

fn nan_if_deleted(value: f64) -> f64 {
    if value < DELETED_BELOW { f64::NAN } else { value }
}

fn in_nanometres(wavelengths: Vec<f64>) -> Arc<[f64]> {
    let mut positive = wavelengths.iter().filter(|&&wavelength| wavelength > 0.0);
    let is_micrometres = positive.clone().any(|&wavelength| wavelength < MICROMETRES_BELOW)
        && positive.all(|&wavelength| wavelength < 1e3);
    // The rounding makes 0.55 µm exactly 550 nm, so that it falls in the band that starts there.
    wavelengths.iter().map(|&value| if is_micrometres { (value * 1e9).round() / 1e6 } else { value }).collect()
}

fn refuse_wavenumbers(name: &str) -> Result<(), ReadError> {
    if ["wavenumber", "cm-1", "cm^-1", "1/cm"].iter().any(|sign| name.to_lowercase().contains(sign)) {
        Err(ReadError::new(format!("{} holds wavenumbers; convert them to nanometres", excerpt(name))))
    } else {
        Ok(())
    }
}
