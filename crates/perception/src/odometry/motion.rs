//! Estimates the camera's rigid motion for visual odometry, from where the last frame's landmarks (corners with a
//! depth) appear in this frame. Each is weighted by the covariance of its tracking and of its depth, so far landmarks
//! constrain the rotation and near ones the translation.

use nalgebra::{Matrix2, Matrix2x3, Matrix2x6, Matrix6, Rotation3, Vector2, Vector3, Vector6};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{Rig, Transform};

use super::stereo::Landmark;

const HYPOTHESES: usize = 200;
/// The minimum standard deviation of an observation, in pixels: coarse for testing hypotheses, fine for the final fit.
const COARSE_MIN_SIGMA: f64 = 0.5;
const FINE_MIN_SIGMA: f64 = 0.04;
/// An observation at this squared Mahalanobis distance or more is an outlier.
const OUTLIER_DISTANCE: f64 = 9.0;
/// A position whose standard deviation exceeds this fraction of the camera's height is no better than the wheels'.
const MAX_POSITION_SIGMA: f64 = 0.02;

/// A landmark of the last frame, and where it was found in this one.
pub(super) struct Observation {
    pub landmark: Landmark,
    pub pixel: Vector2<f64>,
    pub covariance: Matrix2<f64>,
}

/// Solves for the motion `this_from_last`.
pub(super) struct Solver<'a> {
    rig: &'a Rig,
}

pub(super) struct Solution {
    pub this_from_last: Transform,
    pub inliers: usize,
    /// In this frame's camera, with the translation first.
    pub covariance: [[f64; 6]; 6],
}

struct Residual {
    error: Vector2<f64>,
    weight: Matrix2<f64>,
    /// The derivative of the predicted pixel with respect to a small rotation and translation.
    jacobian: Matrix2x6<f64>,
    /// The squared Mahalanobis distance.
    distance: f64,
}

/// The pixel of a point in front of the camera.
pub(super) fn project(rig: &Rig, point: Vector3<f64>) -> Option<Vector2<f64>> {
    let focal = rig.camera.focal();
    let centre = rig.camera.centre();
    (point.z > 0.05 * rig.camera_height).then(|| Vector2::from_fn(|i, _| centre[i] + focal[i] * point[i] / point.z))
}

impl<'a> Solver<'a> {
    pub fn new(rig: &'a Rig) -> Self {
        Self { rig }
    }

    /// Runs RANSAC on sets of three observations. Each set is solved by iterating from the guess, which also selects
    /// the right one of its several solutions.
    pub fn ransac(&self, observations: &[Observation], guess: &Transform, min_inliers: usize) -> Option<Transform> {
        if observations.len() < min_inliers {
            return None;
        }

        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let inliers = |motion: &Transform| -> Vec<_> { self.inliers(observations, motion, COARSE_MIN_SIGMA).collect() };
        let hypotheses = (0..HYPOTHESES).filter_map(|_| {
            let sample = [(); 3].map(|()| &observations[random.random_range(0..observations.len())]);
            Some(inliers(&self.fit(&sample, guess, 100.0, 3)?.0))
        });
        let best = hypotheses.max_by_key(Vec::len).filter(|best| best.len() >= min_inliers)?;
        Some(self.fit(&best, guess, COARSE_MIN_SIGMA, 8)?.0)
    }

    /// The final motion, unless it is too uncertain.
    pub fn refine(&self, observations: &[Observation], rough: &Transform) -> Option<Solution> {
        let (improved, _) = self.fit(&observations.iter().collect::<Vec<_>>(), rough, COARSE_MIN_SIGMA, 4)?;
        let inliers: Vec<_> = self.inliers(observations, &improved, COARSE_MIN_SIGMA).collect();
        let (motion, covariance) = self.fit(&inliers, &improved, FINE_MIN_SIGMA, 8)?;
        let position_sigma = covariance.fixed_view::<3, 3>(3, 3).trace().sqrt();
        (position_sigma < MAX_POSITION_SIGMA * self.rig.camera_height).then(|| Solution {
            this_from_last: motion,
            inliers: inliers.len(),
            covariance: Matrix6::from_fn(|row, column| covariance[((row + 3) % 6, (column + 3) % 6)]).into(),
        })
    }

    fn inliers<'s>(
        &self,
        observations: &'s [Observation],
        motion: &Transform,
        min_sigma: f64,
    ) -> impl Iterator<Item = &'s Observation> {
        observations.iter().filter(move |observation| {
            self.residual(observation, motion, min_sigma).is_some_and(|residual| residual.distance < OUTLIER_DISTANCE)
        })
    }

    /// Takes Gauss-Newton steps under a Cauchy loss. Returns the motion, and the covariance of its rotation and
    /// translation.
    fn fit(
        &self,
        observations: &[&Observation],
        start: &Transform,
        min_sigma: f64,
        steps: usize,
    ) -> Option<(Transform, Matrix6<f64>)> {
        let mut motion = *start;
        let mut covariance = Matrix6::zeros();
        for _ in 0..steps {
            let mut hessian = Matrix6::zeros();
            let mut gradient = Vector6::zeros();
            for residual in observations.iter().filter_map(|observation| self.residual(observation, &motion, min_sigma))
            {
                let weighted = residual.jacobian.transpose() * residual.weight / (1.0 + residual.distance / 4.0);
                hessian += weighted * residual.jacobian;
                gradient += weighted * residual.error;
            }

            covariance = hessian.cholesky()?.inverse();
            let step = covariance * gradient;
            let rotation = Rotation3::new(step.fixed_rows::<3>(0).into_owned());
            let update =
                Transform { rotation: rotation.matrix().transpose().into(), translation: [step[3], step[4], step[5]] };
            motion = update * motion;
        }
        Some((motion, covariance))
    }

    fn residual(&self, observation: &Observation, motion: &Transform, min_sigma: f64) -> Option<Residual> {
        let point = Vector3::from(motion.apply(observation.landmark.point(self.rig, [0.0; 2])));
        let error = observation.pixel - project(self.rig, point)?;

        let [fx, fy] = self.rig.camera.focal();
        let projection_jacobian =
            Matrix2x3::new(fx, 0.0, -fx * point.x / point.z, 0.0, fy, -fy * point.y / point.z) / point.z;
        let disparity_jacobian =
            projection_jacobian * (point - Vector3::from(motion.translation)) / observation.landmark.disparity;
        let depth_covariance = disparity_jacobian
            * disparity_jacobian.transpose()
            * (observation.landmark.disparity_variance + FINE_MIN_SIGMA.powi(2));
        let weight =
            (observation.covariance + depth_covariance + Matrix2::identity() * min_sigma * min_sigma).try_inverse()?;

        let mut jacobian = Matrix2x6::zeros();
        jacobian.fixed_columns_mut::<3>(0).copy_from(&(-projection_jacobian * point.cross_matrix()));
        jacobian.fixed_columns_mut::<3>(3).copy_from(&projection_jacobian);
        Some(Residual { error, weight, jacobian, distance: error.dot(&(weight * error)) })
    }
}
