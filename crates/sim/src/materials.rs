//! The spectra of the simulated sites' two materials.

use viewcast_core::{InvalidInput, Spectrum};

/// Nanometres and reflectance. Basalt is dark, and dips towards pyroxene's band at 1 µm; clay is bright and red.
const BASALT: [[f64; 2]; 6] =
    [[350.0, 0.075], [450.0, 0.11], [550.0, 0.135], [700.0, 0.145], [850.0, 0.125], [1000.0, 0.11]];
const CLAY: [[f64; 2]; 6] = [[350.0, 0.1], [450.0, 0.16], [550.0, 0.25], [700.0, 0.35], [850.0, 0.385], [1000.0, 0.4]];

/// Basalt and clay on the same channels, from 350 to 1000 nm.
#[derive(Clone, Debug)]
pub(crate) struct Materials {
    pub nanometres: Vec<f64>,
    pub basalt: Vec<f64>,
    pub clay: Vec<f64>,
}

impl Materials {
    /// `None` takes the simulator's own.
    pub fn new(basalt: Option<&Spectrum>, clay: Option<&Spectrum>) -> Result<Self, InvalidInput> {
        let nanometres: Vec<f64> = (0..65).map(|channel| 355.0 + 10.0 * f64::from(channel)).collect();
        let resample = |name: &str, given: Option<&Spectrum>, own: [[f64; 2]; 6]| {
            let own = Spectrum::new(Some(own.map(|it| it[0]).into()), own.map(|it| it[1]).into())?;
            let values: Vec<f64> =
                nanometres.iter().map(|&at| given.unwrap_or(&own).at(at).unwrap_or(f64::NAN)).collect();
            if values[9].is_nan() || values[50].is_nan() {
                return Err(InvalidInput::new(name, "must have wavelengths, and reach from 445 to 855 nm at least"));
            }
            match values.iter().find(|value| !(-0.5..=2.0).contains(*value) && !value.is_nan()) {
                Some(value) => Err(InvalidInput::new(
                    name,
                    format!("must be a reflectance from 0 to 1, not in percent; it reaches {value:.3e}"),
                )),
                None => Ok(values),
            }
        };
        Ok(Self { basalt: resample("basalt", basalt, BASALT)?, clay: resample("clay", clay, CLAY)?, nanometres })
    }
}
