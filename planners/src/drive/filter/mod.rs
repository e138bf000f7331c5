//! An error-state Kalman filter on the camera's pose in a drive. It adds up each step's covariance, and corrects the
//! pose by the inclinometer.
//!
//! An error is a small motion in the camera's own frame: a translation, and then a rotation. Part of each step's error
//! is the same in every step, since it comes from the scene's relief and shadows. That *bias* adds up in proportion to
//! the number of steps, and the rest with its square root. The inclinometer shows how large the bias is in pitch and
//! roll, and that much is then taken out of each step.

use std::f64::consts::FRAC_PI_4;

use nalgebra::{IsometryMatrix3, Matrix3, Matrix6, Rotation3, SMatrix, SVector, Translation3, Vector3, Vector6};
use viewcast_core::{Pointing, Transform};
use viewcast_engine::{PoseCovariance, ViewSettings};
use viewcast_hal::Attitude;

/// The variance of a step's own error, as a fraction of what the odometer's fit gives.
const INDEPENDENT_VARIANCE: f64 = 0.7;
/// The standard deviation of the bias, as a fraction of the fit's. It is largest in pitch and down the image.
const BIAS_SIGMAS: [f64; 6] = [0.6, 1.1, 0.3, 1.1, 0.45, 0.45];
/// An encoder's error grows to its full size over this many radians from where it was.
const ENCODER_SPAN: f64 = FRAC_PI_4;
/// The standard deviation of the inclinometer's mounting, in radians.
const MOUNTING_SIGMA: f64 = 2f64.to_radians();
/// An angle with this standard deviation, in radians, is left to the inclinometer.
const UNKNOWN_ANGLE_SIGMA: f64 = 0.1;
/// A reading of the inclinometer is refused if it is more than this many standard deviations from the estimate.
const MAX_INNOVATION: f64 = 6.0;

// Where each part of the state starts.
const POSE: usize = 0;
/// The bias, and the wheels' slip, which shortens every step that they measure. Both are in standard deviations.
const BIAS: usize = 6;
const SLIP: usize = 12;
/// Which way is up in the world. The first pose fixes the world's frame, and need not be level.
const UP: usize = 13;
/// The small rotation by which the inclinometer is mounted askew.
const MOUNTING: usize = 16;
const STATES: usize = 19;

type StateMatrix = SMatrix<f64, STATES, STATES>;

#[derive(Clone, Debug)]
pub(super) struct PoseFilter {
    pub world_from_camera: Transform,
    /// `None` once the odometer has given a motion without a covariance. The filter then only chains motions.
    covariance: Option<StateMatrix>,
    bias: Vector6<f64>,
    /// Known from the inclinometer's first reading on.
    up: Option<Vector3<f64>>,
    mounting: Vector3<f64>,
}

/// A step that the wheels measured.
pub(super) struct WheelStep {
    /// The body's `last_from_this`, on the level.
    pub motion: Transform,
    /// The radians by which the body's pitch and roll may have changed.
    pub tilt_change: f64,
    /// Whether the inclinometer measured that change.
    pub has_attitude: bool,
}

impl PoseFilter {
    /// The first pose is exact.
    pub fn new(world_from_camera: Transform) -> Self {
        let mut sigmas = SVector::<f64, STATES>::zeros();
        sigmas.rows_range_mut(BIAS..UP).fill(1.0);
        sigmas.rows_range_mut(UP..MOUNTING).fill(UNKNOWN_ANGLE_SIGMA);
        sigmas.rows_range_mut(MOUNTING..).fill(MOUNTING_SIGMA);
        let covariance = Some(StateMatrix::from_diagonal(&sigmas.component_mul(&sigmas)));
        Self { world_from_camera, covariance, bias: Vector6::zeros(), up: None, mounting: Vector3::zeros() }
    }

    /// Applies a correction of the pose. Its uncertainty stays as it is.
    pub fn shift(&mut self, new_from_old: Transform) {
        self.world_from_camera = new_from_old * self.world_from_camera;
        let rotation = rotation_of(&new_from_old);
        self.up = self.up.map(|up| rotation * up);
        self.propagate([UP, UP], &rotation);
    }

    /// Moves the camera by a `last_from_this` that adds no error.
    pub fn advance(&mut self, step: &Transform) {
        self.world_from_camera = self.world_from_camera * *step;
        self.propagate([POSE, POSE], &adjoint(&step.inverse()));
    }

    /// Moves the camera by a step of visual odometry, less its bias.
    pub fn advance_by_odometry(&mut self, step: &Transform, covariance: Option<PoseCovariance>, camera_height: f64) {
        self.advance(step);
        let covariance = covariance.map(Matrix6::from);
        let root = covariance.and_then(|covariance| square_root(&covariance, camera_height));
        let Some((covariance, root)) = covariance.zip(root) else {
            self.covariance = None;
            return;
        };

        let per_bias = root * Matrix6::from_diagonal(&BIAS_SIGMAS.into());
        self.world_from_camera = self.world_from_camera * small_motion(per_bias * self.bias);
        self.propagate([POSE, BIAS], &per_bias);
        self.add_noise(&(INDEPENDENT_VARIANCE * covariance));
    }

    /// Adds the error of a step that the wheels measured.
    pub fn add_wheel_error(&mut self, step: &WheelStep, body_from_camera: &Transform, rover: &ViewSettings) {
        let camera_from_body = adjoint(&body_from_camera.inverse());
        let [back, aside, _] = step.motion.inverse().translation;
        let turn = step.motion.flattened().heading;
        let per_slip = camera_from_body * Vector6::new(-back, -aside, 0.0, 0.0, 0.0, turn) * rover.wheel_slip;
        self.propagate([POSE, SLIP], &per_slip);

        // Wheels also skid in a turn, during which each drives round the body's centre.
        let driven = back.hypot(aside) + turn.abs() * rover.wheels[0].hypot(rover.wheels[1]);
        let skid = rover.wheel_slip * driven / 2f64.sqrt();
        let tilt_change = step.tilt_change.max(rover.wheel_turn_error);
        let tilt = if step.has_attitude { UNKNOWN_ANGLE_SIGMA } else { tilt_change };
        let sigmas = Vector6::new(skid, skid, tilt_change * driven / 2.0, tilt, tilt, rover.wheel_turn_error);
        let variances = Matrix6::from_diagonal(&sigmas.component_mul(&sigmas));
        self.add_noise(&(camera_from_body * variances * camera_from_body.transpose()));
    }

    /// Adds an error of the camera's pose that is independent of all others.
    pub fn add_noise(&mut self, noise: &Matrix6<f64>) {
        if let Some(covariance) = &mut self.covariance {
            let mut block = covariance.fixed_view_mut::<6, 6>(POSE, POSE);
            block += noise;
        }
    }

    /// Corrects the pose by a reading of the inclinometer, whose error is `sigma` radians. Returns false if the reading
    /// is too far from the estimate to be used.
    pub fn correct(&mut self, attitude: Attitude, sigma: f64, body_from_camera: &Transform) -> bool {
        let Some(covariance) = &mut self.covariance else { return true };
        let body_from_camera = rotation_of(body_from_camera);
        let camera_from_world = rotation_of(&self.world_from_camera).transpose();
        let body_from_world = body_from_camera * camera_from_world;
        let measured = Vector3::from(attitude.level_from_body().rotation[2]);
        let up = self.up.get_or_insert(body_from_world.transpose() * measured);
        let up_in_body = body_from_world * *up;

        let mut jacobian = SMatrix::<f64, 3, STATES>::zeros();
        jacobian
            .fixed_columns_mut::<3>(POSE + 3)
            .copy_from(&(body_from_camera * (camera_from_world * *up).cross_matrix()));
        jacobian.fixed_columns_mut::<3>(UP).copy_from(&body_from_world);
        jacobian.fixed_columns_mut::<3>(MOUNTING).copy_from(&up_in_body.cross_matrix());

        let innovation = measured - Rotation3::new(-self.mounting) * up_in_body;
        let noise = Matrix3::identity() * sigma * sigma;
        let weight = (jacobian * *covariance * jacobian.transpose() + noise).try_inverse();
        let Some(weight) = weight.filter(|weight| innovation.dot(&(weight * innovation)) < MAX_INNOVATION.powi(2))
        else {
            return false;
        };

        // Slip is not estimated, and Joseph's form of the update allows for that.
        let mut gain = *covariance * jacobian.transpose() * weight;
        gain.row_mut(SLIP).fill(0.0);
        let kept = StateMatrix::identity() - gain * jacobian;
        *covariance = kept * *covariance * kept.transpose() + gain * noise * gain.transpose();

        let correction = gain * innovation;
        self.world_from_camera = self.world_from_camera * small_motion(correction.fixed_rows::<6>(POSE).into());
        self.bias += correction.fixed_rows::<6>(BIAS);
        *up = (*up + correction.fixed_rows::<3>(UP)).normalize();
        self.mounting += correction.fixed_rows::<3>(MOUNTING);
        true
    }

    /// The covariance of the body's pose, along the world's axes. `mast_error` is that of `body_from_camera`.
    pub fn body_covariance(&self, body_from_camera: &Transform, mast_error: &Matrix6<f64>) -> Option<PoseCovariance> {
        let world_from_body = self.world_from_camera * body_from_camera.inverse();
        let world_axes = Transform { translation: [0.0; 3], ..world_from_body };
        let adjoint = adjoint(&(world_axes * *body_from_camera));
        let of_camera = self.covariance?.fixed_view::<6, 6>(POSE, POSE) + mast_error;
        Some((adjoint * of_camera * adjoint.transpose()).symmetric_part().into())
    }

    /// Applies a transition that is the identity but for the block at this row and column.
    fn propagate<const ROWS: usize, const COLUMNS: usize>(
        &mut self,
        [row, column]: [usize; 2],
        block: &SMatrix<f64, ROWS, COLUMNS>,
    ) {
        let mut transition = StateMatrix::identity();
        transition.fixed_view_mut::<ROWS, COLUMNS>(row, column).copy_from(block);
        self.covariance = self.covariance.map(|covariance| transition * covariance * transition.transpose());
    }
}

/// The covariance with which the mast's encoders measure a move between two pointings.
pub(super) fn mast_error([from, to]: [Pointing; 2], body_from_camera: &Transform, sigma: f64) -> Matrix6<f64> {
    let pan_axis = Vector3::from(body_from_camera.rotation[2]);
    let tilt_axis = pan_axis.cross(&Vector3::z()).try_normalize(1e-9).unwrap_or(Vector3::x());
    let mut covariance = Matrix6::zeros();
    for (axis, angle) in [(pan_axis, to.pan - from.pan), (tilt_axis, to.tilt - from.tilt)] {
        let rotation = axis * sigma * (angle.abs() / ENCODER_SPAN).min(1.0);
        let mut block = covariance.fixed_view_mut::<3, 3>(3, 3);
        block += rotation * rotation.transpose();
    }
    covariance
}

fn rotation_of(transform: &Transform) -> Matrix3<f64> {
    IsometryMatrix3::from(*transform).rotation.into()
}

fn small_motion(error: Vector6<f64>) -> Transform {
    let translation = Translation3::from(error.fixed_rows::<3>(0).into_owned());
    IsometryMatrix3::from_parts(translation, Rotation3::new(error.fixed_rows::<3>(3).into_owned())).into()
}

/// Converts a small motion in one frame to the same motion in the frame that `transform` leads to.
fn adjoint(transform: &Transform) -> Matrix6<f64> {
    let rotation = rotation_of(transform);
    let mut adjoint = Matrix6::zeros();
    adjoint.fixed_view_mut::<3, 3>(0, 0).copy_from(&rotation);
    adjoint.fixed_view_mut::<3, 3>(3, 3).copy_from(&rotation);
    adjoint.fixed_view_mut::<3, 3>(0, 3).copy_from(&(Vector3::from(transform.translation).cross_matrix() * rotation));
    adjoint
}

/// The square root of a covariance that is symmetric when lengths are in camera heights. Unlike Cholesky's, it treats
/// all axes alike.
fn square_root(covariance: &Matrix6<f64>, camera_height: f64) -> Option<Matrix6<f64>> {
    if !covariance.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let units = Vector6::new(camera_height, camera_height, camera_height, 1.0, 1.0, 1.0);
    let mut eigen = covariance.component_div(&(units * units.transpose())).try_symmetric_eigen(f64::EPSILON, 1000)?;
    eigen.eigenvalues.apply(|variance| *variance = variance.max(0.0).sqrt());
    Some(Matrix6::from_diagonal(&units) * eigen.recompose())
}

#[cfg(test)]
mod tests;
