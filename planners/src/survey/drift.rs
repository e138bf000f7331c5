//! Corrects a survey's dead-reckoned sample positions by aligning them with the orbital image. Dead reckoning errs
//! mostly by one scale factor and one angle, so this estimates the two that make the spectra agree best with the image.

use viewcast_engine::{
    Engine, EngineError,
    gp::{self, Kernel},
};

use super::{
    corridor::CorridorPoint,
    model::{Model, can_fit},
    observations::Observations,
};

/// The errors that are tried lie on a grid, with this many steps from none to the maximum.
const GRID_STEPS: i32 = 5;
/// The prior's variance in each direction, in grid steps squared.
const PRIOR_VARIANCE: f64 = 5.0;
/// The grid is fine enough only if the error at the goal is at most this many widths of the corridor.
const MAX_SHIFT_WIDTHS: f64 = 0.3;
const MAX_SAMPLES: usize = 384;

/// The posterior mean of the error ahead and to the left, as fractions of the distance from the start.
pub(super) fn estimate(
    engine: &Engine,
    model: &Model,
    kernel: &Kernel,
    observations: &Observations,
    max_error: f64,
) -> Result<[f64; 2], EngineError> {
    let Observations { points, values, .. } = observations.thinned(MAX_SAMPLES, 0);
    let max_shift = max_error * model.corridor.length();
    if max_shift == 0.0 || max_shift > MAX_SHIFT_WIDTHS * model.width || !model.has_image() || !can_fit(&values) {
        return Ok([0.0; 2]);
    }

    let mut candidates = Vec::new();
    for ahead in -GRID_STEPS..=GRID_STEPS {
        for left in -GRID_STEPS..=GRID_STEPS {
            let squared_steps = ahead * ahead + left * left;
            if squared_steps > GRID_STEPS * GRID_STEPS {
                continue;
            }
            let error = [ahead, left].map(|steps| max_error * f64::from(steps) / f64::from(GRID_STEPS));
            // Move only the image lookup. Shrinking the track itself would raise the evidence whatever the image shows.
            let train = model.inputs_with_image_at(points.iter().map(|&point| [point, corrected(point, error)]))?;
            let log_evidence = gp::log_evidence(engine, kernel, &train, &values)?;
            candidates.push((log_evidence - 0.5 * f64::from(squared_steps) / PRIOR_VARIANCE, error));
        }
    }

    let max_log_posterior = candidates.iter().map(|&(log_posterior, _)| log_posterior).fold(f64::MIN, f64::max);
    let mut sums = [0.0; 2];
    let mut total_weight = 0.0;
    for (log_posterior, [ahead, left]) in candidates {
        let weight = (log_posterior - max_log_posterior).exp();
        sums = [sums[0] + weight * ahead, sums[1] + weight * left];
        total_weight += weight;
    }
    Ok(sums.map(|sum| sum / total_weight))
}

/// Moves a point by an error of the kind that [`estimate`] returns.
pub(super) fn corrected([along, across]: CorridorPoint, [ahead, left]: [f64; 2]) -> CorridorPoint {
    [along + ahead * along - left * across, across + ahead * across + left * along]
}
