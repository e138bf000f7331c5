//! Defines a spectrometer's reading, and a hyperspectral cube, which holds a spectrum for each cell of a grid on the
//! ground. Surveys and rock measurements use them.

use std::sync::Arc;

use crate::{Grid, InvalidInput, limits};

/// A value in each channel of a spectrometer, usually a reflectance. NaN is a channel with no data.
#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    nanometres: Option<Arc<[f64]>>,
    values: Vec<f64>,
}

impl Spectrum {
    /// `nanometres` are the channels' wavelengths in any order, if they are known. An infinite value becomes NaN.
    pub fn new(nanometres: Option<Arc<[f64]>>, mut values: Vec<f64>) -> Result<Self, InvalidInput> {
        check_channels(nanometres.as_deref(), values.len())?;
        values.iter_mut().filter(|value| value.is_infinite()).for_each(|value| *value = f64::NAN);
        Ok(Self { nanometres, values })
    }

    /// The wavelength of each channel, if they are known.
    pub fn nanometres(&self) -> Option<&[f64]> {
        self.nanometres.as_deref()
    }

    /// The value in each channel.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The wavelength and value of each channel that has both.
    pub fn valid(&self) -> impl Iterator<Item = [f64; 2]> {
        let channels = self.nanometres().unwrap_or_default().iter().zip(&self.values);
        channels.filter(|(_, value)| !value.is_nan()).map(|(&wavelength, &value)| [wavelength, value])
    }

    /// Interpolates between the nearest valid channels. `None` beyond the last of them.
    pub fn at(&self, nanometres: f64) -> Option<f64> {
        let by_wavelength = |a: &[f64; 2], b: &[f64; 2]| a[0].total_cmp(&b[0]);
        let [low, first] = self.valid().filter(|channel| channel[0] <= nanometres).max_by(by_wavelength)?;
        let [high, second] = self.valid().filter(|channel| channel[0] >= nanometres).min_by(by_wavelength)?;
        Some(if high > low { first + (second - first) * (nanometres - low) / (high - low) } else { first })
    }
}

/// A spectrum for each cell of a [`Grid`].
#[derive(Clone, Debug, PartialEq)]
pub struct Cube {
    grid: Grid,
    nanometres: Option<Arc<[f64]>>,
    values: Vec<f32>,
}

impl Cube {
    /// Takes the channels of each cell in turn, in one flat list.
    pub fn new(grid: Grid, nanometres: Option<Arc<[f64]>>, values: Vec<f32>) -> Result<Self, InvalidInput> {
        if !values.len().is_multiple_of(grid.cells()) {
            let problem = format!("must be a multiple of the {} cells, not {}", grid.cells(), values.len());
            return Err(InvalidInput::new("the number of values", problem));
        }
        check_channels(nanometres.as_deref(), values.len() / grid.cells())?;
        Ok(Self { grid, nanometres, values })
    }

    /// The grid that the spectra lie on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The spectrum of the cell that contains a position, or else of the nearest cell.
    pub fn spectrum_at(&self, position: [f64; 2]) -> Spectrum {
        let channels = self.values.len() / self.grid.cells();
        let known = |&value: &f32| if value.is_finite() { f64::from(value) } else { f64::NAN };
        let values = self.values[self.grid.cell_at(position) * channels..][..channels].iter().map(known).collect();
        Spectrum { nanometres: self.nanometres.clone(), values }
    }
}

fn check_channels(nanometres: Option<&[f64]>, channels: usize) -> Result<(), InvalidInput> {
    InvalidInput::check("the number of channels", channels as f64, 1.0..=limits::CHANNELS as f64)?;
    let Some(nanometres) = nanometres else { return Ok(()) };
    if nanometres.len() != channels {
        let problem = format!("must be {channels}, one for each channel, not {}", nanometres.len());
        return Err(InvalidInput::new("the number of wavelengths", problem));
    }
    for (index, &value) in nanometres.iter().enumerate() {
        InvalidInput::check("a wavelength in nanometres", value, 1.0..=1e7).map_err(|error| error.at(index))?;
    }
    Ok(())
}
