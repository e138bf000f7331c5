//! A drive shares its robot with other behaviours, which move the mast and the base and correct the pose.

use viewcast::{
    Behaviour, LoopError, Pose, Robot,
    drive::{Course, Driving, Mission},
    hal::Move,
    odometry::StereoOdometer,
    sim::Simulator,
};

use crate::fixtures::*;

const GOAL: [f64; 2] = [START.x + 2.2, START.y];

fn driving(robot: &Robot) -> Result<Driving, LoopError> {
    let mut settings = drive_settings();
    settings.mast.nodes = Some(40);
    // At these tilts the camera cannot see the ground just ahead of the wheels.
    settings.mast.tilt = [22f64, 26.0].map(f64::to_radians);
    settings.mast.start_tilt = settings.mast.tilt[1];
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    // The mission's own start is far off, and must not be used.
    let mission = Mission::new(Pose::default(), Course::To(GOAL));
    Driving::new(&engine(), robot, &mut odometer, belief(), &mission, &settings)
}

fn pose_error(robot: &Robot, rover: &Simulator) -> f64 {
    apart(rover.true_pose(), [robot.pose().x, robot.pose().y])
}

/// Creeps forwards, turns a little, and leaves the mast looking aside.
struct Fidget;

impl Behaviour for Fidget {
    type Event = ();

    fn act(&mut self, robot: &mut Robot) -> Result<Option<()>, LoopError> {
        robot.travel(Move::Drive(0.15))?;
        robot.travel(Move::Turn(0.15))?;
        robot.point(degrees(-80.0, 40.0))?;
        Ok(Some(()))
    }
}

#[test]
fn a_drive_carries_on_after_every_turn_of_another_and_corrects_its_slip() {
    let rover = simulator(&FLAT, START, |it| it.slip = 0.2);
    let mut robot = Robot::new(rover.devices()).with_pose(START);
    let mut driving = driving(&robot).unwrap();

    let mut turns = 0;
    while let Some(stop) = driving.step(&mut robot).unwrap() {
        assert!(!stop.planned.failed && stop.failed_hops == 0 && pose_error(&robot, &rover) < 0.015, "{stop:?}");
        if driving.remaining(&robot) > 0.5 {
            Fidget.step(&mut robot).unwrap();
            assert!(pose_error(&robot, &rover) > 0.015, "the wheels slip");
            turns += 1;
        }
    }
    assert!(turns >= 2 && apart(rover.true_pose(), GOAL) < 0.25, "{turns} turns, to {:?}", rover.true_pose());
}

#[test]
fn a_drive_starts_from_anothers_correction_and_keeps_the_ground_that_it_has_seen() {
    let rover = simulator(&FLAT, START, |_| ());
    let mut robot = Robot::new(rover.devices()).with_pose(Pose { x: -3.0, y: 4.0, heading: 1.0 });
    let mut driving = driving(&robot).unwrap();
    driving.step(&mut robot).unwrap();

    robot.set_pose(START);
    while driving.step(&mut robot).unwrap().is_some() {}
    assert!(pose_error(&robot, &rover) < 0.02 && apart(rover.true_pose(), GOAL) < 0.25, "{:?}", rover.true_pose());
}

#[test]
fn a_drive_that_is_left_on_unseen_ground_stops_the_robot_for_every_behaviour() {
    let rover = simulator(&FLAT, START, |_| ());
    let mut robot = Robot::new(rover.devices()).with_pose(START);
    let mut driving = driving(&robot).unwrap();
    driving.step(&mut robot).unwrap();

    robot.travel(Move::Drive(-3.5)).unwrap();
    let left_at = rover.true_pose();
    let result = driving.step(&mut robot);
    assert!(matches!(result, Err(LoopError::Unseen(_))), "{result:?}");
    assert!(matches!(Fidget.step(&mut robot), Err(LoopError::Stopped)));
    assert!(matches!(robot.go_to(GOAL), Err(LoopError::Stopped)));
    assert_eq!(rover.true_pose(), left_at);

    robot.resume();
    Fidget.step(&mut robot).unwrap();
    assert!(rover.true_pose().x > left_at.x + 0.1);
}

#[test]
fn go_to_works_in_the_worlds_frame_and_a_missing_device_is_named() {
    let start = Pose { heading: 2.0, ..START };
    let rover = simulator(&blank(), start, |it| it.slip = 0.0);
    let mut robot = Robot::without_mast(rover.clone()).with_pose(start);
    robot.go_to(GOAL).unwrap();
    assert!(apart(rover.true_pose(), GOAL) < 1e-6 && pose_error(&robot, &rover) < 1e-6, "{:?}", rover.true_pose());

    assert_eq!(driving(&robot).unwrap_err().to_string(), "the robot has no mast");
    assert_eq!(robot.measure().unwrap_err().to_string(), "the robot has no spectrometer");
}
