//! Keeps a plan's scores in a checkpoint, and gives them back after a kill.

use std::{cell::Cell, collections::HashMap, error::Error};

use viewcast_core::View;
use viewcast_formats::Checkpoint;
use viewcast_planners::mast::Cost;

use super::resume::of_words;
use crate::common::Listener;

/// Steps in a record, however many a batch has, so that one process and any cluster can resume each other's search.
const RECORD: usize = 2048;

/// A cost that is asked only what the checkpoint cannot answer.
pub struct Logged<'a> {
    pub cost: &'a mut dyn Cost,
    pub failure: f64,
    pub lens: Vec<u64>,
    pub checkpoint: Option<Checkpoint>,
    /// Whether the last batch came from the checkpoint.
    pub is_replaying: &'a Cell<bool>,
    pub replayed: usize,
    pub listener: &'a dyn Listener,
}

impl Logged<'_> {
    /// The checkpoint stays, so that resuming again gives this plan and not a new start's. With no mark it is only
    /// taken for an unfinished one.
    pub fn finish(&mut self) {
        _ = self.checkpoint.as_mut().map(Checkpoint::finish);
    }
}

impl Cost for Logged<'_> {
    fn costs(
        &mut self,
        views: &[View],
        steps: &[[usize; 2]],
    ) -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>> {
        let Some(checkpoint) = &mut self.checkpoint else { return self.cost.costs(views, steps) };
        let mut records: Vec<_> = (steps.chunks(RECORD).map(|steps| (key(views, steps, &self.lens), steps)))
            .map(|(key, steps)| (key, steps, checkpoint.take(key).filter(|kept| kept.len() == steps.len())))
            .collect();
        let missing: Vec<_> = records.iter().filter(|it| it.2.is_none()).flat_map(|it| it.1).copied().collect();
        self.replayed += steps.len() - missing.len();
        self.is_replaying.set(missing.is_empty());
        let mut found = if missing.is_empty() { Vec::new() } else { self.cost.costs(views, &missing)? }.into_iter();
        for (key, steps, costs) in records.iter_mut().filter(|it| it.2.is_none()) {
            let costs = costs.insert(found.by_ref().take(steps.len()).collect());
            if let Some(Err(fault)) = self.checkpoint.as_mut().map(|checkpoint| checkpoint.put(*key, costs)) {
                self.listener.warn(&format!("{fault}; the plan goes on with no checkpoint"));
                self.checkpoint = None;
            }
        }
        Ok(records.into_iter().filter_map(|it| it.2).flatten().collect())
    }

    fn set_goal(&mut self, goal: &View) {
        self.cost.set_goal(goal);
    }

    fn failure(&self) -> f64 {
        self.failure
    }

    fn batch(&self) -> usize {
        let wanted = self.cost.batch();
        if self.checkpoint.is_some() { wanted.div_ceil(RECORD).saturating_mul(RECORD) } else { wanted }
    }
}

/// Of some steps alone: their views in the order of first use, and their ends by that order.
fn key(views: &[View], steps: &[[usize; 2]], lens: &[u64]) -> u64 {
    let mut poses = Vec::new();
    let mut places = HashMap::new();
    let mut ends = Vec::new();
    for &index in steps.as_flattened() {
        let next = places.len() as u64;
        ends.push(*places.entry(index).or_insert_with(|| {
            let View { x, y, heading, pan, tilt, .. } = views[index];
            poses.extend([x, y, heading, pan, tilt].map(f64::to_bits));
            next
        }));
    }
    of_words(poses.into_iter().chain(ends).chain(lens.iter().copied()))
}
