//! Accumulates frame-to-frame visual odometry into the pose estimate of a drive. Where visual odometry fails, it uses
//! the wheels, the inclinometer and the mast's encoders instead.

use viewcast_core::{GreyImage, Pointing, Transform};
use viewcast_perception::odometry::Odometer;

use super::{
    DriveSettings, Estimate, OdometryWarning,
    dead_reckoning::BaseReading,
    filter::{PoseFilter, WheelStep, mast_error},
};
use crate::robot::Shot;

/// The weight of the latest step in the running mean square of the body's changes in tilt.
const TILT_CHANGE_WEIGHT: f64 = 0.3;
/// The bias varies from scene to scene by more than single steps show. Whole drives err by this multiple of the filter's
/// covariance, in the simulator's ten yards.
const COVARIANCE_FACTOR: f64 = 1.5;

pub(super) struct Tracker {
    odometer: Box<dyn Odometer>,
    /// The `world_from_body` of the first frame. Without one, the world's frame is the wheels' at that time.
    start: Option<Transform>,
    /// The last frame, and the estimate there.
    last: Option<(TrackedFrame, Chain)>,
}

struct TrackedFrame {
    base: BaseReading,
    body_from_camera: Transform,
    pointing: Pointing,
    image: GreyImage,
    camera: Option<usize>,
}

/// Motions are chained between camera poses, so that the mast encoders' errors do not accumulate.
struct Chain {
    filter: PoseFilter,
    /// The pointing of the first frame, which ties the camera to the world.
    first_pointing: Pointing,
    /// The mean square of the radians by which the body's tilt has lately changed in a step.
    tilt_change_variance: f64,
}

impl Tracker {
    pub fn new(odometer: Box<dyn Odometer>) -> Self {
        Self { odometer, start: None, last: None }
    }

    /// Starts from this pose at the next frame.
    pub fn start_at(&mut self, world_from_body: Transform) {
        self.last = None;
        self.start = Some(world_from_body);
    }

    /// Applies a correction of the pose, so that later frames are chained from there.
    pub fn shift(&mut self, new_from_old: Transform) {
        if let Some((_, chain)) = &mut self.last {
            chain.filter.shift(new_from_old);
        }
    }

    /// Takes the next frame. Also returns the points that the odometer saw, in the body's frame.
    ///
    /// A frame from another camera than the last is a hand-over, whose motion is known from where the two are mounted.
    pub fn track(&mut self, settings: &DriveSettings, shot: &Shot, base: BaseReading) -> (Estimate, Vec<[f64; 3]>) {
        let rig = settings.rig_of(shot.camera);
        let body_from_camera = rig.body_from_camera(shot.pointing);
        let Shot { pointing, camera, .. } = *shot;
        let mut frame = TrackedFrame { base, body_from_camera, pointing, image: shot.frame.left.clone(), camera };

        let (last, chain) = self.last.take().unzip();
        let mut chain = chain.unwrap_or_else(|| Chain::new(self.start.unwrap_or(base.wheels.into()), &frame));
        let guess = last.as_ref().map_or(Transform::IDENTITY, |last| frame.guess_from(last));
        let followed = last.filter(|last| last.camera == camera);
        if followed.is_none() && !settings.has_mast() {
            self.odometer.restart(&rig);
        }

        let tracking = self.odometer.track(&shot.frame, pointing, &guess);
        let measured = tracking.motion.filter(is_rigid);
        let check = |last: &TrackedFrame| {
            OdometryWarning::check(&last.image, &frame.image, measured.as_ref(), &guess, rig.camera_height)
        };
        let mut warning = followed.as_ref().and_then(check);
        let motion = measured.filter(|_| followed.is_some() && !warning.is_some_and(OdometryWarning::fails_the_step));
        let step_covariance = motion.and(tracking.covariance);

        match (&followed, motion) {
            (None, _) => chain.filter.advance(&guess),
            (Some(last), None) => chain.advance_by_wheels([last, &frame], settings),
            (Some(last), Some(motion)) => {
                chain.filter.advance_by_odometry(&motion, step_covariance, rig.camera_height);
                chain.note_tilt_change([last, &frame], motion);
            }
        }
        if !chain.correct(&frame, settings) {
            warning.get_or_insert(OdometryWarning::FarFromInclinometer);
            // Nor does the next step go by that reading.
            frame.base.attitude = None;
        }

        // The encoders lead from the camera to the body. That error is not carried to the next frame.
        let mast_error = mast_error([chain.first_pointing, pointing], &body_from_camera, encoder_error(settings));
        let covariance = chain.filter.body_covariance(&body_from_camera, &mast_error);
        let estimate = Estimate {
            pointing,
            camera,
            world_from_body: chain.filter.world_from_camera * body_from_camera.inverse(),
            covariance: covariance.map(|rows| rows.map(|row| row.map(|entry| COVARIANCE_FACTOR * entry))),
            step_error: step_covariance.map(|it| (it[0][0] + it[1][1] + it[2][2]).sqrt()),
            failed: followed.is_some() && motion.is_none(),
            warning,
            inliers: tracking.inliers,
        };
        self.last = Some((frame, chain));
        (estimate, tracking.points.into_iter().map(|point| body_from_camera.apply(point)).collect())
    }
}

impl TrackedFrame {
    /// The camera's `last_from_this`, by the base and the encoders.
    fn guess_from(&self, last: &Self) -> Transform {
        last.body_from_camera.inverse() * self.base.step_from(&last.base) * self.body_from_camera
    }
}

impl Chain {
    fn new(world_from_body: Transform, first: &TrackedFrame) -> Self {
        let filter = PoseFilter::new(world_from_body * first.body_from_camera);
        Self { filter, first_pointing: first.pointing, tilt_change_variance: 0.0 }
    }

    fn advance_by_wheels(&mut self, [last, frame]: [&TrackedFrame; 2], settings: &DriveSettings) {
        let guess = frame.guess_from(last);
        self.filter.advance(&guess);
        let has_attitude = last.base.attitude.is_some() && frame.base.attitude.is_some();
        if has_attitude {
            self.note_tilt_change([last, frame], guess);
        }

        if frame.base.wheels != last.base.wheels {
            let motion = frame.base.level_step_from(&last.base);
            let step = WheelStep { motion, tilt_change: self.tilt_change_variance.sqrt(), has_attitude };
            self.filter.add_wheel_error(&step, &frame.body_from_camera, &settings.views);
        }
        let pointings = [last.pointing, frame.pointing];
        self.filter.add_noise(&mast_error(pointings, &frame.body_from_camera, encoder_error(settings)));
    }

    /// Keeps track of how rough the ground is, from the camera's motion between two frames.
    fn note_tilt_change(&mut self, [last, frame]: [&TrackedFrame; 2], motion: Transform) {
        if frame.base.wheels != last.base.wheels {
            let of_body = last.body_from_camera * motion * frame.body_from_camera.inverse();
            let variance = of_body.rotation[2][2].min(1.0).acos().powi(2);
            let weight = if self.tilt_change_variance > 0.0 { TILT_CHANGE_WEIGHT } else { 1.0 };
            self.tilt_change_variance += weight * (variance - self.tilt_change_variance);
        }
    }

    /// Corrects the pose by the inclinometer, if there is one. Returns false if the two disagree.
    fn correct(&mut self, frame: &TrackedFrame, settings: &DriveSettings) -> bool {
        let sigma = settings.inclinometer_error.hypot(encoder_error(settings));
        frame.base.attitude.is_none_or(|attitude| self.filter.correct(attitude, sigma, &frame.body_from_camera))
    }
}

fn encoder_error(settings: &DriveSettings) -> f64 {
    if settings.has_mast() { settings.encoder_error } else { 0.0 }
}

/// Whether a transform is a rotation and a translation. A user's odometer may give anything, including NaN.
pub(super) fn is_rigid(motion: &Transform) -> bool {
    let point = [1.0, 2.0, 3.0];
    let round_trip = (motion.inverse() * *motion).apply(point);
    round_trip.into_iter().zip(point).all(|(found, expected)| (found - expected).abs() < 1e-3)
}
