//! Scores the material map that `viewcast survey` inferred against the ground truth. The truth comes from the spectral
//! cube (the spectrum of every ground cell), which the planner never sees in full.

use anyhow::Result;
use viewcast_core::Raster;
use viewcast_planners::survey::{Axis, Bands, Corridor, two_classes};

use super::scenario::Scenario;

/// Both rasters are NaN outside the corridor, and where a spectrum cannot be used.
pub struct Truth {
    /// Each cell's spectral shape, projected on the first principal component of all cells.
    pub material: Raster,
    /// The true classes: the built-in site's basalt platforms, or else `material` split into two classes.
    pub classes: Raster,
}

impl Truth {
    /// Computes the truth. The principal component's sign is chosen to agree with the `inferred` axis.
    pub fn new(Scenario { cube, corridor, platforms, .. }: &Scenario, bands: &Bands, inferred: &Axis) -> Result<Self> {
        let grid = *cube.grid();
        let mut known = Vec::new();
        let mut shapes = Vec::new();
        for cell in (0..grid.cells()).filter(|&cell| corridor.contains(grid.centre(cell))) {
            if let Some(shape) = bands.shape(&cube.spectrum_at(grid.centre(cell)))? {
                known.push(cell);
                shapes.push(shape);
            }
        }

        let axis = Axis::new(&shapes, Some(inferred));
        let mut values = vec![f64::NAN; grid.cells()];
        for (&cell, shape) in known.iter().zip(&shapes) {
            values[cell] = axis.project(shape);
        }
        let material = Raster::new(grid, values)?;

        let classes = match platforms {
            Some(platforms) => Raster::from_fn(grid, |position| match corridor.contains(position) {
                true => platforms.values()[grid.cell_at(position)],
                false => f64::NAN,
            }),
            None => classify(&material, corridor)?.0,
        };
        Ok(Self { material, classes })
    }

    /// The fraction of cells in the right class. Classes have no names, so the better of the two pairings counts.
    pub fn accuracy(&self, classes: &Raster) -> Option<f64> {
        let agreement = mean(pairs(&self.classes, classes).map(|[truth, found]| f64::from(truth == found)))?;
        Some(agreement.max(1.0 - agreement))
    }

    /// The accuracy of a map that is all one class.
    pub fn majority_accuracy(&self) -> Option<f64> {
        mean(pairs(&self.classes, &self.classes).map(|[class, _]| class)).map(|fraction| fraction.max(1.0 - fraction))
    }

    pub fn correlation(&self, map: &Raster) -> Option<f64> {
        let moment = |of: &dyn Fn(f64, f64) -> f64| mean(pairs(&self.material, map).map(|[a, b]| of(a, b)));
        let mean_a = moment(&|a, _| a)?;
        let mean_b = moment(&|_, b| b)?;
        let sigma_product = (moment(&|a, _| (a - mean_a).powi(2))? * moment(&|_, b| (b - mean_b).powi(2))?).sqrt();
        if sigma_product > 1e-18 { moment(&|a, b| (a - mean_a) * (b - mean_b) / sigma_product) } else { None }
    }

    pub fn class_at(&self, position: [f64; 2]) -> Option<bool> {
        let class = self.classes.values()[self.classes.grid().cell_at(position)];
        (!class.is_nan()).then_some(class == 1.0)
    }
}

/// Splits a map into two classes, and returns them with the threshold that k-means finds within the corridor. A cell is
/// 1 above the threshold, and 0 below it or if there is no threshold.
pub fn classify(map: &Raster, corridor: &Corridor) -> Result<(Raster, Option<f64>)> {
    let grid = *map.grid();
    let values = map.values();
    let threshold =
        two_classes((0..grid.cells()).filter(|&cell| corridor.contains(grid.centre(cell))).map(|cell| values[cell]));
    let class =
        |&value: &f64| if value.is_nan() { value } else { f64::from(threshold.is_some_and(|limit| value > limit)) };
    Ok((Raster::new(grid, values.iter().map(class).collect())?, threshold))
}

/// Returns both rasters' values at each cell where neither is NaN.
fn pairs<'a>(a: &'a Raster, b: &'a Raster) -> impl Iterator<Item = [f64; 2]> + 'a {
    a.values().iter().zip(b.values()).filter(|(a, b)| !a.is_nan() && !b.is_nan()).map(|(&a, &b)| [a, b])
}

pub fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
