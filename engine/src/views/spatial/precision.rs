//! Models how precisely a good stereo odometry would measure one step of a drive, given the inliers that Viewcast's
//! simulated odometry finds. Drift prediction takes its covariances from this model.
//!
//! Viewcast locates corners only to about half a pixel, whatever their contrast, so their residuals say little about an
//! odometry that refines its matches. Each inlier's error is modelled instead. The constants were fitted to OpenCV's
//! SIFT and PnP on single steps over Gale crater, and `benches/peers/run drift` checks them on whole drives.

use nalgebra::{Isometry3, Matrix2, Matrix6, Matrix6x2, Point3, Vector2};

use super::normal::pixel_jacobian;

/// A feature's position error in pixels when it is seen head-on, at best.
const MIN_ERROR: f64 = 0.03;
/// The additional error in pixels, per unit of the ratio of noise to contrast.
const NOISE_ERROR: f64 = 1.4;
/// The additional error in pixels, per radian that a feature moves across the image, since its appearance changes.
const FLOW_ERROR: f64 = 0.55;
/// The error of a disparity, as a multiple of one feature's position error.
const DISPARITY_ERROR: f64 = 1.5;
/// Features on ground that is seen at a shallow angle have proportionally larger errors, by up to this factor.
const MAX_OBLIQUITY: f64 = 4.0;
/// The standard deviation in pixels of the detail that locates a sharp feature. Motion blur adds to it in quadrature.
const FEATURE_WIDTH: f64 = 1.0;

/// What the model needs to know of one step.
pub(super) struct Step {
    pub second_from_first: Isometry3<f64>,
    pub focal: [f64; 2],
    /// The standard deviation of the sensor's noise, in grey levels.
    pub noise: f64,
    /// The camera's height above the ground, in metres.
    pub height_above_ground: f64,
    /// The stereo baseline in metres, or `None` if depths are exact.
    pub baseline: Option<f64>,
    /// How far the camera moves during one exposure, in metres.
    pub exposure_travel: f64,
}

/// The modelled precision of one step, summed over its inliers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Precision {
    /// The inverse of the covariance of the second camera's translation, and then its rotation.
    pub information: Matrix6<f64>,
    /// The sum of the inliers' inverse variances, in pixels⁻².
    pub weight: f64,
}

impl Step {
    /// How many pixels a point moves in the second image for each pixel of error in its disparity in the first. The
    /// point moves along its first ray, and so its image moves along the epipolar line.
    pub fn per_disparity(&self, point: &Point3<f64>) -> Vector2<f64> {
        let Some(baseline) = self.baseline else { return Vector2::zeros() };
        let first_depth = self.second_from_first.inverse_transform_point(point).z;
        let translation = self.second_from_first.translation.vector;
        (translation.xy() - point.xy().coords * (translation.z / point.z)) * (first_depth / (point.z * baseline))
    }

    /// The factor by which motion blur raises the variance of a point's position in an image. The camera moves along
    /// its step during the exposure, which smears the point evenly over a streak.
    fn blurring(&self, point: &Point3<f64>) -> f64 {
        let translation = self.second_from_first.translation.vector;
        let travel = translation.cap_magnitude(self.exposure_travel);
        let streak = (travel.xy() - point.xy().coords * (travel.z / point.z)) * (self.focal[0] / point.z);
        1.0 + streak.norm_squared() / (12.0 * FEATURE_WIDTH.powi(2))
    }
}

impl Precision {
    /// Adds a point in the second camera's frame, whose corner has this contrast in grey levels.
    pub(super) fn add(&mut self, step: &Step, point: &Point3<f64>, contrast: f64) {
        let in_first = step.second_from_first.inverse_transform_point(point);
        let direction = point.xy().coords / point.z;
        let flow = (direction - in_first.xy().coords / in_first.z).norm_squared();
        let obliquity = (point.z / step.height_above_ground).clamp(1.0, MAX_OBLIQUITY);
        let when_sharp = obliquity.powi(2) * (MIN_ERROR.powi(2) + (NOISE_ERROR * step.noise / contrast).powi(2));
        let position_variance = when_sharp * step.blurring(point);
        let variance = position_variance + FLOW_ERROR.powi(2) * flow;

        let epipolar_sigma = step.per_disparity(point) * (DISPARITY_ERROR.powi(2) * position_variance).sqrt();
        let weights = (Matrix2::identity()
            - epipolar_sigma * epipolar_sigma.transpose() / (variance + epipolar_sigma.norm_squared()))
            / variance;

        let columns = Matrix6x2::from(pixel_jacobian(direction.into(), point.z.recip(), 0.0, step.focal));
        self.information += columns * (weights * columns.transpose());
        self.weight += variance.recip();
    }
}
