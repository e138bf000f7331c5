//! The paper's Eq. 4, by shooting: many sampled starts are scored as a batch, and the best are refined together.

mod descent;
mod motion;
mod settings;
mod starts;

use viewcast_core::{Points, Progress};
use viewcast_engine::ergodic::ErgodicScorer;

pub use self::settings::{Motion, OptimiserSettings};
use self::{descent::Descent, motion::Model};
use crate::PlanError;

/// The most steps that are sampled at once. Each control moves every later point, so longer plans descend too slowly.
const PIECE: usize = 100;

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

/// A trajectory that keeps every bound.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// Where each step ends.
    pub points: Points,
    /// The ergodic metric of those, after any that the scorer remembers.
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
    let model = Model::new(scorer.density().bounds(), start, settings)?;
    let steps = settings.steps;
    let axes = model.bounds.len();
    let pieces = steps.div_ceil(PIECE);
    let mut controls = Vec::new();
    // A plan of several pieces is refined once more as a whole.
    let mut rounds = 0;
    let total = (pieces + usize::from(pieces > 1)) * (settings.iterations + 1);
    let mut tick = || {
        rounds += 1;
        progress.update(rounds, total).continue_value().ok_or(PlanError::Cancelled)
    };
    for piece in 0..pieces {
        let [first, end] = [piece, piece + 1].map(|piece| piece * steps / pieces);
        let own = OptimiserSettings {
            steps: end - first,
            seed: settings.seed.wrapping_add(piece as u64),
            ..settings.clone()
        };
        let guess: Vec<&[f64]> = start.guess.iter().flat_map(Points::iter).skip(first).take(own.steps).collect();
        let earlier = model.roll_out([&mut controls].into_iter())?;
        let model = model.after(&mut controls);
        controls.extend(scorer.supposing(&earlier, |scorer| {
            let mut sampled = starts::sample(&model, scorer.density(), &guess, &own);
            let metrics = scorer.metrics(&model.roll_out(sampled.iter_mut())?, own.steps, &mut ())?;
            let mut ranked: Vec<_> =
                sampled.into_iter().zip(metrics).map(|(it, metric)| (model.cost(&it, metric), it)).collect();
            ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
            refine(scorer, &model, ranked.into_iter().take(own.refined).map(|(_, it)| it), own.iterations, &mut tick)
        })??);
    }
    if pieces > 1 {
        controls = refine(scorer, &model, [controls].into_iter(), settings.iterations, &mut tick)?;
    }
    let points = model.roll_out([&mut controls].into_iter())?;
    let metric = scorer.metrics(&points, controls.len() / axes, &mut ())?[0];
    Ok(Plan { points, metric, cost: model.cost(&controls, metric) })
}

/// Descends from each of `starts`, and gives the best controls that any reached.
fn refine(
    scorer: &mut ErgodicScorer,
    model: &Model,
    starts: impl Iterator<Item = Vec<f64>>,
    iterations: usize,
    tick: &mut impl FnMut() -> Result<(), PlanError>,
) -> Result<Vec<f64>, PlanError> {
    let mut descents: Vec<_> = starts.map(Descent::from).collect();
    for _ in 0..=iterations {
        tick()?;
        let mut going: Vec<_> = descents.iter_mut().filter(|descent| !descent.is_done()).collect();
        let Some(values) = going.first().map(|descent| descent.trial.len()) else { continue };
        let points = model.roll_out(going.iter_mut().map(|descent| &mut descent.trial))?;
        let found = scorer.gradients(&points, values / points.dimensions(), &mut ())?;
        let each = points.coordinates().chunks(values).zip(found.gradients.chunks(values));
        for ((descent, metric), (points, by_point)) in going.into_iter().zip(found.metrics).zip(each) {
            let cost = model.cost(&descent.trial, metric);
            let slopes = model.slopes(&descent.trial, points, by_point);
            descent.learn(cost, slopes, |controls, slopes| model.pinned(controls, slopes));
        }
    }
    Ok(descents.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).map(|descent| descent.best).unwrap_or_default())
}
