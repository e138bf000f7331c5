//! The target density of ergodic search: a grid of weights that says what share of its time a trajectory should spend
//! in each place.

use std::sync::Arc;

use viewcast_core::{InvalidInput, Raster, limits};

const AXES: [&str; 3] = ["x", "y", "z"];

/// Where time should be spent: a weight for each cell of a box of one to three dimensions, scaled to sum to 1.
///
/// Clones share the weights, which may take hundreds of megabytes.
#[derive(Clone, PartialEq)]
pub struct Density {
    bounds: Vec<[f64; 2]>,
    cells: Vec<usize>,
    weights: Arc<Vec<f64>>,
}

impl Density {
    /// `bounds` are the minimum and maximum coordinate on each axis, and `cells` how many lie between them. `weights`
    /// run from the minimum to the maximum on every axis, the last axis fastest. Their scale does not matter.
    pub fn new(bounds: &[[f64; 2]], cells: &[usize], weights: Vec<f64>) -> Result<Self, InvalidInput> {
        InvalidInput::check("the density's dimensions", bounds.len() as f64, 1.0..=3.0)?;
        let count = cells.iter().try_fold(1usize, |count, &along| count.checked_mul(along));
        if cells.len() != bounds.len() || count != Some(weights.len()) || weights.is_empty() {
            let axes = bounds.len();
            let count = weights.len();
            let problem = format!("has {count} weights in {cells:?} cells on {axes} axes, and needs one in each cell");
            return Err(InvalidInput::new("the density", problem));
        }

        for (&[min, max], axis) in bounds.iter().zip(AXES) {
            InvalidInput::check(&format!("the minimum {axis}"), min, -limits::COORDINATE..=limits::COORDINATE)?;
            InvalidInput::check(&format!("the extent in {axis}"), max - min, 1e-6..=limits::COORDINATE)?;
        }
        check_weights(&weights, cells)?;
        Ok(Self { bounds: bounds.into(), cells: cells.into(), weights: Arc::new(normalised(weights)) })
    }

    /// Makes a density over a raster's x and y. No cell may be unknown.
    pub fn from_raster(raster: &Raster) -> Result<Self, InvalidInput> {
        let grid = raster.grid();
        let values = raster.values();
        let [columns, rows] = grid.size();
        check_weights(values, &[rows, columns])?;
        let weights = (0..columns).flat_map(|x| (0..rows).rev().map(move |row| values[row * columns + x]));
        let bounds = [0, 1].map(|axis| [grid.origin()[axis], grid.origin()[axis] + grid.extent()[axis]]);
        Self::new(&bounds, &[columns, rows], weights.collect())
    }

    /// The minimum and maximum coordinate on each axis.
    pub fn bounds(&self) -> &[[f64; 2]] {
        &self.bounds
    }

    /// The number of cells along each axis.
    pub fn cells(&self) -> &[usize] {
        &self.cells
    }

    /// Each cell's fraction of the total, in the order of [`new`](Self::new).
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The weight of a cell as seen from above, which is summed over z. Cells are numbered as in a [`Raster`].
    #[doc(hidden)]
    pub fn map_weight(&self, cell: usize) -> f64 {
        let [columns, rows, layers] = [0, 1, 2].map(|axis| self.cells.get(axis).copied().unwrap_or(1));
        let x = cell % columns;
        let y = rows - 1 - cell / columns;
        self.weights[(x * rows + y) * layers..][..layers].iter().sum()
    }
}

impl std::fmt::Debug for Density {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Density({:?} cells over {:?})", self.cells, self.bounds)
    }
}

fn check_weights(weights: &[f64], shape: &[usize]) -> Result<(), InvalidInput> {
    let format_index = |at: usize| {
        let index = (0..shape.len()).map(|axis| at / shape[axis + 1..].iter().product::<usize>() % shape[axis]);
        format!("{:?}", index.collect::<Vec<_>>())
    };
    let problem = match weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        Some(index) if weights[index] < 0.0 => format!("is negative at {}: {:?}", format_index(index), weights[index]),
        Some(index) => format!("is NaN, infinite or unknown at {}; give such cells 0", format_index(index)),
        None if weights.iter().all(|&weight| weight == 0.0) => "sums to zero; give some cell a positive weight".into(),
        None => return Ok(()),
    };
    Err(InvalidInput::new("the density", problem))
}

/// Scales the weights to sum to 1. They are divided by the largest first, so that the sum cannot overflow.
fn normalised(mut weights: Vec<f64>) -> Vec<f64> {
    let largest = weights.iter().copied().fold(0.0, f64::max);
    weights.iter_mut().for_each(|weight| *weight /= largest);
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}
