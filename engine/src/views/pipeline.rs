//! [`PlanarPipeline`] feeds pairs of views of flat ground to one backend's planar solver, a batch at a time. It submits
//! a batch without waiting for the one before, so that a GPU does not idle while the host prepares the next.

use std::collections::VecDeque;

use viewcast_shaders::layouts::{Motion, PairJob};

use super::{
    Odometry, odometry,
    pair_list::PairList,
    scene::Scene,
    slots::{SlotCache, ViewSlots},
    stages::Stages,
};
use crate::error::Result;

/// Scores runs of a list's planar pairs. Results come in the order in which their pairs were submitted.
///
/// It may be dropped at any point: the backend is then left idle, and every claimed slot holds its view's features.
/// After an error it must be dropped.
pub(crate) struct PlanarPipeline<'a> {
    scene: &'a Scene,
    stages: &'a mut dyn Stages,
    slots: &'a mut SlotCache,
    list: &'a PairList<'a>,
    view_slots: ViewSlots,
    views_per_batch: usize,
    /// The pairs that have been submitted, and whose results have not been taken.
    submitted: VecDeque<u32>,
    /// The motions of the first of those.
    motions: Vec<Motion>,
}

impl<'a> PlanarPipeline<'a> {
    /// `slots` tracks what `stages` holds. A batch describes about `views_per_batch` views at most.
    pub fn new(
        scene: &'a Scene,
        stages: &'a mut dyn Stages,
        slots: &'a mut SlotCache,
        list: &'a PairList<'a>,
        views_per_batch: usize,
    ) -> Self {
        let view_slots = ViewSlots::new(list);
        Self {
            scene,
            stages,
            slots,
            list,
            view_slots,
            views_per_batch,
            submitted: VecDeque::new(),
            motions: Vec::new(),
        }
    }

    /// Submits as many pairs of `run` as fit in one batch, and at least one. Returns how many.
    pub fn submit(&mut self, run: &[u32]) -> Result<usize> {
        let Self { scene, list, .. } = *self;
        let run = &run[..run.len().min(self.stages.pairs_per_batch())];
        let batch = self.slots.claim_pairs(scene, list, &mut self.view_slots, run, self.views_per_batch);
        let run = &run[..batch.slots.len()];

        let job = |(&pair, &slots)| PairJob { slots, ..odometry::planar_job(scene, list.planar_views_of(pair)) };
        let jobs: Vec<PairJob> = run.iter().zip(&batch.slots).map(job).collect();
        self.submitted.extend(run);

        let described = self.stages.describe(scene, &batch.new_poses, &batch.new_slots);
        let motions = described.and_then(|()| self.stages.submit_pairs(scene, &jobs));
        self.receive(motions)?;
        Ok(run.len())
    }

    /// Waits for every pair that has been submitted.
    pub fn finish(&mut self) -> Result<()> {
        let motions = self.stages.finish_pairs();
        self.receive(motions)
    }

    /// Takes the results that are ready.
    pub fn take_results(&mut self) -> impl ExactSizeIterator<Item = Odometry> {
        let Self { scene, list, .. } = *self;
        let pairs = self.submitted.drain(..self.motions.len());
        pairs
            .zip(self.motions.drain(..))
            .map(move |(pair, motion)| Odometry::of_motion(scene, list.planar_views_of(pair), &motion))
    }

    fn receive(&mut self, motions: Result<Vec<Motion>>) -> Result<()> {
        // After an error, slots may have been claimed and never filled.
        self.motions.append(&mut motions.inspect_err(|_| self.slots.clear())?);
        Ok(())
    }
}

impl Drop for PlanarPipeline<'_> {
    /// Motions that are still in flight must not reach the backend's next caller. If the device has failed meanwhile,
    /// that caller will find out.
    fn drop(&mut self) {
        if self.submitted.len() > self.motions.len() {
            _ = self.finish();
        }
    }
}
