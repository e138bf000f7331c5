//! A drive shares its robot with other behaviours, which move the mast and the base and correct the pose.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
    time::Duration,
};

use viewcast::{
    Behaviour, LoopError, Pose, Robot,
    drive::{Course, Driving, Mission},
    hal::{Base, BaseLimits, DeviceError, Devices, Move, Reading},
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

/// Wheels that stall at the end of their first drive, and that count their halts.
struct StallOnce {
    rover: Simulator,
    has_stalled: bool,
    halts: Arc<AtomicU32>,
}

impl Base for StallOnce {
    fn limits(&self) -> BaseLimits {
        Base::limits(&self.rover)
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        let reading = self.rover.travel(motion, timeout);
        if self.has_stalled || matches!(motion, Move::Turn(_)) {
            return reading;
        }
        self.has_stalled = true;
        Err(DeviceError::Stalled)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        Base::read(&mut self.rover, timeout)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        self.halts.fetch_add(1, Ordering::SeqCst);
        Ok(())
    }
}

fn stalling_robot(rover: &Simulator, halts: Arc<AtomicU32>) -> Robot {
    let base = StallOnce { rover: rover.clone(), has_stalled: false, halts };
    let devices = Devices::new(rover.clone(), rover.clone(), base).with_grace(Simulator::GRACE);
    Robot::new(devices).with_pose(START)
}

#[test]
fn a_failed_move_outside_a_step_halts_and_the_next_starts_from_where_the_rover_is() {
    let rover = simulator(&blank(), START, |it| it.slip = 0.0);
    let halts = Arc::new(AtomicU32::new(0));
    let mut robot = stalling_robot(&rover, halts.clone());

    assert!(matches!(robot.travel(Move::Drive(0.7)), Err(LoopError::Device { error: DeviceError::Stalled, .. })));
    assert!(halts.load(Ordering::SeqCst) > 0);
    assert!(matches!(robot.go_to(GOAL), Err(LoopError::Stopped)));

    robot.resume();
    robot.go_to(GOAL).unwrap();
    assert!(apart(rover.true_pose(), GOAL) < 1e-6, "{:?}", rover.true_pose());
}

#[test]
fn a_step_after_a_stall_sees_the_pose_that_the_rover_reached() {
    struct Report;
    impl Behaviour for Report {
        type Event = Pose;

        fn act(&mut self, robot: &mut Robot) -> Result<Option<Pose>, LoopError> {
            Ok(Some(robot.pose()))
        }
    }

    let rover = simulator(&blank(), START, |it| it.slip = 0.0);
    let mut robot = stalling_robot(&rover, Arc::default());
    assert!(Fidget.step(&mut robot).is_err());
    robot.resume();
    let seen = Report.step(&mut robot).unwrap().unwrap();
    assert!(seen.x > START.x + 0.1 && apart(rover.true_pose(), [seen.x, seen.y]) < 1e-6, "{seen:?}");
}

#[test]
fn a_drive_that_another_leaves_on_its_goal_has_arrived() {
    let rover = simulator(&FLAT, START, |_| ());
    let mut robot = Robot::new(rover.devices()).with_pose(START);
    let mut driving = driving(&robot).unwrap();
    driving.step(&mut robot).unwrap();

    robot.set_pose(Pose { x: GOAL[0], y: GOAL[1], heading: 0.0 });
    assert!(driving.step(&mut robot).unwrap().is_none());
}
