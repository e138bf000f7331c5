//! The paper's Eq. 4, by shooting: many sampled starts are scored as a batch, and the best are refined together.

mod descent;
mod motion;
mod settings;
mod starts;

use viewcast_core::{InvalidInput, Points, Progress};
use viewcast_engine::ergodic::ErgodicScorer;

pub use self::settings::{Motion, OptimiserSettings};
use self::{descent::Descent, motion::Model};
use crate::PlanError;

/// Where a trajectory begins.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Start {
    /// One coordinate for each axis of the density.
    pub point: Vec<f64>,
    /// A unicycle's, counter-clockwise from the first axis. Without one, it may set off in any direction.
    pub heading: Option<f64>,
    /// What is left of an earlier plan. Some of the sampled starts follow it.
    pub guess: Option<Points>,
}

impl Start {
    /// With no heading and no guess.
    pub fn at(point: &[f64]) -> Self {
        Self { point: point.into(), heading: None, guess: None }
    }
}

/// A plan that keeps every bound.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// Where each step ends.
    pub points: Points,
    /// The ergodic metric of those, after any that the scorer remembers.
    pub metric: f64,
    /// What was minimised: the metric times the domain's volume, which has no unit, plus the effort.
    pub cost: f64,
}

/// Finds the steps that best cover the scorer's density. The start counts only if the scorer remembers it.
pub fn optimise(
    scorer: &mut ErgodicScorer,
    start: &Start,
    settings: &OptimiserSettings,
    progress: &mut dyn Progress,
) -> Result<Trajectory, PlanError> {
    settings.validate()?;
    let (model, steps) = (Model::new(scorer.density().bounds(), start, settings)?, settings.steps);
    let mut sampled = starts::sample(&model, scorer.density(), start.guess.as_ref(), settings);
    let metrics = scorer.metrics(&model.roll_out(sampled.iter_mut())?, steps, &mut ())?;
    let mut ranked: Vec<_> =
        sampled.into_iter().zip(metrics).map(|(it, metric)| (model.cost(&it, metric), it)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut descents: Vec<_> = ranked.into_iter().take(settings.refined).map(|(_, it)| Descent::from(it)).collect();
    for round in 0..=settings.iterations {
        if progress.update(round, settings.iterations).is_break() {
            return Err(PlanError::Cancelled);
        }
        let mut going: Vec<_> = descents.iter_mut().filter(|descent| !descent.is_done()).collect();
        if going.is_empty() {
            break;
        }
        let points = model.roll_out(going.iter_mut().map(|descent| &mut descent.trial))?;
        let (found, values) = (scorer.gradients(&points, steps, &mut ())?, steps * points.dimensions());
        let each = points.coordinates().chunks(values).zip(found.gradients.chunks(values));
        for ((descent, metric), (points, by_point)) in going.into_iter().zip(found.metrics).zip(each) {
            let (cost, slopes) = (model.cost(&descent.trial, metric), model.slopes(&descent.trial, points, by_point));
            descent.learn(cost, slopes, |controls, slopes| model.pinned(controls, slopes));
        }
    }
    let best = descents.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
    let mut controls = best.ok_or_else(|| InvalidInput::new("refined", "must be at least 1"))?.best;
    let points = model.roll_out([&mut controls].into_iter())?;
    let metric = scorer.metrics(&points, steps, &mut ())?[0];
    Ok(Trajectory { points, metric, cost: model.cost(&controls, metric) })
}
