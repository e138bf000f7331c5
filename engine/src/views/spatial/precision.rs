//! How well a good stereo odometry would know a step, given the inliers that ours finds.
//!
//! Our corners lie only to the nearest half pixel or so, whatever their contrast, so their residuals say little of an
//! odometry that refines its matches. Its error is modelled instead, for each inlier. The constants were fitted to
//! OpenCV's SIFT and PnP on single steps over Gale crater, and `benches/peers/run drift` checks them on whole drives.

use nalgebra::{Isometry3, Matrix2, Matrix6, Point3, Vector2};

use super::solver::pixel_jacobian;

/// Pixels by which a feature is misplaced when seen head-on: at best, and for each unit of noise over contrast.
const MIN_ERROR: f64 = 0.025;
const NOISE_ERROR: f64 = 1.25;
/// Further pixels for each radian that it moves across the image, since its look changes on the way.
const FLOW_ERROR: f64 = 0.5;
/// The error of a disparity, over that of one feature.
const DISPARITY_ERROR: f64 = 1.5;
/// Ground that is seen at a shallow angle is placed worse in proportion, by up to this many times.
const MAX_OBLIQUITY: f64 = 8.0;

/// What the model needs to know of one step.
pub(super) struct Step {
    pub second_from_first: Isometry3<f64>,
    pub focal: [f64; 2],
    /// The sensor's, in grey levels.
    pub noise: f64,
    /// The camera's metres above the ground.
    pub clearance: f64,
    /// `None` if depths are exact.
    pub baseline: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Precision {
    /// The inverse of the covariance of the second camera's shift, and then its turn.
    pub information: Matrix6<f64>,
    /// The sum over the inliers of one over the variance in square pixels.
    pub weight: f64,
}

impl Precision {
    /// Takes in a point in the second camera's frame, whose corner has this contrast in grey levels.
    pub(super) fn add(&mut self, step: &Step, point: &Point3<f64>, contrast: f64) {
        use crate::views::tune;
        static K: std::sync::LazyLock<[f64; 3]> =
            std::sync::LazyLock::new(|| [tune("NE", NOISE_ERROR), tune("FE", FLOW_ERROR), tune("DE", DISPARITY_ERROR)]);
        let in_first = step.second_from_first.inverse_transform_point(point);
        let direction = point.xy().coords / point.z;
        let flow = (direction - in_first.xy().coords / in_first.z).norm_squared();
        let obliquity = (point.z / step.clearance).clamp(1.0, MAX_OBLIQUITY);
        let placing = obliquity.powi(2) * (MIN_ERROR.powi(2) + (K[0] * step.noise / contrast).powi(2));
        let variance = placing + K[1].powi(2) * flow;

        // A wrong disparity moves the point along its first ray, and so its image along the epipolar line.
        let shift = step.second_from_first.translation.vector;
        let along_epipolar = (shift.xy() - direction * shift.z) * in_first.z / point.z;
        let per_disparity = step.baseline.map_or(Vector2::zeros(), |baseline| along_epipolar / baseline);
        let spread = per_disparity * (K[2].powi(2) * placing).sqrt();
        let weights =
            (Matrix2::identity() - spread * spread.transpose() / (variance + spread.norm_squared())) / variance;

        let jacobian = pixel_jacobian(point, step.focal);
        self.information += jacobian.transpose() * (weights * jacobian);
        self.weight += variance.recip();
    }
}
