//! Builds the final map of a spectrometer survey. It fits a Gaussian process to all the samples, and predicts the
//! material value and its variance in every grid cell.

use viewcast_core::{Grid, Progress, Raster};
use viewcast_engine::{
    Engine, EngineError,
    gp::{GaussianProcess, Kernel},
};

use super::{Axis, drift, model::Model, observations::Observations};

/// The kernel is fitted to at most this many samples. The map itself uses all of them.
const MAX_FIT_SAMPLES: usize = 1024;
const CELLS_PER_BATCH: usize = 1 << 16;

/// The map of the ground that the spectra give.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MaterialMap {
    /// The predicted material value of each cell: the projection of its [`Shape`](super::Shape) on `axis`.
    pub mean: Raster,
    /// The variance of each prediction. It excludes the noise, which covers any detail too fine for the kernel.
    pub variance: Raster,
    /// The variance of the noise.
    pub noise: f64,
    /// The samples' first principal component.
    pub axis: Axis,
    /// The fitted kernel, for values with a standard deviation of 1. Its inputs are metres along and across the
    /// corridor, and then the layers of the orbital image.
    pub kernel: Kernel,
    /// By how much the samples were moved to agree with the orbital image: ahead and to the left, as fractions of each
    /// one's distance from the start.
    pub drift: [f64; 2],
}

/// Fits the model and predicts each cell. Also returns the Gaussian process, which knows the backend that it ran on.
pub(super) fn predict(
    engine: &Engine,
    model: &Model,
    mut observations: Observations,
    position_error: f64,
    grid: &Grid,
    progress: &mut dyn Progress,
) -> Result<(MaterialMap, GaussianProcess), EngineError> {
    let fit = |observations: &Observations| {
        let Observations { points, values, .. } = observations.thinned(MAX_FIT_SAMPLES, 0);
        model.fit(engine, &model.inputs(points.into_iter())?, &values)
    };
    let mut kernel = fit(&observations)?;
    let drift = drift::estimate(engine, model, &kernel, &observations, position_error)?;
    if drift != [0.0; 2] {
        for point in &mut observations.points {
            *point = drift::corrected(*point, drift);
        }
        kernel = fit(&observations)?;
    }

    let Observations { axis, sigma, points, values } = observations;
    let mut process = GaussianProcess::new(engine, &kernel, &model.inputs(points.into_iter())?)?;
    let mut means = Vec::new();
    let mut variances = Vec::new();
    for first in (0..grid.cells()).step_by(CELLS_PER_BATCH) {
        let cells = first..grid.cells().min(first + CELLS_PER_BATCH);
        let points = model.inputs(cells.map(|cell| model.corridor.to_corridor(grid.centre(cell))))?;
        let mut report = |done, _| progress.update(first + done, grid.cells());
        for prediction in process.predict(&values, &points, &mut report)? {
            means.push(sigma * prediction.mean);
            variances.push(sigma * sigma * prediction.variance);
        }
    }

    let mean = Raster::new(*grid, means)?;
    let variance = Raster::new(*grid, variances)?;
    Ok((MaterialMap { mean, variance, noise: sigma * sigma * kernel.noise, axis, kernel, drift }, process))
}
