//! The rigid motion that best explains where landmarks were seen. Each counts by the covariance of its tracking and
//! of its depth, so far ones fix the rotation and near ones the translation.

use nalgebra::{Matrix2, Matrix2x3, Matrix2x6, Matrix6, Rotation3, Vector2, Vector3, Vector6};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{Rig, Transform};

use super::stereo::Landmark;

const HYPOTHESES: usize = 200;
/// Pixels of error that no sighting is trusted to be free of: against a hypothesis, and in the final fit.
const ROUGH_FLOOR: f64 = 0.5;
const FINE_FLOOR: f64 = 0.04;
/// The squared Mahalanobis distance of an outlier.
const OUTLIER: f64 = 9.0;
/// A position vaguer than this share of the camera's height is no better than the wheels'.
const VAGUEST: f64 = 0.02;

pub(super) struct Sighting {
    pub landmark: Landmark,
    pub pixel: Vector2<f64>,
    pub covariance: Matrix2<f64>,
}

/// Motions are `this_from_last`.
pub(super) struct Solver<'a> {
    rig: &'a Rig,
}

struct Residual {
    miss: Vector2<f64>,
    weight: Matrix2<f64>,
    /// Of the expected pixel, by a small turn and shift.
    jacobian: Matrix2x6<f64>,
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

    /// RANSAC over threes. Each is solved by steps from the guess, which also picks the right one of its solutions.
    pub fn consensus(&self, sightings: &[Sighting], guess: &Transform, needed: usize) -> Option<Transform> {
        if sightings.len() < needed {
            return None;
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let inliers = |motion: &Transform| -> Vec<_> { self.inliers(sightings, motion, ROUGH_FLOOR).collect() };
        let hypotheses = (0..HYPOTHESES).filter_map(|_| {
            let three = [(); 3].map(|()| &sightings[random.random_range(0..sightings.len())]);
            Some(inliers(&self.fit(&three, guess, 100.0, 3)?.0))
        });
        let best = hypotheses.max_by_key(Vec::len).filter(|best| best.len() >= needed)?;
        Some(self.fit(&best, guess, ROUGH_FLOOR, 8)?.0)
    }

    /// The motion and its number of inliers, unless they leave it too vague.
    pub fn refine(&self, sightings: &[Sighting], rough: &Transform) -> Option<(Transform, usize)> {
        let (nearer, _) = self.fit(&sightings.iter().collect::<Vec<_>>(), rough, ROUGH_FLOOR, 4)?;
        let inliers: Vec<_> = self.inliers(sightings, &nearer, ROUGH_FLOOR).collect();
        let (motion, covariance) = self.fit(&inliers, &nearer, FINE_FLOOR, 8)?;
        let vagueness = covariance.fixed_view::<3, 3>(3, 3).trace().sqrt();
        (vagueness < VAGUEST * self.rig.camera_height).then_some((motion, inliers.len()))
    }

    fn inliers<'s>(
        &self,
        sightings: &'s [Sighting],
        motion: &Transform,
        floor: f64,
    ) -> impl Iterator<Item = &'s Sighting> {
        sightings.iter().filter(move |it| self.residual(it, motion, floor).is_some_and(|it| it.distance < OUTLIER))
    }

    /// Gauss-Newton steps under Cauchy's loss, and the covariance of the turn and the shift.
    fn fit(
        &self,
        sightings: &[&Sighting],
        start: &Transform,
        floor: f64,
        steps: usize,
    ) -> Option<(Transform, Matrix6<f64>)> {
        let mut motion = *start;
        let mut covariance = Matrix6::zeros();
        for _ in 0..steps {
            let mut stiffness = Matrix6::zeros();
            let mut gradient = Vector6::zeros();
            for it in sightings.iter().filter_map(|sighting| self.residual(sighting, &motion, floor)) {
                let weighted = it.jacobian.transpose() * it.weight / (1.0 + it.distance / 4.0);
                stiffness += weighted * it.jacobian;
                gradient += weighted * it.miss;
            }
            covariance = stiffness.cholesky()?.inverse();
            let step = covariance * gradient;
            let turn = Rotation3::new(step.fixed_rows::<3>(0).into_owned());
            motion = Transform { rotation: turn.matrix().transpose().into(), translation: [step[3], step[4], step[5]] }
                * motion;
        }
        Some((motion, covariance))
    }

    fn residual(&self, sighting: &Sighting, motion: &Transform, floor: f64) -> Option<Residual> {
        let point = Vector3::from(motion.apply(sighting.landmark.point(self.rig, [0.0; 2])));
        let miss = sighting.pixel - project(self.rig, point)?;
        let [fx, fy] = self.rig.camera.focal();
        let lens = Matrix2x3::new(fx, 0.0, -fx * point.x / point.z, 0.0, fy, -fy * point.y / point.z) / point.z;
        let by_disparity = lens * (point - Vector3::from(motion.translation)) / sighting.landmark.disparity;
        let by_depth =
            by_disparity * by_disparity.transpose() * (sighting.landmark.disparity_variance + FINE_FLOOR.powi(2));
        let weight = (sighting.covariance + by_depth + Matrix2::identity() * floor * floor).try_inverse()?;
        let mut jacobian = Matrix2x6::zeros();
        jacobian.fixed_columns_mut::<3>(0).copy_from(&(-lens * point.cross_matrix()));
        jacobian.fixed_columns_mut::<3>(3).copy_from(&lens);
        Some(Residual { miss, weight, jacobian, distance: miss.dot(&(weight * miss)) })
    }
}
