//! The host's arithmetic for visual odometry between two views of flat ground. It predicts the motion that the
//! backend's solver starts from, and compares the estimated motion with the true one to give the displacement error J_D
//! and the expected error J_E.

use viewcast_shaders::layouts::{Motion, PairJob};

use super::{
    pose::{CameraPose, hash},
    scene::Scene,
    spatial::Solution,
};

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
    /// A change of camera at one stop, which adds no error.
    pub(crate) fn hand_over() -> Self {
        Self { error: Some(0.0), expected_error: Some(0.0), ..Self::default() }
    }

    /// Converts the planar solver's result.
    pub(crate) fn of_motion(scene: &Scene, views: [&PlanarView; 2], motion: &Motion) -> Self {
        let height = scene.settings.camera_height;
        let truth = displacement(views);
        let squares: f64 = (0..3).map(|i| (f64::from(motion.centre[i]) * height - truth[i]).powi(2)).sum();
        let solved = motion.solved != 0;
        Self {
            matches: motion.matches,
            inliers: motion.inliers,
            error: solved.then(|| squares.sqrt()),
            expected_error: solved.then(|| f64::from(motion.expected_error) * height),
            is_ambiguous: false,
        }
        .fail_if_gross(height)
    }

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

/// The part of a camera's pose that its pairs need on flat ground.
#[derive(Clone)]
pub(crate) struct PlanarView {
    position: [f64; 2],
    ahead: [f64; 2],
    /// The sine and cosine of the tilt.
    tilt: [f32; 2],
    noise_key: u32,
}

impl PlanarView {
    pub fn new(scene: &Scene, pose: &CameraPose) -> Self {
        Self {
            position: pose.position,
            ahead: pose.ahead,
            tilt: pose.tilt.map(|part| part as f32),
            noise_key: pose.key(scene.settings.seed),
        }
    }

    fn right(&self) -> [f64; 2] {
        [self.ahead[1], -self.ahead[0]]
    }
}

/// Returns the solver's inputs for a pair of views: the predicted motion and the RANSAC seed. The caller fills in the
/// feature slots.
pub(crate) fn planar_job(scene: &Scene, views @ [from, to]: [&PlanarView; 2]) -> PairJob {
    let along = |direction: [f64; 2]| (to.right()[0] * direction[0] + to.right()[1] * direction[1]) as f32;
    let [right, back, _] = displacement(views).map(|metres| (metres / scene.settings.camera_height) as f32);
    PairJob {
        slots: [0; 2],
        tilt: from.tilt,
        second_tilt: to.tilt,
        second_right: [along(from.right()), -along(from.ahead)],
        step: [right, back],
        max_pointing_error: MAX_POINTING_ERROR,
        seed: hash(from.noise_key, to.noise_key),
    }
}

/// The solver's inputs for a pair of poses, without the feature slots.
#[cfg(feature = "internals")]
pub fn job(scene: &Scene, poses: &[CameraPose; 2]) -> PairJob {
    planar_job(scene, poses.map(|pose| PlanarView::new(scene, &pose)).each_ref())
}

/// The second camera's offset from the first, in metres: right, back and down.
fn displacement([from, to]: [&PlanarView; 2]) -> [f64; 3] {
    let along = |direction: [f64; 2]| (0..2).map(|i| (to.position[i] - from.position[i]) * direction[i]).sum::<f64>();
    [along(from.right()), -along(from.ahead), 0.0]
}
