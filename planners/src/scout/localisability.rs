//! The scout planner's map of how well visual odometry works. Each map cell holds a Gaussian belief over the odometry
//! error there, which the helicopter's pictures update (Sasaki et al. 2020, Eq. 7 to 9, 13 and 16).

use std::ops::RangeInclusive;

use viewcast_core::{GreyImage, Grid, InvalidInput, Raster};

use super::{
    ScoutSettings,
    picture::{Picture, best_noise, variance_ratio},
    profile::{MAX_CORRELATION_DISTANCE, correlation_at},
};
use crate::distance_transform::nearest_marked;

/// An update that is only inferred from nearby cells leaves at least this fraction of a mean, which must stay positive.
const MIN_MEAN_FRACTION: f64 = 0.1;

/// A Gaussian belief over each cell's odometry error: the growth in the trace of the position's covariance, in m² per
/// metre driven. A cell that is NaN is unknown, and is avoided as a hazard is.
#[derive(Clone, Debug, PartialEq)]
pub struct Localisability {
    mean: Raster,
    variance: Raster,
    hazards: Option<GreyImage>,
}

impl Localisability {
    /// The maximum number of cells in a map.
    pub const MOST_CELLS: usize = 1 << 26;

    /// Makes a belief from the mean and the variance of that error, which must be on the same grid.
    pub fn new(mean: Raster, variance: Raster) -> Result<Self, InvalidInput> {
        check_size(mean.grid())?;
        check_values("the mean", &mean, mean.grid(), 1e-12..=1e6)?;
        check_values("the variance", &variance, mean.grid(), 0.0..=1e12)?;
        Ok(Self { mean, variance, hazards: None })
    }

    /// Adds a hazard at each cell where `mask` is not 0. The rover keeps off them all.
    pub fn with_hazards(self, mask: GreyImage) -> Result<Self, InvalidInput> {
        check_cells("the mask of hazards", [mask.width(), mask.height()], self.grid())?;
        let Some(known) = &self.hazards else { return Ok(Self { hazards: Some(mask), ..self }) };
        let either = known.pixels().iter().zip(mask.pixels()).map(|(known, new)| known | new).collect();
        Ok(Self { hazards: Some(GreyImage::new(mask.width(), mask.height(), either)?), ..self })
    }

    /// The grid that the map's cells lie on.
    pub fn grid(&self) -> &Grid {
        self.mean.grid()
    }

    /// The expected error, in m² per metre driven.
    pub fn mean(&self) -> &Raster {
        &self.mean
    }

    /// The variance of that error.
    pub fn variance(&self) -> &Raster {
        &self.variance
    }

    /// Whether a cell is a hazard, or is unknown. An index beyond the grid counts as a hazard.
    pub fn is_hazard(&self, cell: usize) -> bool {
        cell >= self.grid().cells()
            || (self.mean.values()[cell] + self.variance.values()[cell]).is_nan()
            || self.hazards.as_ref().is_some_and(|mask| mask.pixels()[cell] != 0)
    }

    /// Predicts the belief after the pictures are taken: the same mean, with less variance.
    pub fn predicted(&self, pictures: &[Picture]) -> Result<Self, InvalidInput> {
        let variance = |cell: usize| self.variance.values()[cell] * self.variance_ratio(pictures, cell);
        Ok(Self {
            variance: Raster::new(*self.grid(), (0..self.grid().cells()).map(variance).collect())?,
            ..self.clone()
        })
    }

    /// The belief after a flight. `measured` is the error that the pictures show, and is NaN where they show nothing.
    ///
    /// A cell is updated once, with the noise of its best picture. The mean of an unmeasured cell follows that of the
    /// nearest measured one, in proportion to their correlation. Otherwise a route would skirt bad ground by a
    /// centimetre.
    pub fn observed(
        &self,
        pictures: &[Picture],
        measured: &Raster,
        settings: &ScoutSettings,
    ) -> Result<Self, InvalidInput> {
        let grid = *self.grid();
        settings.validate()?;
        check_values("the measured error", measured, &grid, 0.0..=1e6)?;

        let prior = self.mean.values();
        let mut means = prior.to_vec();
        let mut variances = self.variance.values().to_vec();
        let mut is_measured = vec![false; grid.cells()];
        for (cell, measured) in measured.values().iter().enumerate().filter(|(_, measured)| !measured.is_nan()) {
            let ratio = self.variance_ratio(pictures, cell);
            if ratio < 1.0 {
                means[cell] = (measured + ratio * (prior[cell] - measured)).max(1e-12);
                variances[cell] *= ratio;
                is_measured[cell] = true;
            }
        }

        for (cell, nearest, distance) in
            nearest_marked(&grid, &is_measured, MAX_CORRELATION_DISTANCE * settings.correlation)
        {
            let sigma_ratio = (self.variance.values()[cell] / self.variance.values()[nearest]).sqrt();
            let shift =
                correlation_at(distance / settings.correlation) * sigma_ratio * (means[nearest] - prior[nearest]);
            if cell != nearest && (prior[cell] + shift).is_finite() {
                means[cell] = (prior[cell] + shift).max(MIN_MEAN_FRACTION * prior[cell]).clamp(1e-12, 1e6);
            }
        }

        let mean = Raster::new(grid, means)?;
        let variance = Raster::new(grid, variances)?;
        Ok(Self { mean, variance, hazards: self.hazards.clone() })
    }

    /// The fraction of a cell's variance that remains after the pictures.
    fn variance_ratio(&self, pictures: &[Picture], cell: usize) -> f64 {
        let noise = best_noise(pictures, self.grid().centre(cell));
        variance_ratio(self.mean.values()[cell], self.variance.values()[cell], noise)
    }
}

pub(super) fn check_size(grid: &Grid) -> Result<(), InvalidInput> {
    let [columns, rows] = grid.size();
    let max_cells = Localisability::MOST_CELLS;
    if grid.cells() > max_cells {
        return Err(InvalidInput::new(
            "the map",
            format!("is {columns} x {rows} cells; the limit is {max_cells}, so crop it"),
        ));
    }
    Ok(())
}

fn check_cells(name: &str, size @ [columns, rows]: [usize; 2], grid: &Grid) -> Result<(), InvalidInput> {
    let [across, down] = grid.size();
    if size != grid.size() {
        return Err(InvalidInput::new(name, format!("is {columns} x {rows} cells, but the map is {across} x {down}")));
    }
    Ok(())
}

fn check_values(name: &str, raster: &Raster, grid: &Grid, range: RangeInclusive<f64>) -> Result<(), InvalidInput> {
    check_cells(name, raster.grid().size(), grid)?;
    if raster.grid() != grid {
        return Err(InvalidInput::new(name, "must have the map's origin and extent"));
    }

    let Some(cell) = raster.values().iter().position(|value| !(value.is_nan() || range.contains(value))) else {
        return Ok(());
    };

    let row = cell / grid.size()[0];
    let column = cell % grid.size()[0];
    InvalidInput::check(name, raster.values()[cell], range)
        .map_err(|error| InvalidInput::new(name, format!("at row {row}, column {column} {}", error.problem())).at(cell))
}
