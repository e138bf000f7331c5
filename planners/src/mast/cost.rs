//! Defines `Cost`, the function that the mast planner minimises, and validates the values that it returns. A cost
//! scores a step: two camera views taken one after the other.

use std::error::Error;

use viewcast_core::View;
use viewcast_engine::EngineError;

use crate::PlanError;

pub(super) const DEFAULT_BATCH: usize = 2048;

/// What it costs to take one view after another. Lower is better, and `None` is a step that fails.
///
/// Any closure `|from: &View, to: &View| -> Option<f64>` implements this trait. Implement the trait to score whole
/// batches.
pub trait Cost {
    /// Returns one cost for each `[from, to]` in `steps`, which are indices into `views`. No step is requested twice in
    /// a plan.
    fn costs(&mut self, views: &[View], steps: &[[usize; 2]])
    -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>>;

    /// Receives the view at the end of the path before any step is scored, for a cost that propagates errors there.
    fn set_goal(&mut self, _goal: &View) {}

    /// What a failed step costs. It is finite, so that there is still a best plan over bad ground.
    fn failure(&self) -> f64 {
        1e6
    }

    /// The maximum number of steps in one call to `costs`. Steps come in the order of the path, so a cost can split a
    /// large batch among machines by stretches of path. The batch size does not affect the plan. A search can stop only
    /// between calls.
    ///
    /// A search asks again before each call. It may have prepared that call already, so a new size holds from the one
    /// after.
    fn batch(&self) -> usize {
        DEFAULT_BATCH
    }
}

impl<F: FnMut(&View, &View) -> Option<f64>> Cost for F {
    fn costs(
        &mut self,
        views: &[View],
        steps: &[[usize; 2]],
    ) -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>> {
        Ok(steps.iter().map(|&[from, to]| self(&views[from], &views[to])).collect())
    }
}

/// Scores a batch. It is an error if the cost returns too few or too many values, or one that is not finite.
pub(super) fn score_checked(
    cost: &mut dyn Cost,
    views: &[View],
    steps: &[[usize; 2]],
) -> Result<Vec<Option<f64>>, PlanError> {
    let costs = cost.costs(views, steps).map_err(|error| match error.downcast::<EngineError>() {
        Ok(error) => PlanError::from(*error),
        Err(other) => PlanError::Cost(other),
    })?;

    if costs.len() != steps.len() {
        return Err(PlanError::Cost(format!("it gave {} costs for {} steps", costs.len(), steps.len()).into()));
    }

    match costs.iter().flatten().copied().chain([cost.failure()]).find(|value| !value.is_finite()) {
        Some(value) => Err(PlanError::Cost(format!("it gave {value}; give None for a step that fails").into())),
        None => Ok(costs),
    }
}
