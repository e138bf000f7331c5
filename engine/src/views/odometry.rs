//! Simulates visual odometry between pairs of views of flat ground, to compute its displacement error J_D and the
//! expected error J_E. It gathers the views that a batch needs, runs the backend's solver, and compares each estimated
//! motion with the true one.

use viewcast_shaders::layouts::{Motion, PairJob};

use super::{
    pose::{CameraPose, hash},
    scene::Scene,
    slots::SlotCache,
    spatial::Solution,
    stages::Stages,
};
use crate::error::Result;

/// Radians by which the encoders and the attitude may be wrong. This is far more than they are on a rover.
const MAX_POINTING_ERROR: f32 = 0.1;
/// An error counts as a wrong solution if it is this many times its expected size, and also exceeds `MIN_GROSS_ERROR`.
const MAX_ERROR_RATIO: f64 = 10.0;
/// The smallest error that can count as a wrong solution, as a fraction of the camera's height.
const MIN_GROSS_ERROR: f64 = 0.01;

/// The result of visual odometry on a pair of views.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Odometry {
    /// Features that are each other's nearest, and lie roughly where the rover's motion puts them.
    pub matches: u32,
    /// Matches that agree with the best motion found.
    pub inliers: u32,
    /// J_D: metres between the estimated displacement and the true one. `None` if odometry failed.
    pub error: Option<f64>,
    /// J_E: the expected value of that error, from the inliers' residuals and layout. `None` if odometry failed.
    pub expected_error: Option<f64>,
    /// Whether odometry failed because the matches agree on a wrong motion, as they can on repetitive texture.
    pub is_ambiguous: bool,
}

impl Odometry {
    /// Converts the 3-D solver's result, for a pair that the planar solver cannot take.
    pub(crate) fn of_solution(scene: &Scene, [_, second]: &[CameraPose; 2], solution: &Solution) -> Self {
        let errors = solution.fit.map(|fit| [fit.error.norm(), fit.expected_error]);
        // As on a plane, an estimate is useless if its expected error is as large as the camera's height.
        let errors = errors.filter(|[_, expected]| {
            solution.inliers >= scene.settings.min_inliers && *expected < second.height_above_ground
        });
        Self {
            matches: solution.matches,
            inliers: solution.inliers,
            error: errors.map(|[error, _]| error),
            expected_error: errors.map(|[_, expected]| expected),
            is_ambiguous: solution.is_ambiguous,
        }
        .fail_if_gross(second.height_above_ground)
    }

    /// Fails a confident fit that is far from the true motion.
    fn fail_if_gross(self, camera_height: f64) -> Self {
        let is_gross =
            |(error, expected): (f64, f64)| error > (MAX_ERROR_RATIO * expected).max(MIN_GROSS_ERROR * camera_height);
        if self.error.zip(self.expected_error).is_some_and(is_gross) {
            return Self { error: None, expected_error: None, is_ambiguous: true, ..self };
        }
        self
    }
}

/// Orders the pairs so that views are seldom described twice, however few slots there are.
pub(crate) fn order(pairs: &[[usize; 2]], slots: usize) -> Vec<u32> {
    let block = (slots / 2).max(1);
    let mut order: Vec<u32> = (0..pairs.len() as u32).collect();
    order.sort_by_key(|&index| {
        let [from, to] = pairs[index as usize];
        (from.min(to) / block, from.max(to) / block)
    });
    order
}

/// Scores as many of `pairs` as fit in one batch, and at least one, with the planar solver.
pub(crate) fn score_some(
    scene: &Scene,
    stages: &mut dyn Stages,
    slots: &mut SlotCache,
    pairs: impl Iterator<Item = Result<[CameraPose; 2]>>,
    views_per_batch: usize,
) -> Result<Vec<Odometry>> {
    let batch = slots.claim_pairs(pairs, views_per_batch)?;
    stages.describe(scene, &batch.new_poses, &batch.new_slots)?;
    let jobs: Vec<_> =
        batch.pairs.iter().map(|(poses, slots)| PairJob { slots: *slots, ..job(scene, poses) }).collect();
    let motions = stages.solve(scene, &jobs)?;
    let truths = batch.pairs.iter().map(|(poses, _)| displacement(poses));
    Ok(motions
        .iter()
        .zip(truths)
        .map(|(motion, truth)| compare_with_truth(motion, truth, scene.settings.camera_height))
        .collect())
}

/// Returns the solver's inputs for a pair of views: the predicted motion and the RANSAC seed. The caller fills in the
/// feature slots.
pub fn job(scene: &Scene, poses @ [from, to]: &[CameraPose; 2]) -> PairJob {
    let [tilt, second_tilt] = poses.map(|pose| pose.tilt.map(|part| part as f32));
    let [first_key, second_key] = poses.map(|pose| pose.key(scene.settings.seed));
    let along = |direction: [f64; 2]| (to.right()[0] * direction[0] + to.right()[1] * direction[1]) as f32;
    let [right, back, _] = displacement(poses).map(|metres| (metres / scene.settings.camera_height) as f32);
    PairJob {
        slots: [0; 2],
        tilt,
        second_tilt,
        second_right: [along(from.right()), -along(from.ahead)],
        step: [right, back],
        max_pointing_error: MAX_POINTING_ERROR,
        seed: hash(first_key, second_key),
    }
}

/// The second camera's offset from the first, in metres: right, back and down.
fn displacement([from, to]: &[CameraPose; 2]) -> [f64; 3] {
    let along = |direction: [f64; 2]| (0..2).map(|i| (to.position[i] - from.position[i]) * direction[i]).sum::<f64>();
    [along(from.right()), -along(from.ahead), 0.0]
}

fn compare_with_truth(motion: &Motion, truth: [f64; 3], height: f64) -> Odometry {
    let squares: f64 = (0..3).map(|i| (f64::from(motion.centre[i]) * height - truth[i]).powi(2)).sum();
    let solved = motion.solved != 0;
    Odometry {
        matches: motion.matches,
        inliers: motion.inliers,
        error: solved.then(|| squares.sqrt()),
        expected_error: solved.then(|| f64::from(motion.expected_error) * height),
        is_ambiguous: false,
    }
    .fail_if_gross(height)
}
