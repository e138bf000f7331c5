//! Whole profiles on the simulated rover, checked against the garden's true rocks.

use std::{collections::BTreeSet, time::Duration};

use viewcast::{
    Behaviour, Frame, GreyImage, Pointing, Pose, Robot, Spectrum, Transform,
    hal::{Camera, DeviceError, Devices, Optics, Reading, Spectrometer, SpectrometerLimits},
    rocks::*,
    sim::Prospector,
};

use crate::fixtures::*;

#[test]
fn a_profile_measures_different_stones_and_arrives_in_time() {
    let mut settings = transect(8.0);
    let rover = prospector(|_| {});
    settings.segments = 2;
    settings.calibration_period = 200.0;
    let run = Run::by(&rover, &settings);
    run.assert_arrived(&settings);
    let good = || run.attempts.iter().filter(|(attempt, _)| attempt.outcome == Outcome::Successful);
    let stones: BTreeSet<_> = good().map(|(_, truth)| truth.unwrap().0).collect();
    assert!(stones.len() >= 7 && stones.len() == good().count(), "{stones:?} of {}", run.attempts.len());
    for (Attempt { position: [x, y], error, .. }, truth) in good() {
        let [east, north] = GARDEN.rocks().nth(truth.unwrap().0).unwrap().position;
        assert!(error.unwrap() < 3.0 && truth.unwrap().1 > 0.5 && (x - east).hypot(y - north) < 0.5);
    }
    let sides: Vec<_> = run.looks().filter(|look| look.target.is_none()).map(|look| look.pointing.pan > 0.0).collect();
    assert!(sides.len() >= 8 && sides.windows(2).all(|pair| pair[0] != pair[1]));
    assert!(run.looks().all(|look| look.sightings.iter().any(|it| it.is_stereo) == look.target.is_some()));
    let early = run.steps.iter().filter(|step| matches!(step.event, Event::Attempted(_)) && step.pose.x < 3.4);
    assert!(
        early.map(|step| step.time).all(|time| time < settings.budget / 2.0),
        "the first segment keeps to its share"
    );
    assert_eq!(run.steps.iter().filter(|step| step.event == Event::Calibrated).count(), 1);
}

#[test]
fn a_profile_starts_from_any_pose_and_finds_its_rock_again_after_another_has_moved_the_mast() {
    // The garden's origin lies at this pose in the robot's world.
    let start = Pose { x: 100.0, y: -50.0, heading: 2.0 };
    let error = |[x, y]: [f64; 2], [east, north]: [f64; 2]| {
        let truth = Transform::from(start).apply([east, north, 0.0]);
        (x - truth[0]).hypot(y - truth[1])
    };
    let rover = prospector(|_| {});
    let mut robot = Robot::new(rover.rover().devices()).with_spectrometer(rover.clone()).with_pose(start);
    let detector = built_in(Method::Network).unwrap().with_threshold(0.5).unwrap();
    let mut profiling = Profiling::new(&mut robot, detector, endmembers(&rover), &transect(2.0)).unwrap();

    let mut measured = 0;
    while let Some(step) = profiling.step(&mut robot).unwrap() {
        match step.event {
            Event::Looked(Look { target: Some(_), .. }) => _ = robot.point(Pointing { pan: 0.0, tilt: 0.2 }).unwrap(),
            Event::Attempted(attempt) if attempt.outcome == Outcome::Successful => {
                let (stone, _) = rover.true_target().unwrap();
                assert!(error(attempt.position, GARDEN.rocks().nth(stone).unwrap().position) < 0.5);
                measured += 1;
            }
            _ => {}
        }
    }
    let end = rover.rover().true_pose();
    assert!(measured >= 1 && (end.x - 2.0).hypot(end.y) < 0.4, "{measured} rocks, and {end:?}");
    assert!(error([robot.pose().x, robot.pose().y], [end.x, end.y]) < 0.15);
}

#[test]
fn the_servo_makes_up_for_a_mast_that_points_degrees_wrong() {
    let rover = || prospector(|it| it.rover.encoder_error = 2f64.to_radians());
    let mut settings = transect(3.0);
    settings.pointing_error = 2f64.to_radians();
    let servoed = Run::by(&rover(), &settings);
    settings.servo_tolerance = 1000.0;
    let blind = Run::by(&rover(), &settings);
    assert!(servoed.count(Outcome::Successful) >= 3.max(1 + blind.count(Outcome::Successful)));
}

#[test]
fn the_baseline_takes_evenly_spaced_spectra_and_no_images() {
    let mut settings = transect(10.0);
    settings.strategy = Strategy::Periodic;
    let run = Run::by(&prospector(|_| {}), &settings);
    run.assert_arrived(&settings);
    // 480 s, less 100 s of driving, at 20 s each.
    assert!((17..=19).contains(&run.attempts.len()) && run.looks().count() == 0, "{}", run.attempts.len());
    let along: Vec<f64> = run.attempts.iter().map(|(attempt, _)| attempt.position[0]).collect();
    assert!((along[0] - 1.97 / 30f64.to_radians().tan()).abs() < 0.05, "{along:?}");
    assert!(along.windows(2).all(|pair| (0.45..0.7).contains(&(pair[1] - pair[0]))), "{along:?}");
}

#[test]
fn a_budget_that_only_just_allows_the_drive_is_met_and_a_smaller_one_refused() {
    let mut settings = transect(4.0);
    let rover = prospector(|_| {});
    for budget in [40.0, 47.0, 71.0] {
        settings.budget = budget;
        Run::by(&prospector(|_| {}), &settings).assert_arrived(&settings);
    }
    settings.budget = 39.0;
    let detector = built_in(Method::Network).unwrap();
    let refused = Profile::new(rover.rover().devices(), rover.clone(), detector, endmembers(&rover), &settings);
    assert!(refused.unwrap_err().to_string().contains("the straight drive to the goal takes 40 s"));
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    OneCamera,
    /// After its first two frames.
    GoesBlank,
    SeesOnlyClay,
    DropsSpectra,
    Crashes,
}

#[derive(Clone)]
struct Faulty {
    rover: Prospector,
    fault: Fault,
    calls: u32,
}

impl Faulty {
    fn drive(fault: Fault, settings: &ProfileSettings) -> Run {
        let faulty = Self { rover: prospector(|_| {}), fault, calls: 0 };
        let rover = faulty.rover.rover();
        let devices = Devices::new(rover.clone(), faulty.clone(), rover.clone()).with_grace(Duration::from_secs(600));
        Run::with(&faulty.rover, devices, faulty.clone(), settings)
    }
}

impl Camera for Faulty {
    fn optics(&self) -> Optics {
        let own = self.rover.rover().optics();
        Optics::new(own.model, own.baseline.filter(|_| self.fault != Fault::OneCamera))
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let mut reading = self.rover.rover().clone().capture(timeout)?;
        self.calls += 1;
        match self.fault {
            Fault::OneCamera => reading.value.right = None,
            Fault::GoesBlank if self.calls > 2 => {
                reading.value.left = GreyImage::new(1280, 960, vec![255; 1280 * 960]).unwrap()
            }
            _ => {}
        }
        Ok(reading)
    }
}

impl Spectrometer for Faulty {
    fn limits(&self) -> SpectrometerLimits {
        self.rover.limits()
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        let mut reading = self.rover.measure(timeout)?;
        self.calls += 1;
        match self.fault {
            Fault::SeesOnlyClay => [_, reading.value] = self.rover.endmembers().unwrap(),
            Fault::DropsSpectra if self.calls == 1 => return Err(DeviceError::Dropped),
            Fault::Crashes if self.calls == 2 => panic!("the fault under test"),
            _ => {}
        }
        Ok(reading)
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        self.rover.calibrate(timeout)
    }
}

#[test]
fn an_attempt_that_fails_is_lost_or_missed_and_is_tried_again() {
    let mut settings = transect(1.0);
    settings.budget = 400.0;
    settings.tries = 2;
    settings.least_size = 0.2;
    for (fault, outcome) in [(Fault::GoesBlank, Outcome::Lost), (Fault::SeesOnlyClay, Outcome::Missed)] {
        let run = Faulty::drive(fault, &settings);
        run.assert_arrived(&settings);
        assert!(run.count(outcome) >= 2 && run.count(Outcome::Successful) == 0, "{fault:?}");
        assert!(run.attempts.iter().all(|(it, _)| it.spectrum.is_some() == (it.outcome == Outcome::Missed)));
        assert_eq!(run.rocks.iter().map(|rock| rock.attempts).max(), Some(2), "{fault:?}");
    }
}

#[test]
fn a_rover_with_one_camera_or_devices_that_falter_still_measures_rocks() {
    let settings = transect(3.0);
    let faltering = prospector(|it| {
        it.rover.stall_chance = 0.1;
        it.rover.drop_chance = 0.1;
    });
    let [one, dropping] = [Fault::OneCamera, Fault::DropsSpectra].map(|fault| Faulty::drive(fault, &settings));
    assert_eq!(dropping.attempts[0].0.outcome, Outcome::Lost);
    for run in [one, dropping, Run::by(&faltering, &settings)] {
        run.assert_arrived(&settings);
        assert!(run.count(Outcome::Successful) >= 2);
    }
}

#[test]
fn a_driver_that_crashes_stops_the_rover_and_loses_no_spectrum() {
    let run = Faulty::drive(Fault::Crashes, &transect(3.0));
    assert!(run.error.as_ref().unwrap().to_string().contains("the spectrometer failed: its driver crashed"));
    assert_eq!(run.attempts.iter().filter(|(attempt, _)| attempt.spectrum.is_some()).count(), 1);
}
