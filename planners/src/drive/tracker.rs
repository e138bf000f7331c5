//! Accumulates frame-to-frame visual odometry into the pose estimate of a drive. Where visual odometry fails, it uses
//! the wheels and the mast's encoders instead.

use viewcast_core::{GreyImage, Pointing, Pose, Transform};
use viewcast_perception::odometry::Odometer;

use super::{DriveSettings, Estimate, OdometryWarning, uncertainty::Uncertainty};
use crate::robot::Shot;

pub(super) struct Tracker {
    odometer: Box<dyn Odometer>,
    /// The `world_from_body` of the first frame. Without one, the world's frame is the wheels' at that time.
    start: Option<Transform>,
    last: Option<TrackedFrame>,
}

/// The last frame. Motions are chained between camera poses, so that the mast encoders' errors do not accumulate.
struct TrackedFrame {
    world_from_camera: Transform,
    /// The camera's pose by the wheels and the encoders.
    wheels_from_camera: Transform,
    /// The body's pose by the wheels.
    wheels: Pose,
    pointing: Pointing,
    /// The pointing of the first frame, which ties the camera to the world.
    first_pointing: Pointing,
    uncertainty: Option<Uncertainty>,
    image: GreyImage,
    camera: Option<usize>,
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
        if let Some(last) = &mut self.last {
            last.world_from_camera = new_from_old * last.world_from_camera;
        }
    }

    /// Takes the next frame. Also returns the points that the odometer saw, in the body's frame.
    ///
    /// A frame from another camera than the last is a hand-over, whose motion is known from where the two are mounted.
    pub fn track(&mut self, settings: &DriveSettings, shot: &Shot, wheels: Pose) -> (Estimate, Vec<[f64; 3]>) {
        let rig = settings.rig_of(shot.camera);
        let followed = self.last.as_ref().filter(|last| last.camera == shot.camera);
        if followed.is_none() && !settings.has_mast() {
            self.odometer.restart(&rig);
        }

        let image = &shot.frame.left;
        let body_from_camera = rig.body_from_camera(shot.pointing);
        let wheels_from_camera = Transform::from(wheels) * body_from_camera;
        let (world_from_last, wheels_from_last) = match &self.last {
            Some(last) => (last.world_from_camera, last.wheels_from_camera),
            None => (self.start.unwrap_or(wheels.into()) * body_from_camera, wheels_from_camera),
        };

        let guess = wheels_from_last.inverse() * wheels_from_camera;
        let tracking = self.odometer.track(&shot.frame, shot.pointing, &guess);
        let mut motion = None;
        let mut warning = None;
        if let Some(last) = followed {
            let measured = tracking.motion.filter(is_rigid);
            warning = OdometryWarning::check(&last.image, image, measured.as_ref(), &guess, rig.camera_height);
            if !warning.is_some_and(OdometryWarning::fails_the_step) {
                motion = measured;
            }
        }

        let step = motion.unwrap_or(guess);
        let step_covariance = motion.and(tracking.covariance);
        let encoder_error = if settings.has_mast() { settings.encoder_error } else { 0.0 };
        let so_far = self.last.as_ref().map_or(Some(Uncertainty::default()), |last| last.uncertainty);
        let uncertainty = so_far.map(|so_far| so_far.moved(&step)).and_then(|so_far| match (followed, motion) {
            (None, _) => Some(so_far),
            (Some(_), Some(_)) => so_far.with_visual_step(&step_covariance?, rig.camera_height),
            (Some(last), None) => {
                let by_wheels = Transform::from(last.wheels).inverse() * wheels.into();
                let so_far = so_far.with_wheel_step(&by_wheels, &body_from_camera, &settings.views);
                Some(so_far.with_mast_move([last.pointing, shot.pointing], &body_from_camera, encoder_error))
            }
        });

        // The encoders lead from the camera to the body. That error is not carried to the next frame.
        let first_pointing = self.last.as_ref().map_or(shot.pointing, |last| last.first_pointing);
        let world_from_camera = world_from_last * step;
        let world_from_body = world_from_camera * body_from_camera.inverse();
        let covariance = uncertainty.map(|of_camera| {
            let with_mast = of_camera.with_mast_move([first_pointing, shot.pointing], &body_from_camera, encoder_error);
            with_mast.of_body(&body_from_camera, &world_from_body)
        });

        let estimate = Estimate {
            pointing: shot.pointing,
            camera: shot.camera,
            world_from_body,
            covariance,
            step_error: step_covariance.map(|it| (it[0][0] + it[1][1] + it[2][2]).sqrt()),
            failed: followed.is_some() && motion.is_none(),
            warning,
            inliers: tracking.inliers,
        };
        self.last = Some(TrackedFrame {
            world_from_camera,
            wheels_from_camera,
            wheels,
            pointing: shot.pointing,
            first_pointing,
            uncertainty,
            image: image.clone(),
            camera: shot.camera,
        });
        (estimate, tracking.points.into_iter().map(|point| body_from_camera.apply(point)).collect())
    }
}

/// Whether a transform is a rotation and a translation. A user's odometer may give anything, including NaN.
pub(super) fn is_rigid(motion: &Transform) -> bool {
    let point = [1.0, 2.0, 3.0];
    let round_trip = (motion.inverse() * *motion).apply(point);
    round_trip.into_iter().zip(point).all(|(found, expected)| (found - expected).abs() < 1e-3)
}
