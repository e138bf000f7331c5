//! Estimates how much of a spectrum is basalt, which tells rock profiling whether the spectrometer hit a rock. It fits
//! a non-negative least-squares mixture of two reference spectra (endmembers): basalt and the ground.

use viewcast_core::{InvalidInput, Spectrum};

/// Two spectra can be told apart if the squared sine of the angle between them is more than this.
const MIN_ANGLE_SINE_SQUARED: f64 = 1e-6;
/// The fraction of a spectrum's energy that a mixture must explain.
const MIN_EXPLAINED_FRACTION: f64 = 0.5;

/// The spectra of the rocks that are sought, and of the ground that they lie on.
#[derive(Clone, Debug, PartialEq)]
pub struct Endmembers([Spectrum; 2]);

impl Endmembers {
    /// The two spectra must differ in shape and not only in brightness, since shade changes brightness.
    pub fn new(basalt: Spectrum, ground: Spectrum) -> Result<Self, InvalidInput> {
        let endmembers = Self([basalt, ground]);
        match endmembers.basalt_in(&endmembers.0[0]) {
            Some(_) => Ok(endmembers),
            None => Err(InvalidInput::new("the two endmembers", "must share channels, and differ in shape there")),
        }
    }

    /// Basalt's fraction of the non-negative mixture that fits a spectrum best.
    ///
    /// It is `None` if the spectrum is dark or mostly noise, or if the endmembers cannot be told apart on its channels.
    pub fn basalt_in(&self, spectrum: &Spectrum) -> Option<f64> {
        let basalt = resampled(spectrum, &self.0[0])?;
        let ground = resampled(spectrum, &self.0[1])?;

        // These are the dot products of the basalt (b), the ground (g) and the spectrum (s), over the valid channels.
        let mut sums = [0.0; 6];
        for ((b, g), &s) in basalt.into_iter().zip(ground).zip(spectrum.values()) {
            let products = [b * b, b * g, g * g, b * s, g * s, s * s];
            if products.iter().all(|product| product.is_finite()) {
                sums = std::array::from_fn(|index| sums[index] + products[index]);
            }
        }
        let [bb, bg, gg, bs, gs, ss] = sums;
        let determinant = bb * gg - bg * bg;
        if determinant <= MIN_ANGLE_SINE_SQUARED * bb * gg {
            return None;
        }

        // If the unconstrained fit has a negative amount, the best fit is the better endmember alone.
        let unconstrained = [(bs * gg - gs * bg) / determinant, (gs * bb - bs * bg) / determinant];
        let [basalt, ground] = if unconstrained.iter().all(|&amount| amount >= 0.0) {
            unconstrained
        } else if bs / bb.sqrt() > gs / gg.sqrt() {
            [bs.max(0.0) / bb, 0.0]
        } else {
            [0.0, gs.max(0.0) / gg]
        };
        let explained = basalt * bs + ground * gs;
        (explained > MIN_EXPLAINED_FRACTION * ss).then(|| basalt / (basalt + ground))
    }
}

/// An endmember's values on a spectrum's channels. Unless both have wavelengths, channels are matched by their order.
fn resampled(spectrum: &Spectrum, endmember: &Spectrum) -> Option<Vec<f64>> {
    match spectrum.nanometres().zip(endmember.nanometres()) {
        Some((wanted, endmember_wavelengths)) if wanted != endmember_wavelengths => {
            Some(wanted.iter().map(|&wavelength| endmember.at(wavelength).unwrap_or(f64::NAN)).collect())
        }
        _ => (spectrum.values().len() == endmember.values().len()).then(|| endmember.values().to_vec()),
    }
}
