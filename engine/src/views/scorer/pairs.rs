//! The methods of `ViewScorer` that simulate visual odometry between two views: its displacement error J_D, the
//! expected error J_E, and the drift that accumulates along a drive.

use viewcast_core::{Progress, View};

use super::ViewScorer;
use crate::{
    error::{Result, report},
    views::{
        Drift, Odometry, StepEstimate,
        pair_list::{PairList, PoseOptions},
        pose::CameraPose,
        scene::Scene,
        slots::{PAIRS_PER_BATCH, ViewSlots},
        spatial::Solution,
    },
};

impl ViewScorer {
    /// J_D and J_E: odometry from one view to another, for each `[from, to]` of indices into `views`. It uses one
    /// camera, and takes depths from the ground's known shape.
    ///
    /// Features are kept between calls, within a fixed budget of memory.
    pub fn odometry(
        &mut self,
        views: &[View],
        pairs: &[[usize; 2]],
        progress: &mut dyn Progress,
    ) -> Result<Vec<Odometry>> {
        self.solve(views, pairs, false, progress)
    }

    /// J_D and J_E from each view to the next, with newly sampled sensor noise as for [`drift`](Self::drift).
    pub fn odometry_along(&mut self, views: &[View], progress: &mut dyn Progress) -> Result<Vec<Odometry>> {
        self.solve(views, &consecutive_pairs(views), true, progress)
    }

    fn solve(
        &mut self,
        views: &[View],
        pairs: &[[usize; 2]],
        has_fresh_noise: bool,
        progress: &mut dyn Progress,
    ) -> Result<Vec<Odometry>> {
        let options = PoseOptions { has_fresh_noise, is_for_drift: false };
        self.pairs_by_camera(
            views,
            pairs,
            progress,
            |_| Odometry::hand_over(),
            |scorer, views, pairs, progress| {
                let list = PairList::new(&scorer.engine, &scorer.scene, views, pairs, options)?;
                let (planar, spatial) = list.by_solver();

                let mut results = Results::new(pairs.len(), progress);
                scorer.solve_planar(&list, planar, &mut results)?;
                scorer.solve_spatial(&list, spatial, Odometry::of_solution, &mut results)?;
                Ok(results.values)
            },
        )
    }

    /// Stereo odometry from one view to another, for each `[from, to]` of indices into `views`: the covariance of the
    /// second pose, and the chance of failing.
    ///
    /// The rover's body is masked, and a coarse map is [given finer detail](Self::adds_detail).
    pub fn estimate_steps(
        &mut self,
        views: &[View],
        pairs: &[[usize; 2]],
        progress: &mut dyn Progress,
    ) -> Result<Vec<StepEstimate>> {
        self.estimate(views, pairs, false, progress)
    }

    fn estimate(
        &mut self,
        views: &[View],
        pairs: &[[usize; 2]],
        has_fresh_noise: bool,
        progress: &mut dyn Progress,
    ) -> Result<Vec<StepEstimate>> {
        let options = PoseOptions { has_fresh_noise, is_for_drift: true };
        self.pairs_by_camera(views, pairs, progress, StepEstimate::hand_over, |scorer, views, pairs, progress| {
            let list = PairList::new(&scorer.engine, &scorer.scene, views, pairs, options)?;
            let mut results = Results::new(pairs.len(), progress);
            scorer.solve_spatial(&list, list.all(), StepEstimate::new, &mut results)?;
            Ok(results.values)
        })
    }

    /// The drift of a drive that takes these views in order.
    ///
    /// The sensor noise is sampled anew, so a plan that was chosen with [`estimate_steps`](Self::estimate_steps) gains
    /// nothing here from noise samples that happened to favour it.
    pub fn drift(&mut self, views: &[View], progress: &mut dyn Progress) -> Result<Drift> {
        Ok(Drift::of(self.estimate(views, &consecutive_pairs(views), true, progress)?))
    }

    /// Scores these pairs of the list with the planar solver, which runs on the backend.
    fn solve_planar(
        &mut self,
        list: &PairList<'_>,
        pairs: Vec<u32>,
        results: &mut Results<'_, Odometry>,
    ) -> Result<()> {
        let order = list.order(pairs, self.backends.cpu.slots.capacity());
        let total = results.values.len();
        let mut progress = |done: usize, _: usize| results.progress.update(done, total);
        let scored = self.backends.solve_planar(&self.scene, list, &order, &mut progress)?;
        results.add(order.into_iter().zip(scored))
    }

    /// Scores these pairs of the list with the 3-D solver, which runs on the CPU with features from the backend.
    fn solve_spatial<T: Send>(
        &mut self,
        list: &PairList<'_>,
        pairs: Vec<u32>,
        convert: fn(&Scene, &[CameraPose; 2], &Solution) -> T,
        results: &mut Results<'_, T>,
    ) -> Result<()> {
        if pairs.is_empty() {
            return Ok(());
        }
        let is_for_drift = list.options.is_for_drift;
        // Drift renders two images of each view.
        let views_per_batch = self.views_per_batch().div_ceil(if is_for_drift { 2 } else { 1 });
        let capacity = if is_for_drift { &self.drift_keyframes } else { &self.keyframes }.slots.capacity();
        let order = list.order(pairs, capacity);
        let mut unscored = &order[..];

        let Self { engine, scene, backends, keyframes, drift_keyframes, .. } = self;
        let keyframes = if is_for_drift { drift_keyframes } else { keyframes };
        let mut view_slots = ViewSlots::new(list);
        while !unscored.is_empty() {
            let run = &unscored[..unscored.len().min(PAIRS_PER_BATCH)];
            let batch = keyframes.slots.claim_pairs(scene, list, &mut view_slots, run, views_per_batch);
            let so_far = [results.done, results.values.len()];
            keyframes.fill(engine, scene, &mut backends.renderer(scene, results.progress, so_far), &batch)?;

            let scored = keyframes.solve(engine, scene, list, run, &batch, convert);
            unscored = &unscored[scored.len()..];
            results.add(scored.into_iter())?;
        }
        Ok(())
    }
}

/// A call's results so far, in the caller's order.
struct Results<'a, T> {
    values: Vec<T>,
    done: usize,
    progress: &'a mut dyn Progress,
}

impl<'a, T> Results<'a, T> {
    fn new(pairs: usize, progress: &'a mut dyn Progress) -> Self
    where
        T: Clone + Default,
    {
        Self { values: vec![T::default(); pairs], done: 0, progress }
    }

    /// Stores each pair's result, and reports progress if there was any.
    fn add(&mut self, scored: impl ExactSizeIterator<Item = (u32, T)>) -> Result<()> {
        if scored.len() == 0 {
            return Ok(());
        }
        self.done += scored.len();
        scored.for_each(|(pair, value)| self.values[pair as usize] = value);
        report(self.progress, self.done, self.values.len())
    }
}

fn consecutive_pairs(views: &[View]) -> Vec<[usize; 2]> {
    (1..views.len()).map(|to| [to - 1, to]).collect()
}
