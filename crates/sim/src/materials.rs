//! Defines the reflectance spectra of basalt and clay, the two materials that the simulated spectrometer sees. A user
//! may supply other spectra for them.

use viewcast_core::{InvalidInput, Spectrum};

/// Pairs of nanometres and reflectance. Basalt is dark, and dips towards pyroxene's band at 1 µm.
const BASALT: [[f64; 2]; 6] =
    [[350.0, 0.075], [450.0, 0.11], [550.0, 0.135], [700.0, 0.145], [850.0, 0.125], [1000.0, 0.11]];
/// Clay is bright and red.
const CLAY: [[f64; 2]; 6] = [[350.0, 0.1], [450.0, 0.16], [550.0, 0.25], [700.0, 0.35], [850.0, 0.385], [1000.0, 0.4]];

/// Basalt and clay on the same channels, from 350 to 1000 nm.
#[derive(Clone, Debug)]
pub(crate) struct Materials {
    pub nanometres: Vec<f64>,
    pub basalt: Vec<f64>,
    pub clay: Vec<f64>,
}

impl Materials {
    /// Resamples the given spectra to the simulator's channels. `None` selects the built-in spectrum.
    pub fn new(basalt: Option<&Spectrum>, clay: Option<&Spectrum>) -> Result<Self, InvalidInput> {
        let nanometres: Vec<f64> = (0..65).map(|channel| 355.0 + 10.0 * f64::from(channel)).collect();
        let basalt = resample("basalt", basalt.unwrap_or(&spectrum_of(BASALT)?), &nanometres)?;
        let clay = resample("clay", clay.unwrap_or(&spectrum_of(CLAY)?), &nanometres)?;
        Ok(Self { nanometres, basalt, clay })
    }
}

fn spectrum_of(table: [[f64; 2]; 6]) -> Result<Spectrum, InvalidInput> {
    Spectrum::new(Some(table.map(|row| row[0]).into()), table.map(|row| row[1]).into())
}

/// Channels that the spectrum does not cover become NaN.
fn resample(name: &str, spectrum: &Spectrum, nanometres: &[f64]) -> Result<Vec<f64>, InvalidInput> {
    if spectrum.at(445.0).is_none_or(f64::is_nan) || spectrum.at(855.0).is_none_or(f64::is_nan) {
        return Err(InvalidInput::new(name, "must have wavelengths, and reach from 445 to 855 nm at least"));
    }

    let values: Vec<f64> = nanometres.iter().map(|&wavelength| spectrum.at(wavelength).unwrap_or(f64::NAN)).collect();
    if let Some(value) = values.iter().find(|value| !(-0.5..=2.0).contains(*value) && !value.is_nan()) {
        let problem = format!("must be a reflectance from 0 to 1, not in percent; it reaches {value:.3e}");
        return Err(InvalidInput::new(name, problem));
    }
    Ok(values)
}
