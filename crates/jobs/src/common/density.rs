//! The inputs that give a density and its modes.

use std::path::Path;

use anyhow::{Context, Result, bail};
use viewcast_core::InvalidInput;
use viewcast_engine::{
    Engine, EngineError,
    ergodic::{Density, ErgodicScorer},
};
use viewcast_formats::{Array, read_array, read_raster};

use super::{arguments::is_named_as_array, error::BadInput, listener::Listener, source::Source};

#[derive(clap::Args)]
pub struct DensityInputs {
    /// Where time should be spent: an image, or a NumPy array of 1 to 3 axes, with north up
    #[arg(long, value_name = "FILE")]
    pub density: Source<Array<f64>>,
    /// The domain's length along each axis
    #[arg(long, value_name = "LX,LY", value_delimiter = ',', allow_hyphen_values = true, required = true)]
    pub extent: Vec<f64>,
    /// Its least corner [default: 0,0]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', allow_hyphen_values = true)]
    pub origin: Vec<f64>,
    /// Cosines along every axis, or along each, counting the constant
    #[arg(long, value_name = "K", value_delimiter = ',', default_value = "16")]
    pub modes: Vec<usize>,
}

impl DensityInputs {
    pub fn read(&self) -> Result<Density> {
        let axes = self.extent.len();
        if axes > 3 || ![0, axes].contains(&self.origin.len()) {
            bail!(BadInput("--extent takes one to three lengths, and --origin as many coordinates".into()));
        }
        self.extent.iter().try_for_each(|&length| InvalidInput::check("--extent", length, 1e-6..=1e9))?;
        self.origin.iter().try_for_each(|&at| InvalidInput::check("--origin", at, -1e9..=1e9))?;
        let least = |axis: usize| self.origin.get(axis).copied().unwrap_or(0.0);
        let bounds: Vec<_> = (0..axes).map(|axis| [least(axis), least(axis) + self.extent[axis]]).collect();
        let array = self.density.read_owned(|file| {
            if axes != 2 || is_named_as_array(file) { Ok(read_array(file)?) } else { read_image(file) }
        })?;
        laid_out(&bounds, array).with_context(|| self.density.to_string())
    }

    pub fn scorer(&self, engine: &Engine, density: Density, listener: &dyn Listener) -> Result<ErgodicScorer> {
        let scorer = ErgodicScorer::new(engine, density, &self.modes).inspect(|scorer| {
            let cells = scorer.density().cells();
            let modes = scorer.modes();
            if cells.iter().zip(modes).any(|(cells, modes)| 2 * cells < *modes) {
                listener.note(&format!(
                    "with {modes:?} modes, the density's {cells:?} cells count as points at their centres; for even \
                     cover, give more cells or fewer --modes"
                ));
            }
        });
        scorer.map_err(|error| match error {
            EngineError::Input(fault) => InvalidInput::new("--modes", fault.problem()).into(),
            error => error.into(),
        })
    }
}

fn read_image(file: &Path) -> Result<Array<f64>> {
    // Any extent will do, since only the values are kept.
    let raster = read_raster(file, [0.0; 2], [1e3; 2])?;
    let [columns, rows] = raster.grid().size();
    Ok(Array { shape: vec![rows, columns], values: raster.values().into() })
}

/// From (layers, rows, columns) with north up, or the last of those, to x, y and z.
fn laid_out(bounds: &[[f64; 2]], Array { mut shape, values }: Array<f64>) -> Result<Density, InvalidInput> {
    if shape.len() != bounds.len() {
        let problem = format!("has the shape {shape:?}, but --extent has {} lengths", bounds.len());
        return Err(InvalidInput::new("the density", problem));
    }
    // Checked in the file's own order, so that a fault is named by its index there.
    let stored = Density::new(bounds, &shape, values)?;
    shape.reverse();
    let [columns, rows, layers] = [0, 1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1));
    let weight = |at: usize| {
        stored.weights()[(at % layers * rows + rows - 1 - at / layers % rows) * columns + at / layers / rows]
    };
    Density::new(bounds, &shape, (0..columns * rows * layers).map(weight).collect())
}
