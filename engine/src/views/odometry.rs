//! J_D and J_E: gathers the views that a run of pairs needs, and judges the motions against the truth.

use viewcast_core::View;
use viewcast_shaders::layouts::{Motion, PairJob};

use super::{
    pose::{Pose, hash},
    scene::Scene,
    slots::Slots,
    stages::Stages,
};
use crate::error::Result;

/// Pairs between two reports of progress.
const PAIRS_AT_ONCE: usize = 2048;
/// Radians by which the encoders and the attitude may be out: far more than they are on a rover.
const POINTING_SLACK: f32 = 0.1;

/// What visual odometry made of a pair of views.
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
}

/// An order for the pairs in which views are seldom described twice, however few slots there are.
pub(crate) fn order(pairs: &[[usize; 2]], slots: usize) -> Vec<u32> {
    let block = (slots / 2).max(1);
    let mut order: Vec<u32> = (0..pairs.len() as u32).collect();
    order.sort_by_key(|&index| {
        let [from, to] = pairs[index as usize];
        (from.min(to) / block, from.max(to) / block)
    });
    order
}

/// Scores as many of `pairs` as fit in one batch, and at least one.
pub(crate) fn score_some<'a>(
    scene: &Scene,
    stages: &mut dyn Stages,
    slots: &mut Slots,
    pairs: impl Iterator<Item = [&'a View; 2]>,
    views_at_once: usize,
) -> Result<Vec<Odometry>> {
    let (mut new_poses, mut new_slots, mut jobs, mut truths) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    slots.start_batch();
    for views in pairs.take(PAIRS_AT_ONCE) {
        if slots.room() < 2 || new_poses.len() >= views_at_once {
            break;
        }
        let poses = views.map(|view| Pose::new(scene, view));
        let claimed = poses.map(|pose| {
            let (slot, is_new) = slots.claim(&pose);
            if is_new {
                new_poses.push(pose);
                new_slots.push(slot);
            }
            slot
        });
        jobs.push(PairJob { slots: claimed, ..job(scene, &poses) });
        truths.push(displacement(&poses));
    }
    stages.describe(scene, &new_poses, &new_slots)?;
    let motions = stages.solve(scene, &jobs)?;
    Ok(motions.iter().zip(truths).map(|(motion, truth)| judge(motion, truth, scene.settings.camera_height)).collect())
}

/// What odometry is told of a pair, with no slots yet.
pub fn job(scene: &Scene, poses @ [from, to]: &[Pose; 2]) -> PairJob {
    let [tilt, second_tilt] = poses.map(|pose| pose.tilt.map(|part| part as f32));
    let [first_key, second_key] = poses.map(|pose| pose.key(scene.settings.seed));
    let along = |way: [f64; 2]| (to.right()[0] * way[0] + to.right()[1] * way[1]) as f32;
    let [right, back, _] = displacement(poses).map(|metres| (metres / scene.settings.camera_height) as f32);
    PairJob {
        slots: [0; 2],
        tilt,
        second_tilt,
        second_right: [along(from.right()), -along(from.ahead)],
        step: [right, back],
        slack: POINTING_SLACK,
        seed: hash(first_key, second_key),
    }
}

/// Metres to the right of the first camera, behind it and below it.
fn displacement([from, to]: &[Pose; 2]) -> [f64; 3] {
    let along = |way: [f64; 2]| (0..2).map(|i| (to.position[i] - from.position[i]) * way[i]).sum::<f64>();
    [along(from.right()), -along(from.ahead), 0.0]
}

fn judge(motion: &Motion, truth: [f64; 3], height: f64) -> Odometry {
    let squares: f64 = (0..3).map(|i| (f64::from(motion.centre[i]) * height - truth[i]).powi(2)).sum();
    let solved = motion.solved != 0;
    Odometry {
        matches: motion.matches,
        inliers: motion.inliers,
        error: solved.then(|| squares.sqrt()),
        expected_error: solved.then(|| f64::from(motion.expected_error) * height),
    }
}
