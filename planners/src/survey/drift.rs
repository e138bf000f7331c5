//! Lines the track up with the orbital image. Dead reckoning errs mostly by one scale and one angle, and the spectra
//! agree best with the image when those are taken out.

use viewcast_engine::{
    Engine, EngineError,
    gp::{self, Kernel},
};

use super::{
    corridor::Place,
    model::{Model, can_fit},
    observations::Observations,
};

/// Steps from no error to the greatest.
const STEPS: i32 = 5;
/// The prior's variance in each direction, in steps squared.
const PRIOR_VARIANCE: f64 = 5.0;
/// The greatest error at the goal, in widths, for which those steps are fine enough.
const GREATEST_SHIFT: f64 = 0.3;
const MAX_SAMPLES: usize = 384;

/// The expected error ahead and to the left, as shares of the way from the start. `greatest` bounds it.
pub(super) fn estimate(
    engine: &Engine,
    model: &Model,
    kernel: &Kernel,
    observations: &Observations,
    greatest: f64,
) -> Result<[f64; 2], EngineError> {
    let Observations { places, values, .. } = observations.thinned(MAX_SAMPLES, 0);
    let shift = greatest * model.corridor.length();
    if shift == 0.0 || shift > GREATEST_SHIFT * model.width || !model.has_image() || !can_fit(&values) {
        return Ok([0.0; 2]);
    }
    let grid = (-STEPS..=STEPS)
        .flat_map(|ahead| (-STEPS..=STEPS).map(move |left| ([ahead, left], ahead * ahead + left * left)));
    let weigh = |(steps, squared): ([i32; 2], i32)| {
        let error = steps.map(|steps| greatest * f64::from(steps) / f64::from(STEPS));
        // Only the image is moved. A track that shrank would please the kernel whatever the image says.
        let train = model.inputs_seen_at(places.iter().map(|&place| [place, corrected(place, error)]))?;
        Ok((gp::log_evidence(engine, kernel, &train, &values)? - 0.5 * f64::from(squared) / PRIOR_VARIANCE, error))
    };
    let weighed =
        grid.filter(|&(_, squared)| squared <= STEPS * STEPS).map(weigh).collect::<Result<Vec<_>, EngineError>>()?;
    let best = weighed.iter().map(|(log, _)| *log).fold(f64::MIN, f64::max);
    let total =
        |of: &dyn Fn([f64; 2]) -> f64| weighed.iter().map(|&(log, error)| (log - best).exp() * of(error)).sum::<f64>();
    Ok([0, 1].map(|axis| total(&|error| error[axis]) / total(&|_| 1.0)))
}

pub(super) fn corrected([along, across]: Place, [ahead, left]: [f64; 2]) -> Place {
    [along + ahead * along - left * across, across + ahead * across + left * along]
}
