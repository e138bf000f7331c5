//! The ergodic trajectory optimiser: it finds a path that spends its time in proportion to a density. It solves Eq. 4
//! of Wittemyer and Abraham (2023) by shooting. Many random trajectories are scored as a batch, and the best are
//! refined by gradient descent.

mod descent;
mod motion;
mod settings;
mod starts;

use viewcast_core::{Points, Progress};
use viewcast_engine::ergodic::ErgodicScorer;

pub use self::settings::{Motion, OptimiserSettings};
use self::{descent::Descent, motion::MotionModel};
use crate::PlanError;

/// Longer plans are made in pieces, since each control moves every later point, which makes their descent too slow.
const MAX_PIECE_STEPS: usize = 100;

/// Where a trajectory begins.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Start {
    /// One coordinate for each axis of the density.
    pub point: Vec<f64>,
    /// A unicycle's heading, counter-clockwise from the first axis. Without one, it may set off in any direction.
    pub heading: Option<f64>,
    /// What is left of an earlier plan. Some of the sampled starts follow it.
    pub guess: Option<Points>,
}

impl Start {
    /// Makes a start with no heading and no guess.
    pub fn at(point: &[f64]) -> Self {
        Self { point: point.into(), heading: None, guess: None }
    }
}

/// A trajectory that satisfies every bound.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// Where each step ends.
    pub points: Points,
    /// The ergodic metric of those points, together with any that the scorer remembers.
    pub metric: f64,
    /// What was minimised: the metric times the domain's volume, which has no unit, plus the effort.
    pub cost: f64,
}

/// Finds the steps that best cover the scorer's density. The start counts only if the scorer remembers it.
pub fn plan(
    scorer: &mut ErgodicScorer,
    start: &Start,
    settings: &OptimiserSettings,
    progress: &mut dyn Progress,
) -> Result<Plan, PlanError> {
    settings.validate()?;
    let model = MotionModel::new(scorer.density().bounds(), start, settings)?;
    let pieces = settings.steps.div_ceil(MAX_PIECE_STEPS);

    // A plan of several pieces is refined once more as a whole.
    let total_rounds = (pieces + usize::from(pieces > 1)) * (settings.iterations + 1);
    let mut rounds = 0;
    let mut report_round = || {
        rounds += 1;
        if progress.update(rounds, total_rounds).is_break() { Err(PlanError::Cancelled) } else { Ok(()) }
    };

    let mut controls = Vec::new();
    for piece in 0..pieces {
        let first = piece * settings.steps / pieces;
        let steps = (piece + 1) * settings.steps / pieces - first;
        let settings = OptimiserSettings { steps, seed: settings.seed.wrapping_add(piece as u64), ..settings.clone() };
        let guess: Vec<&[f64]> = start.guess.iter().flat_map(Points::iter).skip(first).take(steps).collect();

        let earlier_points = model.roll_out([&mut controls].into_iter())?;
        let model = model.after(&mut controls);
        let piece_controls = scorer.supposing(&earlier_points, |scorer| {
            let starts = best_starts(scorer, &model, &guess, &settings)?;
            refine(scorer, &model, starts, settings.iterations, &mut report_round)
        })?;
        controls.extend(piece_controls?);
    }
    if pieces > 1 {
        controls = refine(scorer, &model, vec![controls], settings.iterations, &mut report_round)?;
    }

    let points = model.roll_out([&mut controls].into_iter())?;
    let metric = scorer.metrics(&points, settings.steps, &mut ())?[0];
    Ok(Plan { points, metric, cost: model.cost(&controls, metric) })
}

/// Samples trajectories, and returns the controls of the cheapest.
fn best_starts(
    scorer: &mut ErgodicScorer,
    model: &MotionModel,
    guess: &[&[f64]],
    settings: &OptimiserSettings,
) -> Result<Vec<Vec<f64>>, PlanError> {
    let mut sampled = starts::sample(model, scorer.density(), guess, settings);
    let metrics = scorer.metrics(&model.roll_out(sampled.iter_mut())?, settings.steps, &mut ())?;

    let mut ranked: Vec<_> =
        sampled.into_iter().zip(metrics).map(|(controls, metric)| (model.cost(&controls, metric), controls)).collect();
    ranked.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    Ok(ranked.into_iter().take(settings.refined).map(|(_, controls)| controls).collect())
}

/// Descends from each of `starts`, and returns the best controls that any reached.
fn refine(
    scorer: &mut ErgodicScorer,
    model: &MotionModel,
    starts: Vec<Vec<f64>>,
    iterations: usize,
    report_round: &mut impl FnMut() -> Result<(), PlanError>,
) -> Result<Vec<f64>, PlanError> {
    let mut descents: Vec<_> = starts.into_iter().map(Descent::new).collect();
    for _ in 0..=iterations {
        report_round()?;
        let mut active: Vec<_> = descents.iter_mut().filter(|descent| !descent.is_done()).collect();
        let Some(length) = active.first().map(|descent| descent.trial.len()) else { continue };
        let points = model.roll_out(active.iter_mut().map(|descent| &mut descent.trial))?;
        let scores = scorer.gradients(&points, length / points.dimensions(), &mut ())?;

        for (index, descent) in active.into_iter().enumerate() {
            let span = index * length..(index + 1) * length;
            let cost = model.cost(&descent.trial, scores.metrics[index]);
            let gradient = model.gradient(&descent.trial, &points.coordinates()[span.clone()], &scores.gradients[span]);
            descent.update(cost, gradient, |controls, gradient| model.active_bounds(controls, gradient));
        }
    }

    let best = descents.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
    Ok(best.map(|descent| descent.best).unwrap_or_default())
}
