//! Each fault ends in a retry or a safe stop.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use viewcast::{
    Frame, Pointing, Pose, Transform,
    drive::{Course, Drive, DriveError, Mission},
    hal::{Base, BaseLimits, Camera, DeviceError, Devices, Move, Optics, Reading, Stamped},
    odometry::{Odometer, Tracking},
    sim::Simulator,
};

use crate::fixtures::*;

fn ahead(metres: f64) -> Mission {
    Mission::new(START, Course::To([START.x + metres, START.y]))
}

#[test]
fn stalls_and_dropped_frames_are_tried_again() {
    let rover = simulator(&FLAT, START, |it| {
        it.stall_chance = 0.2;
        it.drop_chance = 0.2;
    });
    let (stops, fault) = finish(&mut begin(rover.devices(), ahead(3.0)), &rover);
    assert!(fault.is_none() && drift(stops.last().unwrap()) < 0.02, "{fault:?}");
    assert!(stops.iter().map(|it| it.0.retries).sum::<u32>() > 1);
}

/// Wheels that note a halt, and that may spin on the spot.
struct Wheels(Simulator, Arc<AtomicBool>, bool);

impl Base for Wheels {
    fn limits(&self) -> BaseLimits {
        self.0.limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.0.travel(if self.2 { Move::Drive(0.0) } else { motion }, timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.0.read(timeout)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        self.1.store(true, Ordering::SeqCst);
        Ok(())
    }
}

/// A camera that goes wrong from its fifth frame on.
struct Failing(Simulator, u32, fn(Stamped<Frame>) -> Reading<Frame>);

impl Camera for Failing {
    fn optics(&self) -> Optics {
        self.0.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.1 += 1;
        self.0.capture(timeout).and_then(if self.1 < 5 { Ok } else { self.2 })
    }
}

#[test]
fn a_camera_that_fails_for_good_halts_the_rover_and_keeps_the_map() {
    type Fault = fn(Stamped<Frame>) -> Reading<Frame>;
    let faults: [(Fault, &str); 4] = [
        (|_| Err(DeviceError::Dropped), "camera failed after 4 tries"),
        (|_| Err(DeviceError::Failed("unplugged".into())), "the camera failed: unplugged"),
        (|frame| Ok(Stamped { time: Duration::ZERO, ..frame }), "after 4 tries"),
        (|_| panic!("the fault under test"), "crashed"),
    ];
    for (fault, words) in faults {
        let rover = simulator(&FLAT, START, |_| ());
        let halted = Arc::new(AtomicBool::new(false));
        let devices =
            Devices::new(rover.clone(), Failing(rover.clone(), 0, fault), Wheels(rover.clone(), halted.clone(), false));
        let mut drive = begin(devices.with_grace(LONG), ahead(5.0));
        let (stops, fault) = finish(&mut drive, &rover);
        assert!(fault.unwrap().to_string().contains(words), "{words}");
        assert!(!stops.is_empty() && halted.load(Ordering::SeqCst) && drive.belief().tile_count() > 0);
        assert!(matches!(drive.step(), Err(DriveError::Stopped)));
    }
}

#[test]
fn a_jammed_mast_stops_the_drive() {
    let rover = simulator(&FLAT, START, |it| it.stall_chance = 1.0);
    let (_, fault) = finish(&mut begin(rover.devices(), ahead(3.0)), &rover);
    assert!(matches!(fault, Some(DriveError::Device { device: "mast", tries: 4, error: DeviceError::Stalled, .. })));
}

#[test]
fn wheels_that_only_spin_stop_the_drive() {
    let rover = simulator(&FLAT, START, |_| ());
    let devices = Devices::new(rover.clone(), rover.clone(), Wheels(rover.clone(), Arc::default(), true));
    let (_, fault) = finish(&mut begin(devices.with_grace(LONG), ahead(3.0)), &rover);
    assert!(matches!(fault, Some(DriveError::Stuck)), "{fault:?}");
}

#[test]
fn on_blank_ground_the_wheels_stand_in_and_the_map_restarts_until_the_limit() {
    let rover = simulator(&blank(), START, |_| ());
    let (stops, fault) = finish(&mut begin(rover.devices(), ahead(30.0)), &rover);
    assert!(matches!(fault, Some(DriveError::Blind(11))), "{fault:?}");
    assert!(stops[1..].iter().all(|(stop, _)| stop.planned.failed && stop.looks >= 2));
    let believed = stops[11].0.planned.world_from_body.flattened();
    let truth = stops[11].1;
    assert!((0.92..0.98).contains(&((truth.x - START.x) / (believed.x - START.x))));
}

struct Constant(Transform);

impl Odometer for Constant {
    fn track(&mut self, _: &Frame, _: Pointing, _: &Transform) -> Tracking {
        let mut tracking = Tracking::default();
        tracking.motion = Some(self.0);
        tracking
    }
}

#[test]
fn nonsense_from_a_users_odometer_is_a_failed_step() {
    let identity = Transform::IDENTITY;
    for nonsense in
        [Transform { translation: [f64::NAN; 3], ..identity }, Transform { rotation: [[0.0; 3]; 3], ..identity }]
    {
        let rover = simulator(&FLAT, START, |_| ());
        let drive = Drive::new(
            &engine(),
            rover.devices(),
            &mut || Box::new(Constant(nonsense)),
            belief(),
            &ahead(1.0),
            &drive_settings(),
        );
        let (stops, fault) = finish(&mut drive.unwrap(), &rover);
        assert!(fault.is_none() && stops[1].0.planned.failed && drift(&stops[1]) < 0.1);
    }
}
