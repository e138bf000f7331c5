//! The heights in a drive's map, and the inclinometer, on ground that is not level.

use std::{sync::Arc, time::Duration};

use viewcast::{
    Frame, GreyImage, Heights, Map, Path, Pointing, Pose, Transform,
    belief::Belief,
    drive::{Course, Drive, DriveError, Mission, OdometryWarning},
    hal::{Attitude, Base, BaseLimits, DeviceError, Devices, Move, Reading},
    mast::Metric,
    odometry::{Odometer, StereoOdometer, Tracking, faint_surface_points, surface_points},
    sim::{Simulator, Terrain},
};

use crate::{
    fixtures::*,
    hazards::{block, ground, line},
};

fn rolling(ahead: f64, left: f64) -> f64 {
    0.2 * (1.0 - (0.9 * ahead).cos()) + 0.12 * left
}

/// Three views from the start.
fn surveyed(terrain: &Arc<Terrain>) -> Belief {
    let world_from_body = simulator(terrain, START, |_| ()).true_world_from_body();
    let mut belief = belief();
    for pointing in [0.0, -45.0, 45.0].map(|pan| degrees(pan, 35.0)) {
        let seen = frame(terrain, START, pointing);
        let points = surface_points(&rig(), &seen, pointing, 7.0);
        belief.fuse_stereo(&seen.left, &points, &rig(), pointing, &world_from_body).unwrap();
    }
    belief
}

fn mission_on(rover: &Simulator, course: Course) -> Mission {
    let mut mission = Mission::new(START, course);
    mission.start_attitude = Transform::from(START).inverse() * rover.true_world_from_body();
    mission
}

#[test]
fn the_map_has_the_hills_heights_slopes_and_texture() {
    let terrain = ground(rolling);
    let belief = surveyed(&terrain);
    let map = belief.map([4.0, 8.0], [9.0, 14.0]).unwrap();
    let places: Vec<_> =
        (0..80 * 100).map(|i| [6.11 + 0.02 * f64::from(i % 80), 10.01 + 0.02 * f64::from(i / 80)]).collect();
    let mean = |value: &dyn Fn([f64; 2]) -> f64| places.iter().map(|&place| value(place)).sum::<f64>() / 8000.0;

    let height_error = mean(&|place| (map.heights().unwrap().at(place).unwrap() - terrain.height(place)).abs());
    assert!(height_error < 0.01, "{height_error}");
    // On a flat map, these cells are up to half a metre out of place.
    let image = PICTURE.image();
    let true_grey = |[x, y]: [f64; 2]| {
        image.pixels()[(image.height() - 1 - (y / 0.02) as usize) * image.width() + (x / 0.02) as usize]
    };
    let ratio = |place| belief.at(place).unwrap()[0] / f64::from(true_grey(place));
    let gain = mean(&ratio);
    let grey_error = mean(&|place| (ratio(place) / gain - 1.0).abs());
    assert!(grey_error < 0.07, "{grey_error}");

    let [slope, sigma] = belief.slope_at([6.75, 11.0], 0.5).unwrap();
    assert!((slope - 0.18f64.hypot(0.12).atan()).abs() < 0.02 && sigma < 0.02, "{slope} {sigma}");
    let [height, variance] = belief.height_at([6.75, 11.0]).unwrap();
    assert!((height - terrain.height([6.75, 11.0])).abs() < 0.03 && variance < 0.03f64.powi(2));
    assert_eq!((belief.height_at([2.0, 11.0]), belief.slope_at([2.0, 11.0], 0.5)), (None, None));
}

#[test]
fn ground_behind_a_rock_stays_unknown_and_a_saved_map_loses_nothing() {
    let belief = surveyed(&block(0.5));
    assert!(belief.at([7.85, 11.0]).is_some() && belief.at([8.8, 11.0]).is_none() && belief.at([8.8, 12.5]).is_some());
    assert_eq!(belief.slope_at([7.5, 11.0], 0.5), None);

    let mut bytes = Vec::new();
    belief.save(&mut bytes).unwrap();
    let loaded = Belief::load(&bytes[..], &belief_settings()).unwrap();
    let whole = |belief: &Belief| belief.map_to_render([0.0; 2], [14.0, 20.0]).unwrap();
    assert!(whole(&loaded) == whole(&belief) && loaded.height_at([7.85, 11.0]) == belief.height_at([7.85, 11.0]));
}

#[test]
fn a_stored_map_takes_the_height_of_the_drive_that_goes_on_with_it() {
    let terrain = ground(rolling);
    let mut bytes = Vec::new();
    surveyed(&terrain).save(&mut bytes).unwrap();
    let mut belief = Belief::load(&bytes[..], &belief_settings()).unwrap();

    let mut world_from_body = simulator(&terrain, START, |_| ()).true_world_from_body();
    world_from_body.translation[2] -= 3.0;
    let pointing = degrees(45.0, 35.0);
    let seen = frame(&terrain, START, pointing);
    let points = surface_points(&rig(), &seen, pointing, 7.0);
    belief.fuse_stereo(&seen.left, &points, &rig(), pointing, &world_from_body).unwrap();
    let out_of_view = [6.3, 9.8];
    let heights = belief.map([4.0, 8.0], [9.0, 14.0]).unwrap().heights().unwrap().at(out_of_view);
    assert!((heights.unwrap() + 3.0 - terrain.height(out_of_view)).abs() < 0.03, "{heights:?}");
}

#[test]
fn a_path_into_a_boulder_is_planned_up_to_it_at_any_datum_and_with_short_steps() {
    let rover =
        simulator(&ground(|ahead, _| if (2.5..3.2).contains(&ahead) { -4499.2 } else { -4500.0 }), START, |_| ());
    let mut settings = drive_settings();
    settings.metric = Metric::Drift;
    settings.mast.min_step = 0.01;
    settings.mast.max_step = 0.04;
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    let mission = mission_on(&rover, line(3.0));
    let mut drive = Drive::new(&engine(), rover.devices(), &mut odometer, belief(), &mission, &settings).unwrap();
    drive.step().unwrap();
    let cost = drive.step().unwrap().unwrap().plan[1].cost.unwrap();
    assert!(cost < 0.01, "{cost} m at the goal");
}

#[test]
fn a_hill_that_steepens_by_degrees_is_not_climbed() {
    // It passes 25 degrees 3.9 m ahead.
    let rover = simulator(&ground(|ahead, _| 0.08 * (ahead - 1.0).max(0.0).powi(2)), START, |_| ());
    let (_, error) = finish(&mut begin(rover.devices(), mission_on(&rover, line(6.0))), &rover);
    let ahead = rover.true_pose().x - START.x;
    assert!(
        matches!(error, Some(DriveError::Blocked(_) | DriveError::Unseen(_))) && (2.0..3.9).contains(&ahead),
        "{error:?} at {ahead}"
    );
}

#[test]
fn drift_is_foreseen_on_hills() {
    let rover = simulator(&ground(rolling), START, |_| ());
    let mut settings = drive_settings();
    settings.metric = Metric::Drift;
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    let mission = mission_on(&rover, Course::To([8.0, 11.0]));
    let mut drive = Drive::new(&engine(), rover.devices(), &mut odometer, belief(), &mission, &settings).unwrap();
    let (stops, error) = finish(&mut drive, &rover);
    assert!(error.is_none() && drift(stops.last().unwrap()) < 0.01, "{error:?}");
    for (stop, _) in &stops[1..] {
        let predicted = stop.predicted.unwrap();
        let camera = stop.planned.world_from_body.apply([0.0, 0.0, 1.4]);
        assert!(!predicted.fails() && (predicted.end[2] - camera[2]).abs() < 0.03, "{predicted:?} {camera:?}");
    }
}

/// The rocky ground, faded to a tenth of its contrast from x = 6 m on.
fn faint_sand() -> Map {
    let width = PICTURE.image().width();
    let fade = |grey: u8| (120.0 + 0.1 * (f64::from(grey) - 120.0)).round() as u8;
    let greys =
        PICTURE.image().pixels().iter().enumerate().map(|(at, &grey)| if at % width < 300 { grey } else { fade(grey) });
    let image = GreyImage::new(width, PICTURE.image().height(), greys.collect()).unwrap();
    Map::new(image, 0.02).unwrap()
}

#[test]
fn a_mound_or_a_pit_in_faint_sand_is_not_entered() {
    for height in [0.35, -0.35] {
        let heights = (0..420).map(|post| if (140..160).contains(&post) { height } else { 0.0 });
        let heights = Heights::new([420, 1], heights, [0.05, 22.0], [0.0; 2]).unwrap();
        let rover = simulator(
            &Arc::new(Terrain::draped(&faint_sand().with_heights(heights).unwrap())),
            Pose { x: 3.5, ..START },
            |_| (),
        );
        let course = Course::Along(Path::through(&[[3.5, 11.0], [9.0, 11.0]]).unwrap());
        let (_, error) = finish(&mut begin(rover.devices(), Mission::new(rover.true_pose(), course)), &rover);
        let has_halted = matches!(error, Some(DriveError::Blocked(_) | DriveError::Unseen(_)));
        assert!(has_halted && rover.true_pose().x < 6.55, "{height}: {error:?} at {:?}", rover.true_pose());
    }
}

#[test]
fn faint_sand_beyond_rocks_is_crossed() {
    let terrain = Arc::new(Terrain::draped(&faint_sand()));
    let pointing = degrees(0.0, 40.0);
    let seen = frame(&terrain, Pose { x: 6.0, ..START }, pointing);
    let [fine, faint] = [surface_points, faint_surface_points].map(|points| points(&rig(), &seen, pointing, 3.5));
    assert!(faint.iter().filter(|point| point[2].abs() < 0.1).count() > 3 * fine.len());

    let rover = simulator(&terrain, Pose { x: 3.5, ..START }, |_| ());
    let course = Course::Along(Path::through(&[[3.5, 11.0], [8.0, 11.0]]).unwrap());
    let (_, error) = finish(&mut begin(rover.devices(), Mission::new(rover.true_pose(), course)), &rover);
    assert!(error.is_none(), "{error:?}");
}

/// Stereo odometry that fails after this many frames.
struct GoingBlind(StereoOdometer, u32);

impl Odometer for GoingBlind {
    fn track(&mut self, frame: &Frame, pointing: Pointing, guess: &Transform) -> Tracking {
        let mut tracking = self.0.track(frame, pointing, guess);
        tracking.motion = tracking.motion.filter(|_| self.1 > 0);
        self.1 = self.1.saturating_sub(1);
        tracking
    }
}

#[test]
fn failed_steps_on_hills_keep_their_height_by_the_inclinometer_and_own_to_their_error_without_it() {
    let [with, without] = [true, false].map(|has_inclinometer| {
        let rover = simulator(&ground(rolling), START, |it| it.has_inclinometer = has_inclinometer);
        let mut odometer = || Box::new(GoingBlind(StereoOdometer::new(&rig()).unwrap(), 4)) as _;
        let mut settings = drive_settings();
        settings.looks_ahead = false;
        let mission = mission_on(&rover, line(5.5));
        let mut drive = Drive::new(&engine(), rover.devices(), &mut odometer, belief(), &mission, &settings).unwrap();
        let (stops, error) = finish(&mut drive, &rover);
        let last = stops.last().unwrap().0.planned;
        assert!(error.is_none() && last.failed, "{error:?}");

        let error = (last.world_from_body.translation[2] - rover.true_world_from_body().translation[2]).abs();
        let sigma = last.covariance.unwrap()[2][2].sqrt();
        assert!(error < 3.0 * sigma, "{error} m against {sigma}");
        error
    });
    assert!(with < 0.04 && without > 0.2, "{with} and {without}");
}

/// A base whose inclinometer has its signs the wrong way round.
struct Reversed(Simulator);

impl Base for Reversed {
    fn limits(&self) -> BaseLimits {
        self.0.limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.0.travel(motion, timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.0.read(timeout)
    }

    fn attitude(&mut self, timeout: Duration) -> Result<Option<Attitude>, DeviceError> {
        Ok(self.0.attitude(timeout)?.map(|Attitude { pitch, roll }| Attitude { pitch: -pitch, roll: -roll }))
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

#[test]
fn an_inclinometer_with_the_wrong_signs_is_named_and_does_no_harm() {
    let rover = simulator(&ground(rolling), START, |_| ());
    let devices = Devices::new(rover.clone(), rover.clone(), Reversed(rover.clone())).with_grace(LONG);
    let (stops, error) = finish(&mut begin(devices, mission_on(&rover, line(2.5))), &rover);
    assert!(
        error.is_none() && stops.iter().all(|stop| drift(stop) < 0.02 && !stop.0.planned.failed),
        "{error:?} {stops:#?}"
    );
    assert!(stops.iter().any(|(stop, _)| stop.planned.warning == Some(OdometryWarning::FarFromInclinometer)));
}
