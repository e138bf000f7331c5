//! Holds a map against the whole cube, which the planner never sees.

use anyhow::Result;
use viewcast_core::Raster;
use viewcast_planners::survey::{Axis, Bands, Corridor, two_classes};

use super::Scenario;

/// Both are unknown outside the corridor, and where a spectrum cannot be used.
pub struct Truth {
    /// Each cell on the first principal component of them all.
    pub material: Raster,
    /// The built-in site's platforms, or else the two classes of the material.
    pub classes: Raster,
}

impl Truth {
    /// `inferred` gives the component its sign.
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
        known.iter().zip(&shapes).for_each(|(&cell, shape)| values[cell] = axis.project(shape));
        let material = Raster::new(grid, values)?;
        let classes = match platforms {
            Some(platforms) => Raster::from_fn(grid, |place| match corridor.contains(place) {
                true => platforms.values()[grid.cell_at(place)],
                false => f64::NAN,
            }),
            None => classify(&material, corridor)?.0,
        };
        Ok(Self { material, classes })
    }

    /// The share of cells in the right class. Classes have no names, so they are paired in the better way.
    pub fn accuracy(&self, classes: &Raster) -> Option<f64> {
        let agreement = mean(pairs(&self.classes, classes).map(|[truth, found]| f64::from(truth == found)))?;
        Some(agreement.max(1.0 - agreement))
    }

    /// The accuracy of a map that is all one class.
    pub fn larger_class(&self) -> Option<f64> {
        mean(pairs(&self.classes, &self.classes).map(|[class, _]| class)).map(|share| share.max(1.0 - share))
    }

    pub fn correlation(&self, map: &Raster) -> Option<f64> {
        let moment = |of: &dyn Fn(f64, f64) -> f64| mean(pairs(&self.material, map).map(|[a, b]| of(a, b)));
        let a0 = moment(&|a, _| a)?;
        let b0 = moment(&|_, b| b)?;
        let spread = (moment(&|a, _| (a - a0).powi(2))? * moment(&|_, b| (b - b0).powi(2))?).sqrt();
        (spread > 1e-18).then(|| moment(&|a, b| (a - a0) * (b - b0) / spread)).flatten()
    }

    pub fn class_at(&self, place: [f64; 2]) -> Option<bool> {
        Some(self.classes.values()[self.classes.grid().cell_at(place)]).filter(|it| !it.is_nan()).map(|it| it == 1.0)
    }
}

/// 1 above the threshold that k-means finds within the corridor, and 0 below it or if there is none.
pub fn classify(map: &Raster, corridor: &Corridor) -> Result<(Raster, Option<f64>)> {
    let grid = *map.grid();
    let values = map.values();
    let threshold =
        two_classes((0..grid.cells()).filter(|&cell| corridor.contains(grid.centre(cell))).map(|cell| values[cell]));
    let class = |&value: &f64| if value.is_nan() { value } else { f64::from(threshold.is_some_and(|it| value > it)) };
    Ok((Raster::new(grid, values.iter().map(class).collect())?, threshold))
}

fn pairs<'a>(a: &'a Raster, b: &'a Raster) -> impl Iterator<Item = [f64; 2]> + 'a {
    a.values().iter().zip(b.values()).filter(|(a, b)| !a.is_nan() && !b.is_nan()).map(|(&a, &b)| [a, b])
}

pub fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
