//! Reads the target density for `viewcast cover` and `viewcast eval ergodic`, and builds the scorer for the ergodic
//! metric. That metric measures how far a trajectory is from spending its time in proportion to the density.

use std::path::Path;

use anyhow::{Context, Result, bail};
use viewcast_core::{InvalidInput, argument};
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
    /// The domain's lower corner [default: 0,0]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', allow_hyphen_values = true)]
    pub origin: Vec<f64>,
    /// The number of cosine basis functions, counting the constant: one value for all axes, or one for each
    #[arg(long, value_name = "K", value_delimiter = ',', default_value = "16")]
    pub modes: Vec<usize>,
}

impl DensityInputs {
    pub fn read(&self) -> Result<Density> {
        let axes = self.extent.len();
        let extent_flag = argument("extent");
        let origin_flag = argument("origin");
        if axes > 3 || ![0, axes].contains(&self.origin.len()) {
            bail!(BadInput(format!("{extent_flag} takes one to three lengths, and {origin_flag} as many coordinates")));
        }
        for &length in &self.extent {
            InvalidInput::check(&extent_flag, length, 1e-6..=1e9)?;
        }
        for &coordinate in &self.origin {
            InvalidInput::check(&origin_flag, coordinate, -1e9..=1e9)?;
        }

        let min = |axis: usize| self.origin.get(axis).copied().unwrap_or(0.0);
        let bounds: Vec<_> = (0..axes).map(|axis| [min(axis), min(axis) + self.extent[axis]]).collect();
        let array = self.density.read_owned(|file| {
            if axes != 2 || is_named_as_array(file) { Ok(read_array(file)?) } else { read_image(file) }
        })?;
        to_density(&bounds, array).with_context(|| self.density.to_string())
    }

    pub fn scorer(&self, engine: &Engine, density: Density, listener: &dyn Listener) -> Result<ErgodicScorer> {
        let modes_flag = argument("modes");
        let scorer = match ErgodicScorer::new(engine, density, &self.modes) {
            Err(EngineError::Input(error)) => bail!(InvalidInput::new(modes_flag, error.problem())),
            result => result?,
        };

        let cells = scorer.density().cells();
        let modes = scorer.modes();
        if cells.iter().zip(modes).any(|(cells, modes)| 2 * cells < *modes) {
            listener.note(&format!(
                "with {modes:?} modes, the density's {cells:?} cells count as points at their centres; for even \
                 cover, give more cells or fewer {modes_flag}"
            ));
        }
        Ok(scorer)
    }
}

fn read_image(file: &Path) -> Result<Array<f64>> {
    // Any extent will do, since only the values are kept.
    let raster = read_raster(file, [0.0; 2], [1e3; 2])?;
    let [columns, rows] = raster.grid().size();
    Ok(Array { shape: vec![rows, columns], values: raster.values().into() })
}

/// Reorders an array of (layers, rows, columns) with north up, or of the last one or two of those, to (x, y, z).
fn to_density(bounds: &[[f64; 2]], Array { mut shape, values }: Array<f64>) -> Result<Density, InvalidInput> {
    if shape.len() != bounds.len() {
        let problem = format!("has the shape {shape:?}, but {} has {} lengths", argument("extent"), bounds.len());
        return Err(InvalidInput::new("the density", problem));
    }
    // The values are checked in the file's own order, so that an error gives a bad value's index in the file.
    let stored = Density::new(bounds, &shape, values)?;

    shape.reverse();
    let [columns, rows, layers] = [0, 1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1));
    let weight = |index: usize| {
        let layer = index % layers;
        let row = rows - 1 - index / layers % rows;
        let column = index / layers / rows;
        stored.weights()[(layer * rows + row) * columns + column]
    };
    Density::new(bounds, &shape, (0..columns * rows * layers).map(weight).collect())
}
