//! The methods of `ViewScorer` that simulate visual odometry between two views: its displacement error J_D, the
//! expected error J_E, and the drift that accumulates along a drive.

use viewcast_core::{InvalidInput, Progress, View, limits};

use super::ViewScorer;
use crate::{
    error::{Result, report},
    views::{Drift, Odometry, StepEstimate, odometry, pose::CameraPose, scene::Scene},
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
        let order = self.order(views, pairs)?;
        let is_planar = |view: &View| CameraPose::new(&self.scene, view).is_ok_and(|pose| pose.is_planar(&self.scene));
        let is_planar: Vec<bool> = views.iter().map(is_planar).collect();
        let (planar, spatial): (Vec<u32>, Vec<u32>) =
            order.into_iter().partition(|&pair| pairs[pair as usize].iter().all(|&view| is_planar[view]));

        let batch_size = self.views_per_batch();
        let mut results = Results { values: vec![Odometry::default(); pairs.len()], done: 0, progress };
        self.fill(&mut results, &planar, |Self { scene, stages, slots, .. }, rest| {
            odometry::score_some(
                scene,
                stages.as_mut(),
                slots,
                poses_of(scene, views, pairs, rest, has_fresh_noise),
                batch_size,
            )
        })?;
        self.fill(&mut results, &spatial, |Self { engine, scene, stages, keyframes, .. }, rest| {
            let solved = keyframes.solve_some(
                engine,
                scene,
                stages.as_mut(),
                poses_of(scene, views, pairs, rest, has_fresh_noise),
                batch_size,
            )?;
            Ok(solved.iter().map(|(poses, solution)| Odometry::of_solution(scene, poses, solution)).collect())
        })?;
        Ok(results.values)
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
        let order = self.order(views, pairs)?;
        let batch_size = self.views_per_batch().div_ceil(2);
        let mut results = Results { values: vec![StepEstimate::default(); pairs.len()], done: 0, progress };
        self.fill(&mut results, &order, |Self { engine, scene, stages, drift_keyframes, .. }, rest| {
            let poses = poses_of(scene, views, pairs, rest, has_fresh_noise)
                .map(|poses| Ok(poses?.map(|pose| pose.for_drift(scene))));
            let solved = drift_keyframes.solve_some(engine, scene, stages.as_mut(), poses, batch_size)?;
            Ok(solved.iter().map(|(poses, solution)| StepEstimate::new(scene, poses, solution)).collect())
        })?;
        Ok(results.values)
    }

    /// The drift of a drive that takes these views in order.
    ///
    /// The sensor noise is sampled anew, so a plan that was chosen with [`estimate_steps`](Self::estimate_steps) gains
    /// nothing here from noise samples that happened to favour it.
    pub fn drift(&mut self, views: &[View], progress: &mut dyn Progress) -> Result<Drift> {
        Ok(Drift::of(self.estimate(views, &consecutive_pairs(views), true, progress)?))
    }

    /// Validates the views and pairs, and returns the order in which to score the pairs.
    fn order(&self, views: &[View], pairs: &[[usize; 2]]) -> Result<Vec<u32>> {
        self.check(views)?;
        check_pairs(pairs, views.len())?;
        Ok(odometry::order(pairs, self.slots.capacity()))
    }

    /// Scores the pairs in `rest`, a batch at a time. `score_some` is given the pairs that are left, and scores the
    /// first few.
    fn fill<T>(
        &mut self,
        results: &mut Results<'_, T>,
        mut rest: &[u32],
        score_some: impl Fn(&mut Self, &[u32]) -> Result<Vec<T>>,
    ) -> Result<()> {
        while !rest.is_empty() {
            let batch = self.with_fallback(|scorer| score_some(scorer, rest))?;
            let (scored, later) = rest.split_at(batch.len());
            scored.iter().zip(batch).for_each(|(&pair, value)| results.values[pair as usize] = value);
            results.done += scored.len();
            rest = later;
            report(results.progress, results.done, results.values.len())?;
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

fn consecutive_pairs(views: &[View]) -> Vec<[usize; 2]> {
    (1..views.len()).map(|to| [to - 1, to]).collect()
}

fn poses_of(
    scene: &Scene,
    views: &[View],
    pairs: &[[usize; 2]],
    chosen: &[u32],
    has_fresh_noise: bool,
) -> impl Iterator<Item = Result<[CameraPose; 2]>> {
    chosen.iter().map(move |&pair| {
        let [from, to] = pairs[pair as usize];
        Ok([CameraPose::new(scene, &views[from])?, CameraPose::new(scene, &views[to])?]
            .map(|pose| pose.with_fresh_noise(has_fresh_noise)))
    })
}

fn check_pairs(pairs: &[[usize; 2]], views: usize) -> Result<(), InvalidInput> {
    InvalidInput::check("the number of pairs", pairs.len() as f64, 0.0..=limits::LIST_LENGTH as f64)?;
    let Some(index) = pairs.iter().position(|pair| pair.iter().any(|&view| view >= views)) else {
        return Ok(());
    };
    let problem = format!("is {:?}, but the {views} views are numbered from 0", pairs[index]);
    Err(InvalidInput::new(format!("pair {index}"), problem).at(index))
}
