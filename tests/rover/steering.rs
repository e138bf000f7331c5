//! Drives of robots with no mast, which steer by yaw or by fixed cameras.

use std::time::Duration;

use viewcast::{
    Camera, FixedCamera, Pose,
    drive::{Course, Drive, DriveError, DriveSettings, Mission},
    hal::{Base, BaseLimits, DeviceError, Devices, Move, Reading},
    mast::Steering,
    odometry::StereoOdometer,
    sim::Simulator,
};

use crate::{drives::only_where, fixtures::*, hazards::block};

pub fn fixed(pan: f64) -> FixedCamera {
    let mut fixed = FixedCamera::new(format!("at {pan}"), pan.to_radians(), 30f64.to_radians());
    fixed.camera = rig().camera;
    fixed
}

/// One ahead, and one to the right that is of another size, lower, off the origin and rolled.
pub fn unlike_cameras() -> Vec<FixedCamera> {
    let mut right = fixed(-80.0);
    right.camera = Camera::new(300, 260, [170.0; 2], [150.0, 130.0]).unwrap();
    right.position = [-0.3, -0.35, 1.1];
    right.roll = 0.15;
    right.baseline = 0.2;
    vec![fixed(0.0), right]
}

pub fn steering_by(steering: Steering) -> DriveSettings {
    let mut settings = drive_settings();
    settings.mast.steering = steering;
    settings
}

fn start(
    rover: &Simulator,
    cameras: &[FixedCamera],
    mission: &Mission,
    steering: Steering,
) -> Result<Drive, DriveError> {
    let mut devices = cameras.iter().map(|fixed| rover.fixed_camera(fixed).unwrap());
    let first = Devices::without_mast(devices.next().unwrap(), rover.clone()).with_grace(LONG);
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    Drive::new(
        &engine(),
        devices.fold(first, Devices::with_camera),
        &mut odometer,
        belief(),
        mission,
        &steering_by(steering),
    )
}

#[test]
fn either_keeps_to_texture_that_a_camera_facing_its_way_loses() {
    let ground = only_where(|x, y| y < 10.2 && x < 9.5);
    let mut mission = Mission::new(START, Course::To([9.5, 11.0]));
    mission.witnesses.push(degrees(0.0, 30.0));
    for (cameras, steering) in
        [(vec![fixed(0.0)], Steering::Yaw), (unlike_cameras(), Steering::Cameras(unlike_cameras()))]
    {
        let rover = simulator(&ground, START, |_| ());
        let (stops, error) = finish(&mut start(&rover, &cameras, &mission, steering.clone()).unwrap(), &rover);
        let end @ (last, truth) = stops.last().unwrap();
        assert!(error.is_none() && stops.iter().all(|(stop, _)| !stop.planned.failed), "{steering:?}: {error:?}");
        assert!(apart(*truth, [9.5, 11.0]) < 0.25 && drift(end) < 0.04, "{steering:?}: {}", drift(end));
        assert!(last.witnesses[0].failed);
        match steering {
            Steering::Yaw => assert!(truth.heading < -0.8 && last.planned.pointing.pan == 0.0, "{truth:?}"),
            _ => assert!(truth.heading.abs() < 0.2 && last.planned.camera == Some(1), "{truth:?}"),
        }
    }
}

#[test]
fn a_robot_that_may_face_any_way_keeps_its_turning_circle_off_a_rock_or_a_pit() {
    let goal = [START.x + 5.5, START.y];
    for height in [0.4, -0.6] {
        let rover = simulator(&block(height), START, |_| ());
        let mut drive = start(&rover, &[fixed(0.0)], &Mission::new(START, Course::To(goal)), Steering::Yaw).unwrap();
        let (stops, error) = finish(&mut drive, &rover);
        assert!(error.is_none() && apart(rover.true_pose(), goal) < 0.25, "{height}: {error:?}");
        let gap = |truth: Pose| {
            ((truth.x - START.x - 2.85).abs() - 0.35).max(0.0).hypot(((truth.y - START.y).abs() - 0.35).max(0.0))
        };
        assert!(stops.iter().all(|&(_, truth)| gap(truth) > 0.8f64.hypot(0.35)), "{height}");
    }
}

#[test]
fn cameras_that_do_not_look_ahead_or_are_not_the_devices_move_nothing_unseen() {
    let mission = Mission::new(START, Course::To([START.x + 5.0, START.y]));
    let rover = simulator(&block(0.4), START, |_| ());
    let behind = vec![fixed(170.0)];
    let mut level = vec![fixed(0.0)];
    level[0].tilt = 0.0;
    for cameras in [&behind, &level] {
        let rover = simulator(&block(0.4), START, |_| ());
        let (_, error) =
            finish(&mut start(&rover, cameras, &mission, Steering::Cameras(cameras.clone())).unwrap(), &rover);
        assert!(matches!(error, Some(DriveError::Unseen(_))) && rover.true_pose().x < START.x + 1.0, "{error:?}");
    }

    let refusal = start(&rover, &behind, &mission, Steering::Cameras(unlike_cameras())).unwrap_err();
    assert!(refusal.to_string().contains("the fixed cameras"), "{refusal}");
    assert!(matches!(start(&rover, &behind, &mission, Steering::Mast), Err(DriveError::MissingDevice("mast"))));
}

/// A base that only drives and turns.
struct Differential(Simulator);

impl Base for Differential {
    fn limits(&self) -> BaseLimits {
        self.0.limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.0.travel(motion, timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.0.read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.0.halt(timeout)
    }
}

#[test]
fn any_base_slides_to_the_same_pose() {
    let rover = || simulator(&FLAT, Pose { heading: std::f64::consts::FRAC_PI_2, ..START }, |it| it.slip = 0.0);
    let [holonomic, differential] = [rover(), rover()];
    let bases: [Box<dyn Base>; 2] = [Box::new(holonomic.clone()), Box::new(Differential(differential.clone()))];
    for (mut base, rover) in bases.into_iter().zip([holonomic, differential]) {
        assert_eq!(base.slide([f64::INFINITY, 1.0], LONG), Err(DeviceError::OutOfRange));
        let wheels = base.slide([-0.3, 0.4], LONG).unwrap().value;
        assert!(apart(wheels, [-0.3, 0.4]) < 1e-9 && wheels.heading.abs() < 1e-9, "{wheels:?}");
        assert!(apart(rover.true_pose(), [START.x - 0.4, START.y - 0.3]) < 1e-9);
    }
}
