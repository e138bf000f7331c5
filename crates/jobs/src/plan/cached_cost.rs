//! Wraps the cost function of `viewcast plan` so that its scores are saved to a checkpoint file. A resumed search reads
//! them back instead of computing them again.

use std::{cell::Cell, error::Error};

use viewcast_core::View;
use viewcast_formats::Checkpoint;
use viewcast_planners::mast::Cost;

use super::digests;
use crate::common::Listener;

/// The number of steps in one checkpoint record. It is independent of the batch size, so that a single process and any
/// cluster can resume each other's search.
const STEPS_PER_RECORD: usize = 2048;

/// Asks the `inner` cost only for the scores that the checkpoint lacks.
pub struct CachedCost<'a> {
    pub inner: &'a mut dyn Cost,
    pub failure_cost: f64,
    pub lens_bits: Vec<u64>,
    pub checkpoint: Option<Checkpoint>,
    /// Whether all of the last batch came from the checkpoint.
    pub is_replaying: &'a Cell<bool>,
    pub replayed_steps: usize,
    pub listener: &'a dyn Listener,
}

impl Cost for CachedCost<'_> {
    fn costs(
        &mut self,
        views: &[View],
        steps: &[[usize; 2]],
    ) -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>> {
        let Some(checkpoint) = &mut self.checkpoint else { return self.inner.costs(views, steps) };

        let mut records = Vec::new();
        let mut missing = Vec::new();
        for steps in steps.chunks(STEPS_PER_RECORD) {
            let key = digests::of_steps(views, steps, &self.lens_bits);
            let stored = checkpoint.take(key).filter(|costs| costs.len() == steps.len());
            if stored.is_none() {
                missing.extend(steps);
            }
            records.push((key, steps.len(), stored));
        }
        self.replayed_steps += steps.len() - missing.len();
        self.is_replaying.set(missing.is_empty());

        let mut computed = if missing.is_empty() { Vec::new() } else { self.inner.costs(views, &missing)? }.into_iter();
        let mut all = Vec::with_capacity(steps.len());
        for (key, length, stored) in records {
            all.extend(stored.unwrap_or_else(|| self.store(key, computed.by_ref().take(length).collect())));
        }
        Ok(all)
    }

    fn set_goal(&mut self, goal: &View) {
        self.inner.set_goal(goal);
    }

    fn failure(&self) -> f64 {
        self.failure_cost
    }

    fn batch(&self) -> usize {
        let size = self.inner.batch();
        if self.checkpoint.is_some() { size.div_ceil(STEPS_PER_RECORD).saturating_mul(STEPS_PER_RECORD) } else { size }
    }
}

impl CachedCost<'_> {
    /// Appends a record to the checkpoint, and returns its costs.
    fn store(&mut self, key: u64, costs: Vec<Option<f64>>) -> Vec<Option<f64>> {
        if let Some(checkpoint) = &mut self.checkpoint
            && let Err(error) = checkpoint.put(key, &costs)
        {
            self.listener.warn(&format!("{error}; the plan goes on with no checkpoint"));
            self.checkpoint = None;
        }
        costs
    }
}
