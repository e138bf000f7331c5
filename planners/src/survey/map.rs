use viewcast_core::{Grid, Progress, Raster};
use viewcast_engine::{
    Engine, EngineError,
    gp::{GaussianProcess, Kernel},
};

use super::{Axis, drift, model::Model, observations::Observations};

/// The most samples that the kernel is fitted to. The map itself uses all.
const FIT_SAMPLES: usize = 1024;
/// Cells that are predicted at a time.
const BATCH: usize = 1 << 16;

/// What the spectra say of the ground.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MaterialMap {
    /// How far along `axis` each cell's shape is expected to lie.
    pub mean: Raster,
    /// The variance of that. It leaves out the noise, which holds any detail too fine for the kernel.
    pub variance: Raster,
    /// The variance of the noise.
    pub noise: f64,
    /// The samples' first principal component.
    pub axis: Axis,
    /// Of values scaled to a deviation of 1. Its inputs are metres along and across the corridor, and then those of
    /// the orbital image.
    pub kernel: Kernel,
    /// By how much the samples were moved to agree with the orbital image: ahead and to the left, as shares of each
    /// one's way from the start.
    pub drift: [f64; 2],
}

/// Also gives the process, which knows where it ran.
pub(super) fn draw(
    engine: &Engine,
    model: &Model,
    mut observations: Observations,
    position_error: f64,
    grid: &Grid,
    progress: &mut dyn Progress,
) -> Result<(MaterialMap, GaussianProcess), EngineError> {
    let fit = |observations: &Observations| {
        let Observations { places, values, .. } = observations.thinned(FIT_SAMPLES, 0);
        model.fit(engine, &model.inputs(places.into_iter())?, &values)
    };
    let mut kernel = fit(&observations)?;
    let drift = drift::estimate(engine, model, &kernel, &observations, position_error)?;
    if drift != [0.0; 2] {
        observations.places.iter_mut().for_each(|place| *place = drift::corrected(*place, drift));
        kernel = fit(&observations)?;
    }
    let Observations { axis, deviation, places, values } = observations;
    let mut process = GaussianProcess::new(engine, &kernel, &model.inputs(places.into_iter())?)?;
    let mut means = Vec::new();
    let mut variances = Vec::new();
    for first in (0..grid.cells()).step_by(BATCH) {
        let cells = first..grid.cells().min(first + BATCH);
        let places = model.inputs(cells.map(|cell| model.corridor.place_of(grid.centre(cell))))?;
        for prediction in
            process.predict(&values, &places, &mut |done, _| progress.update(first + done, grid.cells()))?
        {
            means.push(deviation * prediction.mean);
            variances.push(deviation * deviation * prediction.variance);
        }
    }
    let mean = Raster::new(*grid, means)?;
    let variance = Raster::new(*grid, variances)?;
    Ok((MaterialMap { mean, variance, noise: deviation * deviation * kernel.noise, axis, kernel, drift }, process))
}
