//! Adds up the uncertainty of a drive's pose estimate, from the covariance of each step.
//!
//! An error is a small motion in the camera's own frame: a translation, and then a rotation. Part of each step's error
//! is the same in every step, since it comes from the scene's relief and shadows. That *bias* adds up in proportion to
//! the number of steps, and the rest with its square root.

use std::f64::consts::FRAC_PI_4;

use nalgebra::{IsometryMatrix3, Matrix3, Matrix6, Vector3, Vector6};
use viewcast_core::{Pointing, Transform};
use viewcast_engine::{PoseCovariance, ViewSettings};

/// The variance of a step's own error, as a fraction of what the odometer's fit gives.
const INDEPENDENT_VARIANCE: f64 = 0.7;
/// The standard deviation of the bias, as a fraction of the fit's. It is largest in pitch and down the image.
const BIAS: [f64; 6] = [0.6, 1.1, 0.3, 1.1, 0.45, 0.45];
/// An encoder's error grows to its full size over this many radians from where it was.
const ENCODER_SPAN: f64 = FRAC_PI_4;

/// The error of the camera's pose, given its pose at the first frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Uncertainty {
    /// The covariance of the errors that the steps do not share.
    independent: Matrix6<f64>,
    /// Each column is the error that one standard deviation of one part of the bias has left.
    bias: Matrix6<f64>,
    /// The same for wheel slip, which shortens every step that the wheels measure.
    slip: Vector6<f64>,
}

impl Uncertainty {
    /// Carries the errors so far to the camera's next pose.
    pub fn moved(self, last_from_this: &Transform) -> Self {
        let adjoint = adjoint(&last_from_this.inverse());
        Self {
            independent: adjoint * self.independent * adjoint.transpose(),
            bias: adjoint * self.bias,
            slip: adjoint * self.slip,
        }
    }

    /// Adds a step of visual odometry. Returns `None` unless its covariance is finite.
    pub fn with_visual_step(mut self, covariance: &PoseCovariance, camera_height: f64) -> Option<Self> {
        let covariance = Matrix6::from(*covariance);
        self.independent += INDEPENDENT_VARIANCE * covariance;
        self.bias += square_root(&covariance, camera_height)? * Matrix6::from_diagonal(&BIAS.into());
        Some(self)
    }

    /// Adds a step that the wheels measured, as the body's `last_from_this`.
    pub fn with_wheel_step(mut self, step: &Transform, body_from_camera: &Transform, rover: &ViewSettings) -> Self {
        let camera_from_body = adjoint(&body_from_camera.inverse());
        let [back, aside, _] = step.inverse().translation;
        let turn = step.flattened().heading;
        self.slip += camera_from_body * Vector6::new(-back, -aside, 0.0, 0.0, 0.0, turn) * rover.wheel_slip;

        // Wheels also skid in a turn, during which each drives round the body's centre.
        let driven = back.hypot(aside) + turn.abs() * rover.wheels[0].hypot(rover.wheels[1]);
        let skid = (rover.wheel_slip * driven).powi(2) / 2.0;
        // They see nothing of a change in pitch or roll, which is taken to be as large as their error in heading.
        let angle = if driven > 0.0 { rover.wheel_turn_error.powi(2) } else { 0.0 };
        let variances = Matrix6::from_diagonal(&Vector6::new(skid, skid, angle * driven * driven, angle, angle, angle));
        self.independent += camera_from_body * variances * camera_from_body.transpose();
        self
    }

    /// Adds the error with which the mast's encoders measure a move between two pointings.
    pub fn with_mast_move(mut self, [from, to]: [Pointing; 2], body_from_camera: &Transform, error: f64) -> Self {
        let pan_axis = Vector3::from(body_from_camera.rotation[2]);
        let tilt_axis = pan_axis.cross(&Vector3::z()).try_normalize(1e-9).unwrap_or(Vector3::x());
        for (axis, angle) in [(pan_axis, to.pan - from.pan), (tilt_axis, to.tilt - from.tilt)] {
            let rotation = axis * error * (angle.abs() / ENCODER_SPAN).min(1.0);
            let mut block = self.independent.fixed_view_mut::<3, 3>(3, 3);
            block += rotation * rotation.transpose();
        }
        self
    }

    /// The covariance of the body's pose, along the world's axes.
    pub fn of_body(&self, body_from_camera: &Transform, world_from_body: &Transform) -> PoseCovariance {
        let world_axes = Transform { translation: [0.0; 3], ..*world_from_body };
        let adjoint = adjoint(&(world_axes * *body_from_camera));
        let total = self.independent + self.bias * self.bias.transpose() + self.slip * self.slip.transpose();
        (adjoint * total * adjoint.transpose()).symmetric_part().into()
    }
}

/// Converts a small motion in one frame to the same motion in the frame that `transform` leads to.
fn adjoint(transform: &Transform) -> Matrix6<f64> {
    let isometry = IsometryMatrix3::from(*transform);
    let rotation: Matrix3<f64> = isometry.rotation.into();
    let mut adjoint = Matrix6::zeros();
    adjoint.fixed_view_mut::<3, 3>(0, 0).copy_from(&rotation);
    adjoint.fixed_view_mut::<3, 3>(3, 3).copy_from(&rotation);
    adjoint.fixed_view_mut::<3, 3>(0, 3).copy_from(&(isometry.translation.vector.cross_matrix() * rotation));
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
mod tests {
    use nalgebra::{Rotation3, Translation3};
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use viewcast_core::{Pose, Rig};

    use super::*;

    fn small_motion(error: Vector6<f64>) -> Transform {
        let translation = Translation3::from(error.fixed_rows::<3>(0).into_owned());
        IsometryMatrix3::from_parts(translation, Rotation3::new(error.fixed_rows::<3>(3).into_owned())).into()
    }

    #[test]
    fn the_covariance_is_that_of_noisy_drives_with_a_bias_each() {
        let body_from_camera = |stop: u32| {
            Rig::default().body_from_camera(Pointing { pan: 0.1 * f64::from(stop), tilt: 0.5 + 0.02 * f64::from(stop) })
        };
        let world_from_body = |stop: u32| {
            let angle = 0.1 * f64::from(stop);
            Transform::from(Pose { x: 6.0 * angle.sin(), y: -6.0 * angle.cos(), heading: angle })
        };
        let camera = |stop: u32| world_from_body(stop) * body_from_camera(stop);
        let steps: Vec<_> = (0..12).map(|stop| camera(stop).inverse() * camera(stop + 1)).collect();

        let sigmas = Vector6::new(1.0, 2.0, 3.0, 0.6, 0.3, 0.9) * 1e-3;
        let covariance = Matrix6::from_diagonal(&sigmas.map(|sigma| sigma * sigma)).into();
        let add = |total: Uncertainty, step| total.moved(step).with_visual_step(&covariance, 1.4).unwrap();
        let total = steps.iter().fold(Uncertainty::default(), add);
        let claimed = Matrix6::from(total.of_body(&body_from_camera(12), &world_from_body(12)));

        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut draw = || Vector6::from_fn(|axis, _| sigmas[axis] * 3f64.sqrt() * random.random_range(-1.0..1.0));
        let mut found = Matrix6::zeros();
        for _ in 0..4000 {
            let bias = draw().component_mul(&Vector6::from(BIAS));
            let noisy = |pose: Transform, step: &Transform| {
                pose * *step * small_motion(bias + INDEPENDENT_VARIANCE.sqrt() * draw())
            };
            let end = IsometryMatrix3::from(steps.iter().fold(camera(0), noisy) * body_from_camera(12).inverse());
            let truth = IsometryMatrix3::from(world_from_body(12));
            let shift = end.translation.vector - truth.translation.vector;
            let turn = (end.rotation / truth.rotation).scaled_axis();
            let error = Vector6::from_iterator(shift.iter().chain(&turn).copied());
            found += error * error.transpose() / 4000.0;
        }

        let scale = claimed.diagonal().map(f64::sqrt);
        let gap = (found - claimed).component_div(&(scale * scale.transpose())).amax();
        assert!(gap < 0.07, "{gap}");
    }

    #[test]
    fn a_covariance_that_is_not_finite_is_refused() {
        for entry in [f64::NAN, f64::INFINITY] {
            assert!(Uncertainty::default().with_visual_step(&[[entry; 6]; 6], 1.4).is_none());
        }
    }
}
