//! What a drive claims of its own error, against the simulator's truth.

use viewcast::{
    Frame, Pointing, Pose, Transform,
    drive::{Course, Drive, Mission, Stop},
    odometry::{Odometer, StereoOdometer, Tracking},
};

use crate::fixtures::*;

const GOAL: [f64; 2] = [7.5, 12.5];

/// Stereo odometry, with each result changed.
struct Changed(StereoOdometer, fn(&mut Tracking));

impl Odometer for Changed {
    fn track(&mut self, frame: &Frame, pointing: Pointing, guess: &Transform) -> Tracking {
        let mut tracking = self.0.track(frame, pointing, guess);
        self.1(&mut tracking);
        tracking
    }
}

fn drive_with(change: fn(&mut Tracking)) -> Vec<(Stop, Pose)> {
    let rover = simulator(&FLAT, START, |_| ());
    let mut odometer = || Box::new(Changed(StereoOdometer::new(&rig()).unwrap(), change)) as _;
    let mission = Mission::new(START, Course::To(GOAL));
    let mut drive =
        Drive::new(&engine(), rover.devices(), &mut odometer, belief(), &mission, &drive_settings()).unwrap();
    let (stops, error) = finish(&mut drive, &rover);
    assert!(error.is_none(), "{error:?}");
    stops
}

fn expected_level_drift(stop: &Stop) -> f64 {
    let covariance = stop.planned.covariance.unwrap();
    (covariance[0][0] + covariance[1][1]).sqrt()
}

#[test]
fn the_expected_drift_is_about_the_true_one_by_sight_and_by_the_wheels() {
    let by_sight = drive_with(|_| ());
    let by_wheels = drive_with(|tracking| tracking.motion = None);
    for stops in [&by_sight, &by_wheels] {
        let last = stops.last().unwrap();
        let ratio = drift(last) / expected_level_drift(&last.0);
        assert!(expected_level_drift(&stops[0].0) == 0.0 && (0.1..2.5).contains(&ratio), "{ratio}");
    }
    assert!(expected_level_drift(&by_sight.last().unwrap().0) < 0.02);

    for (stop, _) in &by_sight[1..] {
        assert!(stop.planned.step_error.unwrap() < 0.005 && !stop.predicted.unwrap().fails(), "{stop:?}");
    }
}

#[test]
fn an_odometer_that_gives_no_covariance_leaves_the_uncertainty_unknown() {
    let stops = drive_with(|tracking| tracking.covariance = None);
    assert!(stops[1..].iter().all(|(stop, _)| stop.planned.covariance.is_none() && !stop.planned.failed));
}
