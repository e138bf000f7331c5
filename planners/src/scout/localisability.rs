//! The belief over the map (Eq. 7 to 9), and its updates (Eq. 13 and 16).

use std::ops::RangeInclusive;

use viewcast_core::{GreyImage, Grid, InvalidInput, Raster};

use super::picture::{Picture, best_noise, share_left};

/// A Gaussian belief over each cell's odometry error: the square metres that a metre of driving adds to the trace of
/// the position's covariance. A cell that is NaN is unknown, and is avoided as a hazard is.
#[derive(Clone, Debug, PartialEq)]
pub struct Localisability {
    mean: Raster,
    variance: Raster,
    hazards: Option<GreyImage>,
}

impl Localisability {
    /// The most cells in a map.
    pub const MOST_CELLS: usize = 1 << 26;

    /// From the mean and the variance of that error, on one grid.
    pub fn new(mean: Raster, variance: Raster) -> Result<Self, InvalidInput> {
        check_size(mean.grid())?;
        check_values("the mean", &mean, mean.grid(), 1e-12..=1e6)?;
        check_values("the variance", &variance, mean.grid(), 0.0..=1e12)?;
        Ok(Self { mean, variance, hazards: None })
    }

    /// The rover keeps off each cell where `mask` is not 0.
    pub fn with_hazards(self, mask: GreyImage) -> Result<Self, InvalidInput> {
        check_cells("the mask of hazards", [mask.width(), mask.height()], self.grid())?;
        Ok(Self { hazards: Some(mask), ..self })
    }

    /// Where its cells lie.
    pub fn grid(&self) -> &Grid {
        self.mean.grid()
    }

    /// The expected error, in square metres a metre.
    pub fn mean(&self) -> &Raster {
        &self.mean
    }

    /// The variance of that error.
    pub fn variance(&self) -> &Raster {
        &self.variance
    }

    /// Whether a cell is a hazard, or unknown. So is one beyond the grid's last.
    pub fn is_hazard(&self, cell: usize) -> bool {
        cell >= self.grid().cells()
            || (self.mean.values()[cell] + self.variance.values()[cell]).is_nan()
            || self.hazards.as_ref().is_some_and(|mask| mask.pixels()[cell] != 0)
    }

    /// The belief that pictures will most likely leave: the same mean, with less variance.
    pub fn predicted(&self, pictures: &[Picture]) -> Result<Self, InvalidInput> {
        self.observed(pictures, &self.mean)
    }

    /// The belief after a flight. `measured` is the error that the pictures show, and is NaN where they show nothing.
    /// A cell is updated once, with the noise of its best picture; one in no picture stays as it was.
    pub fn observed(&self, pictures: &[Picture], measured: &Raster) -> Result<Self, InvalidInput> {
        let grid = *self.grid();
        check_values("the measured error", measured, &grid, 0.0..=1e6)?;
        let (mut means, mut variances) = (self.mean.values().to_vec(), self.variance.values().to_vec());
        for (cell, measured) in measured.values().iter().enumerate() {
            let left = share_left(means[cell], variances[cell], best_noise(pictures, grid.centre(cell)));
            if left < 1.0 && !measured.is_nan() {
                means[cell] = (measured + left * (means[cell] - measured)).max(1e-12);
                variances[cell] *= left;
            }
        }
        let (mean, variance) = (Raster::new(grid, means)?, Raster::new(grid, variances)?);
        Ok(Self { mean, variance, hazards: self.hazards.clone() })
    }
}

pub(super) fn check_size(grid: &Grid) -> Result<(), InvalidInput> {
    let ([columns, rows], most) = (grid.size(), Localisability::MOST_CELLS);
    if grid.cells() > most {
        return Err(InvalidInput::new(
            "the map",
            format!("is {columns} x {rows} cells; the limit is {most}, so crop it"),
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
    let (row, column) = (cell / grid.size()[0], cell % grid.size()[0]);
    InvalidInput::check(name, raster.values()[cell], range)
        .map_err(|fault| InvalidInput::new(name, format!("at row {row}, column {column} {}", fault.problem())).at(cell))
}
