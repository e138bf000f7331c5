use std::{collections::BTreeSet, time::Duration};

use viewcast::{
    Frame, GreyImage, Spectrum,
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
    let driven = Driven::by(&rover, &settings);
    driven.assert_arrived(&settings);
    let good = || driven.attempts.iter().filter(|(attempt, _)| attempt.outcome == Outcome::Successful);
    let stones: BTreeSet<_> = good().map(|(_, truth)| truth.unwrap().0).collect();
    assert!(stones.len() >= 7 && stones.len() == good().count(), "{stones:?} of {}", driven.attempts.len());
    for (Attempt { position: [x, y], error, .. }, truth) in good() {
        let [east, north] = GARDEN.rocks().nth(truth.unwrap().0).unwrap().position;
        assert!(error.unwrap() < 3.0 && truth.unwrap().1 > 0.5 && (x - east).hypot(y - north) < 0.5);
    }
    let sides: Vec<_> =
        driven.looks().filter(|look| look.target.is_none()).map(|look| look.pointing.pan > 0.0).collect();
    assert!(sides.len() >= 8 && sides.windows(2).all(|pair| pair[0] != pair[1]));
    assert!(driven.looks().all(|look| look.sightings.iter().any(|it| it.is_stereo) == look.target.is_some()));
    let early = driven.steps.iter().filter(|step| matches!(step.event, Event::Attempted(_)) && step.pose.x < 3.4);
    assert!(
        early.map(|step| step.time).all(|time| time < settings.budget / 2.0),
        "the first segment keeps to its share"
    );
    assert_eq!(driven.steps.iter().filter(|step| step.event == Event::Calibrated).count(), 1);
}

#[test]
fn the_servo_makes_up_for_a_mast_that_points_degrees_wrong() {
    let rover = || prospector(|it| it.rover.encoder_error = 2f64.to_radians());
    let mut settings = transect(3.0);
    settings.pointing_error = 2f64.to_radians();
    let servoed = Driven::by(&rover(), &settings);
    settings.servo_tolerance = 1000.0;
    let blind = Driven::by(&rover(), &settings);
    assert!(servoed.count(Outcome::Successful) >= 3.max(1 + blind.count(Outcome::Successful)));
}

#[test]
fn the_baseline_takes_evenly_spaced_spectra_and_no_images() {
    let mut settings = transect(10.0);
    settings.strategy = Strategy::Periodic;
    let driven = Driven::by(&prospector(|_| {}), &settings);
    driven.assert_arrived(&settings);
    // 480 s, less 100 s of driving, at 20 s each.
    assert!((17..=19).contains(&driven.attempts.len()) && driven.looks().count() == 0, "{}", driven.attempts.len());
    let along: Vec<f64> = driven.attempts.iter().map(|(attempt, _)| attempt.position[0]).collect();
    assert!((along[0] - 1.97 / 30f64.to_radians().tan()).abs() < 0.05, "{along:?}");
    assert!(along.windows(2).all(|pair| (0.45..0.7).contains(&(pair[1] - pair[0]))), "{along:?}");
}

#[test]
fn a_budget_that_only_just_allows_the_drive_is_met_and_a_smaller_one_refused() {
    let mut settings = transect(4.0);
    let rover = prospector(|_| {});
    for budget in [40.0, 47.0, 71.0] {
        settings.budget = budget;
        Driven::by(&prospector(|_| {}), &settings).assert_arrived(&settings);
    }
    settings.budget = 39.0;
    let detector = built_in(Method::Network).unwrap();
    let refusal = Profile::new(rover.rover().devices(), rover.clone(), detector, endmembers(&rover), &settings);
    assert!(refusal.unwrap_err().to_string().contains("the straight drive to the goal takes 40 s"));
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    OneCamera,
    /// After its first two frames.
    GoesBlank,
    SeesOnlyClay,
    DropsSpectra,
    Crashes,
}

#[derive(Clone)]
struct Flawed {
    rover: Prospector,
    flaw: Flaw,
    calls: u32,
}

impl Flawed {
    fn drive(flaw: Flaw, settings: &ProfileSettings) -> Driven {
        let flawed = Self { rover: prospector(|_| {}), flaw, calls: 0 };
        let rover = flawed.rover.rover();
        let devices = Devices::new(rover.clone(), flawed.clone(), rover.clone()).with_grace(Duration::from_secs(600));
        Driven::with(&flawed.rover, devices, flawed.clone(), settings)
    }
}

impl Camera for Flawed {
    fn optics(&self) -> Optics {
        let own = self.rover.rover().optics();
        Optics::new(own.model, own.baseline.filter(|_| self.flaw != Flaw::OneCamera))
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let mut reading = self.rover.rover().clone().capture(timeout)?;
        self.calls += 1;
        match self.flaw {
            Flaw::OneCamera => reading.value.right = None,
            Flaw::GoesBlank if self.calls > 2 => {
                reading.value.left = GreyImage::new(1280, 960, vec![255; 1280 * 960]).unwrap()
            }
            _ => {}
        }
        Ok(reading)
    }
}

impl Spectrometer for Flawed {
    fn limits(&self) -> SpectrometerLimits {
        self.rover.limits()
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        let mut reading = self.rover.measure(timeout)?;
        self.calls += 1;
        match self.flaw {
            Flaw::SeesOnlyClay => [_, reading.value] = self.rover.endmembers().unwrap(),
            Flaw::DropsSpectra if self.calls == 1 => return Err(DeviceError::Dropped),
            Flaw::Crashes if self.calls == 2 => panic!("the flaw under test"),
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
    for (flaw, outcome) in [(Flaw::GoesBlank, Outcome::Lost), (Flaw::SeesOnlyClay, Outcome::Missed)] {
        let driven = Flawed::drive(flaw, &settings);
        driven.assert_arrived(&settings);
        assert!(driven.count(outcome) >= 2 && driven.count(Outcome::Successful) == 0, "{flaw:?}");
        assert!(driven.attempts.iter().all(|(it, _)| it.spectrum.is_some() == (it.outcome == Outcome::Missed)));
        assert_eq!(driven.rocks.iter().map(|rock| rock.attempts).max(), Some(2), "{flaw:?}");
    }
}

#[test]
fn a_rover_with_one_camera_or_devices_that_falter_still_measures_rocks() {
    let settings = transect(3.0);
    let faltering = prospector(|it| {
        it.rover.stall_chance = 0.1;
        it.rover.drop_chance = 0.1;
    });
    let [one, dropping] = [Flaw::OneCamera, Flaw::DropsSpectra].map(|flaw| Flawed::drive(flaw, &settings));
    assert_eq!(dropping.attempts[0].0.outcome, Outcome::Lost);
    for driven in [one, dropping, Driven::by(&faltering, &settings)] {
        driven.assert_arrived(&settings);
        assert!(driven.count(Outcome::Successful) >= 2);
    }
}

#[test]
fn a_driver_that_crashes_stops_the_rover_and_loses_no_spectrum() {
    let driven = Flawed::drive(Flaw::Crashes, &transect(3.0));
    assert!(driven.fault.as_ref().unwrap().to_string().contains("the spectrometer failed: its driver crashed"));
    assert_eq!(driven.attempts.iter().filter(|(attempt, _)| attempt.spectrum.is_some()).count(), 1);
}
