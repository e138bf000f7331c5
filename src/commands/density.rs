//! The flags that give a density and its modes.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use viewcast::{
    Engine, EngineError, InvalidInput,
    ergodic::{Density, ErgodicScorer},
    formats::read_raster,
};
use viewcast_formats::{Array, read_array};

use crate::failure::BadInput;

#[derive(clap::Args)]
pub struct DensityArguments {
    /// Where time should be spent: an image, or a NumPy array of 1 to 3 axes, with north up
    #[arg(long, value_name = "FILE")]
    pub density: PathBuf,
    /// The domain's length along each axis
    #[arg(long, value_name = "LX,LY", value_delimiter = ',', allow_hyphen_values = true, required = true)]
    extent: Vec<f64>,
    /// Its least corner [default: 0,0]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', allow_hyphen_values = true)]
    origin: Vec<f64>,
    /// Cosines along every axis, or along each, counting the constant
    #[arg(long, value_name = "K", value_delimiter = ',', default_value = "16")]
    modes: Vec<usize>,
}

impl DensityArguments {
    pub fn read(&self) -> Result<Density> {
        let (file, axes) = (&self.density, self.extent.len());
        if axes > 3 || ![0, axes].contains(&self.origin.len()) {
            bail!(BadInput("--extent takes one to three lengths, and --origin as many coordinates".into()));
        }
        self.extent.iter().try_for_each(|&length| InvalidInput::check("--extent", length, 1e-6..=1e9))?;
        self.origin.iter().try_for_each(|&at| InvalidInput::check("--origin", at, -1e9..=1e9))?;
        let least = |axis: usize| self.origin.get(axis).copied().unwrap_or(0.0);
        let bounds: Vec<_> = (0..axes).map(|axis| [least(axis), least(axis) + self.extent[axis]]).collect();
        let density = if axes == 2 {
            // The reader's limits on a cell's size are for maps of the ground, so the extent comes afterwards.
            let unit = Density::from_raster(&read_raster(file, [0.0; 2], [1e3; 2])?);
            unit.and_then(|unit| Density::new(&bounds, unit.cells(), unit.weights().into()))
        } else {
            let Array { shape, values } = read_array(file)?;
            match shape[..] {
                [cells] if axes == 1 => Density::new(&bounds, &[cells], values),
                [layers, rows, columns] if axes == 3 => {
                    let cell =
                        |at: usize| (at % layers * rows + rows - 1 - at / layers % rows) * columns + at / layers / rows;
                    Density::new(
                        &bounds,
                        &[columns, rows, layers],
                        (0..values.len()).map(|at| values[cell(at)]).collect(),
                    )
                }
                _ => Err(InvalidInput::new(
                    "the density",
                    format!("has the shape {shape:?}, but --extent has {axes} lengths"),
                )),
            }
        };
        density.with_context(|| file.display().to_string())
    }

    pub fn scorer(&self, engine: &Engine, density: Density) -> Result<ErgodicScorer> {
        ErgodicScorer::new(engine, density, &self.modes).map_err(|error| match error {
            EngineError::Input(fault) => InvalidInput::new("--modes", fault.problem()).into(),
            error => error.into(),
        })
    }
}
