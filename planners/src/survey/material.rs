//! From a spectrum to one number: five bands, rescaled, and projected on their first principal component.

use nalgebra::{Matrix5, Vector5};
use viewcast_core::{InvalidInput, Spectrum};

/// Five bands, rescaled so that the least is 0 and the greatest is 1. The strength of the light does not change them.
pub type Shape = [f64; 5];

/// Bands that differ by less than this share of their size differ by rounding in f32.
const FLAT: f64 = 1e-6;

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
        match self.0[0] >= 0.0 && self.0[5].is_finite() && self.0.is_sorted_by(|a, b| a < b) {
            true => Ok(()),
            false => Err(InvalidInput::new("bands", format!("must be six rising wavelengths, not {:?}", self.0))),
        }
    }

    /// The mean of each band's valid channels, or NaN if it has none. A band with no channel at all is an error.
    #[doc(hidden)]
    pub fn means(&self, spectrum: &Spectrum) -> Result<[f64; 5], InvalidInput> {
        let channels = spectrum.values().len();
        let [first, .., last] = self.0;
        let band_of = |channel: usize| match spectrum.nanometres().map(|all| all[channel]) {
            Some(at) => (first..=last).contains(&at).then(|| self.0[1..5].partition_point(|&edge| edge <= at)),
            // The first runs take what is left over.
            None => (1..=5).position(|runs| channel < runs * (channels / 5) + runs.min(channels % 5)),
        };
        let mut bands = [(0, 0.0, 0.0); 5];
        for (channel, value) in spectrum.values().iter().enumerate() {
            let Some((present, sum, valid)) = band_of(channel).map(|band| &mut bands[band]) else { continue };
            *present += 1;
            if !value.is_nan() {
                *sum = *sum + value;
                *valid = *valid + 1.0;
            }
        }
        match (bands.iter().position(|band| band.0 == 0), spectrum.nanometres()) {
            (None, _) => Ok(bands.map(|(_, sum, valid)| sum / valid)),
            (_, None) => Err(InvalidInput::new("a spectrum", format!("must have 5 channels or more, not {channels}"))),
            (Some(band), Some(all)) => {
                let [low, high] = [f64::min, f64::max].map(|pick| all.iter().copied().fold(all[0], pick));
                let from = self.0[band];
                let to = self.0[band + 1];
                let problem =
                    format!("has a band from {from} to {to} nm with no channel; those run from {low} to {high}");
                Err(InvalidInput::new("bands", problem))
            }
        }
    }

    /// `None` if the spectrum is flat, or if a band has no data.
    pub fn shape(&self, spectrum: &Spectrum) -> Result<Option<Shape>, InvalidInput> {
        let means = self.means(spectrum)?;
        let [least, most] = [f64::min, f64::max].map(|pick| means.into_iter().fold(means[0], pick));
        let shape = means.map(|mean| (mean - least) / (most - least));
        Ok((most - least > FLAT * most.abs().max(least.abs()) && shape.iter().all(|it| it.is_finite()))
            .then_some(shape))
    }
}

/// The direction in which some shapes differ most.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// Their mean.
    pub mean: Shape,
    /// Of unit length, or 0 if they do not differ.
    pub direction: [f64; 5],
}

impl Axis {
    /// The sign keeps to that of `earlier`. Without one, the values rise with the red end of the spectrum.
    #[doc(hidden)]
    pub fn new(shapes: &[Shape], earlier: Option<&Self>) -> Self {
        let vectors = || shapes.iter().map(|&shape| Vector5::from(shape));
        let count = shapes.len().max(1) as f64;
        let mean = vectors().sum::<Vector5<f64>>() / count;
        let scatter: Matrix5<f64> = vectors().map(|shape| (shape - mean) * (shape - mean).transpose()).sum();
        let eigen =
            (scatter / count).try_symmetric_eigen(f64::EPSILON, 1000).filter(|it| it.eigenvalues.max() > FLAT * FLAT);
        let direction = eigen.map_or(Vector5::zeros(), |it| it.eigenvectors.column(it.eigenvalues.imax()).into());
        let guide = earlier.map(|it| it.direction).filter(|it| *it != [0.0; 5]).unwrap_or([-2.0, -1.0, 0.0, 1.0, 2.0]);
        let sign = if direction.dot(&Vector5::from(guide)) < 0.0 { -1.0 } else { 1.0 };
        Self { mean: mean.into(), direction: (sign * direction).into() }
    }

    /// How far along it a shape lies.
    pub fn project(&self, shape: &Shape) -> f64 {
        (0..5).map(|band| (shape[band] - self.mean[band]) * self.direction[band]).sum()
    }
}
