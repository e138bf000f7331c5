//! One mast's estimate of the pose: visual odometry, or the wheels where that fails.

use viewcast_core::{GreyImage, Pose, Rig, Transform};
use viewcast_perception::odometry::Odometer;

use super::{Doubt, Estimate};
use crate::rover::Shot;

pub(super) struct Track {
    odometer: Box<dyn Odometer>,
    /// `world_from_body`. Without one, it starts where the wheels are at the first frame.
    start: Option<Transform>,
    /// `world_from_camera`, and the same by the wheels and the encoders. The chain runs from camera to camera, so that
    /// the encoders' errors do not add up.
    last: Option<[Transform; 2]>,
    last_image: Option<GreyImage>,
}

impl Track {
    pub fn new(odometer: Box<dyn Odometer>, start: Option<Transform>) -> Self {
        Self { odometer, start, last: None, last_image: None }
    }

    /// Also returns the points that the odometer saw, in the body's frame.
    pub fn advance(&mut self, rig: &Rig, shot: &Shot, wheels: Pose) -> (Estimate, Vec<[f64; 3]>) {
        let body_from_camera = rig.body_from_camera(shot.pointing);
        let by_wheels = Transform::from(wheels) * body_from_camera;
        let [before, before_by_wheels] =
            self.last.unwrap_or([self.start.unwrap_or(wheels.into()) * body_from_camera, by_wheels]);
        let guess = before_by_wheels.inverse() * by_wheels;
        let tracking = self.odometer.track(&shot.frame, shot.pointing, &guess);
        let measured = tracking.motion.filter(|motion| self.last.is_some() && is_rigid(motion));
        let judge =
            |last: GreyImage| Doubt::of([&last, &shot.frame.left], measured.as_ref(), &guess, rig.camera_height);
        let doubt = self.last_image.replace(shot.frame.left.clone()).and_then(judge);
        let motion = measured.filter(|_| !doubt.is_some_and(Doubt::fails_the_step));
        let world_from_camera = before * motion.unwrap_or(guess);
        let estimate = Estimate {
            pointing: shot.pointing,
            world_from_body: world_from_camera * body_from_camera.inverse(),
            failed: self.last.is_some() && motion.is_none(),
            doubt,
            inliers: tracking.inliers,
        };
        self.last = Some([world_from_camera, by_wheels]);
        (estimate, tracking.points.into_iter().map(|point| body_from_camera.apply(point)).collect())
    }
}

/// A user's odometer may answer anything. NaN fails this.
pub(super) fn is_rigid(motion: &Transform) -> bool {
    let there_and_back = (motion.inverse() * *motion).apply([1.0, 2.0, 3.0]);
    there_and_back.into_iter().zip([1.0, 2.0, 3.0]).all(|(found, expected)| (found - expected).abs() < 1e-3)
}
