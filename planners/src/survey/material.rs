//! Reduces a spectrum to the single material value that a survey maps. The spectrum is averaged into five bands and
//! rescaled to 0..1, which is called its "shape". The shape is then projected on the first principal component of all
//! the shapes.

use nalgebra::{Matrix5, Vector5};
use viewcast_core::{InvalidInput, Spectrum};

/// Five bands, rescaled so that the minimum is 0 and the maximum is 1. The brightness of the light does not change
/// them.
pub type Shape = [f64; 5];

/// Bands that differ by less than this fraction of their size differ only by rounding in `f32`.
const MIN_CONTRAST: f64 = 1e-6;

/// The edges of five bands in nanometres. A spectrum with no wavelengths is cut into five equal runs instead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bands(pub [f64; 6]);

impl Default for Bands {
    fn default() -> Self {
        Self([350.0, 450.0, 550.0, 700.0, 850.0, 1000.0])
    }
}

impl Bands {
    pub(super) fn validate(&self) -> Result<(), InvalidInput> {
        let is_valid = self.0[0] >= 0.0 && self.0[5].is_finite() && self.0.is_sorted_by(|a, b| a < b);
        if !is_valid {
            return Err(InvalidInput::new("bands", format!("must be six rising wavelengths, not {:?}", self.0)));
        }
        Ok(())
    }

    /// The mean of each band's valid channels, or NaN if it has none. A band with no channel at all is an error.
    #[doc(hidden)]
    pub fn means(&self, spectrum: &Spectrum) -> Result<[f64; 5], InvalidInput> {
        let mut has_channel = [false; 5];
        let mut sums = [0.0; 5];
        let mut counts = [0.0; 5];
        for (channel, value) in spectrum.values().iter().enumerate() {
            let Some(band) = self.band_of(spectrum, channel) else { continue };
            has_channel[band] = true;
            if !value.is_nan() {
                sums[band] += value;
                counts[band] += 1.0;
            }
        }

        if let Some(band) = has_channel.iter().position(|&has_channel| !has_channel) {
            return Err(self.empty_band_error(spectrum, band));
        }
        Ok(std::array::from_fn(|band| sums[band] / counts[band]))
    }

    /// Reduces a spectrum to its shape. That is `None` if the spectrum is flat, or if a band has no data.
    pub fn shape(&self, spectrum: &Spectrum) -> Result<Option<Shape>, InvalidInput> {
        let means = self.means(spectrum)?;
        let [min, max] = min_max(&means);
        let shape = means.map(|mean| (mean - min) / (max - min));

        let has_contrast = max - min > MIN_CONTRAST * max.abs().max(min.abs());
        Ok((has_contrast && shape.iter().all(|value| value.is_finite())).then_some(shape))
    }

    fn band_of(&self, spectrum: &Spectrum, channel: usize) -> Option<usize> {
        let Some(nanometres) = spectrum.nanometres() else {
            // If the channels do not divide evenly, the first bands get one more each.
            let channels = spectrum.values().len();
            return (1..=5).position(|bands| channel < bands * (channels / 5) + bands.min(channels % 5));
        };
        let wavelength = nanometres[channel];
        (self.0[0]..=self.0[5]).contains(&wavelength).then(|| self.0[1..5].partition_point(|&edge| edge <= wavelength))
    }

    fn empty_band_error(&self, spectrum: &Spectrum, band: usize) -> InvalidInput {
        let Some(nanometres) = spectrum.nanometres() else {
            let problem = format!("must have 5 channels or more, not {}", spectrum.values().len());
            return InvalidInput::new("a spectrum", problem);
        };
        let [low, high] = min_max(nanometres);
        let from = self.0[band];
        let to = self.0[band + 1];
        let problem = format!("has a band from {from} to {to} nm with no channel; those run from {low} to {high}");
        InvalidInput::new("bands", problem)
    }
}

/// The minimum and the maximum of one or more values.
pub(super) fn min_max(values: &[f64]) -> [f64; 2] {
    values.iter().fold([values[0]; 2], |[min, max], &value| [min.min(value), max.max(value)])
}

/// The first principal component of some shapes: the direction in which they differ most.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// The mean of the shapes.
    pub mean: Shape,
    /// A unit vector, or zero if the shapes are all equal.
    pub direction: [f64; 5],
}

impl Axis {
    /// Fits the axis to `shapes`. Its sign follows `earlier`, or else values rise with the red end of the spectrum.
    #[doc(hidden)]
    pub fn new(shapes: &[Shape], earlier: Option<&Self>) -> Self {
        let vectors = || shapes.iter().map(|&shape| Vector5::from(shape));
        let count = shapes.len().max(1) as f64;
        let mean = vectors().sum::<Vector5<f64>>() / count;
        let scatter: Matrix5<f64> = vectors().map(|shape| (shape - mean) * (shape - mean).transpose()).sum();
        let direction = match (scatter / count).try_symmetric_eigen(f64::EPSILON, 1000) {
            Some(eigen) if eigen.eigenvalues.max() > MIN_CONTRAST * MIN_CONTRAST => {
                eigen.eigenvectors.column(eigen.eigenvalues.imax()).into()
            }
            _ => Vector5::zeros(),
        };

        let reference = match earlier {
            Some(earlier) if earlier.direction != [0.0; 5] => earlier.direction,
            _ => [-2.0, -1.0, 0.0, 1.0, 2.0],
        };
        let sign = if direction.dot(&Vector5::from(reference)) < 0.0 { -1.0 } else { 1.0 };
        Self { mean: mean.into(), direction: (sign * direction).into() }
    }

    /// How far along this axis a shape lies.
    pub fn project(&self, shape: &Shape) -> f64 {
        (0..5).map(|band| (shape[band] - self.mean[band]) * self.direction[band]).sum()
    }
}
