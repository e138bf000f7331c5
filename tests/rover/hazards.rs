//! The body enters only ground that it has seen to be clear, and odometry is held against the wheels.

use std::{sync::Arc, time::Duration};

use viewcast::{
    Frame, GreyImage, Heights, Map, Path, Pointing, Pose, Transform,
    drive::{Course, Drive, DriveError, DriveSettings, Mission, OdometryWarning},
    hal::{Base, BaseLimits, Camera, DeviceError, Devices, Move, Optics, Reading},
    odometry::{Odometer, StereoOdometer, Tracking, surface_points},
    route::Obstacle,
    sim::{SimSettings, Simulator, Terrain, Yard},
};

use crate::fixtures::*;

/// `height` takes metres ahead of the start and to its left.
pub fn ground(height: impl Fn(f64, f64) -> f64) -> Arc<Terrain> {
    let posts =
        (0..400 * 400).map(|post| height(0.05 * f64::from(post % 400) - 4.975, 8.975 - 0.05 * f64::from(post / 400)));
    let heights = Heights::new([400; 2], posts, [0.05; 2], [0.0; 2]).unwrap();
    Arc::new(Terrain::draped(&PICTURE.clone().with_heights(heights).unwrap()))
}

pub fn block(height: f64) -> Arc<Terrain> {
    ground(|ahead, left| if (2.5..3.2).contains(&ahead) && left.abs() < 0.35 { height } else { 0.0 })
}

pub fn line(metres: f64) -> Course {
    Course::Along(Path::through(&[[START.x, START.y], [START.x + metres, START.y]]).unwrap())
}

fn drive(devices: Devices, course: Course, change: impl FnOnce(&mut DriveSettings)) -> Drive {
    let mut settings = drive_settings();
    settings.mast.nodes = Some(40);
    change(&mut settings);
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    Drive::new(&engine(), devices.with_grace(LONG), &mut odometer, belief(), &Mission::new(START, course), &settings)
        .unwrap()
}

/// The mast starts at the side, and the frames of its plan can leave it only slowly.
fn looking_aside(settings: &mut DriveSettings) {
    settings.mast.start_pan = 70f64.to_radians();
    settings.mast.slew_rate = 0.005;
}

#[test]
fn a_mast_that_looks_aside_still_finds_a_rock_or_a_pit_in_time() {
    let goal = [START.x + 5.0, START.y];
    for height in [0.4, -0.6] {
        let rover = simulator(&block(height), START, |_| ());
        let (stops, error) = finish(&mut drive(rover.devices(), Course::To(goal), looking_aside), &rover);
        assert!(error.is_none() && apart(rover.true_pose(), goal) < 0.25, "{height}: {error:?}");
        assert!(stops[..4].iter().all(|(stop, _)| stop.planned.pointing.pan > 0.85));
        assert!(stops.iter().all(|(_, truth)| apart(*truth, [START.x + 2.85, START.y]) > 0.8), "{height}");
    }

    let rover = simulator(&block(0.4), START, |_| ());
    let blind = |settings: &mut DriveSettings| {
        settings.mast.start_pan = 2.5;
        settings.mast.pan = [settings.mast.start_pan; 2];
        settings.looks_ahead = false;
    };
    let (_, error) = finish(&mut drive(rover.devices(), Course::To(goal), blind), &rover);
    assert!(matches!(error, Some(DriveError::Device { error: DeviceError::Stalled, .. })), "{error:?}");
}

#[test]
fn a_path_ends_short_of_a_rock_a_cliff_or_a_steep_bank() {
    let cliff = ground(|ahead, _| if ahead > 2.5 { -2.0 } else { 0.0 });
    let bank = ground(|ahead, _| (ahead - 2.2).max(0.0));
    for terrain in [block(0.4), cliff, bank] {
        let rover = simulator(&terrain, START, |_| ());
        let (_, error) = finish(&mut drive(rover.devices(), line(5.0), |_| ()), &rover);
        assert!(matches!(error, Some(DriveError::Blocked(_) | DriveError::Unseen(_))), "{error:?}");
        assert!((0.8..2.15).contains(&(rover.true_pose().x - START.x)), "{:?}", rover.true_pose());
    }
}

#[test]
fn a_path_ends_short_of_a_dark_ditch_or_a_plain_drop() {
    for (grey, across) in [(10, 2.5..3.1), (120, 2.5..20.0)] {
        let depths = (0..420).map(|post| if across.contains(&(0.05 * f64::from(post) - START.x)) { -2.0 } else { 0.0 });
        let heights = Heights::new([420, 1], depths, [0.05, 22.0], [0.0; 2]).unwrap();
        let width = PICTURE.image().width();
        let height = PICTURE.image().height();
        let mut pixels = PICTURE.image().pixels().to_vec();
        for (index, pixel) in pixels.iter_mut().enumerate() {
            let ahead = 0.02 * (index % width) as f64 - START.x;
            *pixel = if (across.start - 0.05..across.end + 0.05).contains(&ahead) { grey } else { *pixel };
        }
        let map =
            Map::new(GreyImage::new(width, height, pixels).unwrap(), 0.02).unwrap().with_heights(heights).unwrap();

        let rover = simulator(&Arc::new(Terrain::draped(&map)), START, |_| ());
        let (_, error) = finish(&mut drive(rover.devices(), line(5.0), |_| ()), &rover);
        assert!(matches!(error, Some(DriveError::Blocked(_) | DriveError::Unseen(_))), "{grey}: {error:?}");
        assert!((0.8..2.15).contains(&(rover.true_pose().x - START.x)), "{:?}", rover.true_pose());
    }
}

#[test]
fn a_rover_with_no_room_to_turn_backs_away() {
    // A turn either way would bring a front corner into the obstacle.
    let goal = [START.x + 2.5, START.y];
    let mut mission = Mission::new(START, Course::To(goal));
    mission.obstacles.push(Obstacle::new([START.x + 0.62, START.y], 0.2));
    // A long tail would then swing over ground behind the start, which has not been seen.
    let mut settings = drive_settings();
    settings.rig.body[0][0] = -0.4;
    let rover = simulator(&FLAT, START, |it| it.rig = settings.rig.clone());
    let mut odometer = || Box::new(StereoOdometer::new(&rig()).unwrap()) as _;
    let mut drive = Drive::new(&engine(), rover.devices(), &mut odometer, belief(), &mission, &settings).unwrap();
    let (stops, error) = finish(&mut drive, &rover);
    assert!(stops.iter().any(|(_, truth)| truth.x < START.x - 0.1), "{error:?}");
    assert!(error.is_none() && apart(rover.true_pose(), goal) < 0.25, "{error:?}");
}

#[test]
fn a_hillside_is_no_obstacle() {
    for degrees in [18f64, -15.0] {
        let rover = simulator(&ground(|ahead, _| (ahead - 1.2).max(0.0) * degrees.to_radians().tan()), START, |_| ());
        let (_, error) = finish(&mut drive(rover.devices(), Course::To([START.x + 3.0, START.y]), |_| ()), &rover);
        assert!(error.is_none() && rover.true_distance() < 3.3, "{degrees}: {error:?}");
    }
}

#[test]
fn a_smooth_boulder_gives_points_and_rippled_sand_gives_no_obstacle() {
    let terrain = Arc::new(Yard::new(3, 9).unwrap().terrain);
    let mut settings = SimSettings::default();
    settings.seed = 9;
    let raised = |x: f64, pan: f64| {
        let mut rover = Simulator::new(terrain.clone(), Pose { x, ..START }, &settings).unwrap();
        let pointing =
            viewcast::hal::Mast::point(&mut rover, Pointing { pan, tilt: 30f64.to_radians() }, LONG).unwrap().value;
        let points = surface_points(&settings.rig, &rover.capture(LONG).unwrap().value, pointing, 7.0);
        assert!(points.len() > 1000);
        points.iter().filter(|&&[ahead, left, z]| z > 0.22 && ahead.hypot(left) < 4.0).count()
    };
    assert!(raised(6.6, 0.0) >= 6 && raised(5.0, -0.8) == 0);
}

/// A camera whose frames are changed.
struct Altered(Simulator, fn(Frame) -> Frame);

impl Camera for Altered {
    fn optics(&self) -> Optics {
        self.0.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let mut frame = self.0.capture(timeout)?;
        frame.value = self.1(frame.value);
        Ok(frame)
    }
}

#[test]
fn a_rover_that_cannot_see_ahead_stays_where_it_can_turn() {
    let dark = |_| {
        let black = GreyImage::new(320, 240, vec![1; 320 * 240]).unwrap();
        Frame::new(black.clone(), Some(black))
    };
    for (alter, pan) in [(dark as fn(Frame) -> Frame, [-1.5, 1.5]), (|frame| frame, [2.5, 3.0])] {
        let rover = simulator(&FLAT, START, |_| ());
        let devices = Devices::new(rover.clone(), Altered(rover.clone(), alter), rover.clone());
        let limit = |settings: &mut DriveSettings| {
            settings.mast.pan = pan;
            settings.mast.start_pan = pan[1];
        };
        let (_, error) = finish(&mut drive(devices, line(3.0), limit), &rover);
        assert!(
            matches!(error, Some(DriveError::Unseen(_) | DriveError::Blocked(_))) && rover.true_distance() < 0.8,
            "{error:?}"
        );
    }
}

/// Follows a pattern that moves with the camera.
struct Fooled;

impl Odometer for Fooled {
    fn track(&mut self, _: &Frame, _: Pointing, _: &Transform) -> Tracking {
        let mut tracking = Tracking::default();
        tracking.motion = Some(Transform::IDENTITY);
        tracking
    }
}

#[test]
fn odometry_that_stands_still_while_the_ground_moves_has_failed() {
    let rover = simulator(&FLAT, START, |_| ());
    let mission = Mission::new(START, line(1.5));
    let drive = Drive::new(&engine(), rover.devices(), &mut || Box::new(Fooled), belief(), &mission, &drive_settings());
    let (stops, error) = finish(&mut drive.unwrap(), &rover);
    assert!(error.is_none() && stops.len() > 2 && drift(stops.last().unwrap()) < 0.2, "{error:?}");
    assert!(
        stops[1..]
            .iter()
            .all(|(stop, _)| stop.planned.failed && stop.planned.warning == Some(OdometryWarning::FixedInFrame))
    );
}

/// Wheels that count all of each drive, and take the rover only a share of it.
struct Slipping(Simulator, f64, Pose);

impl Base for Slipping {
    fn limits(&self) -> BaseLimits {
        self.0.limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        if let Move::Drive(metres) = motion {
            self.2.x += metres;
            self.0.travel(Move::Drive(self.1 * metres), timeout)?;
        }
        self.read(timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        let mut reading = self.0.read(timeout)?;
        reading.value = self.2;
        Ok(reading)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

#[test]
fn real_slip_is_measured_and_reported() {
    for grip in [0.0, 0.25] {
        let rover = simulator(&FLAT, START, |_| ());
        let devices = Devices::new(rover.clone(), rover.clone(), Slipping(rover.clone(), grip, Pose::default()));
        let mut drive = drive(devices, line(3.0), |settings| {
            settings.mast.pan = [0.0; 2];
            settings.mast.tilt = [settings.mast.start_tilt; 2];
            settings.mast.max_step = 0.2;
        });
        drive.step().unwrap();
        for _ in 0..3 {
            let stop = drive.step().unwrap().unwrap();
            assert!(!stop.planned.failed && stop.planned.warning == Some(OdometryWarning::FarFromWheels), "{stop:?}");
            assert!(drift(&(stop, rover.true_pose())) < 0.01);
        }
    }
}

/// A stereo pair whose right image is wrong.
struct BadPair(Simulator, fn(&Frame) -> Vec<u8>);

impl Camera for BadPair {
    fn optics(&self) -> Optics {
        self.0.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let mut frame = self.0.capture(timeout)?;
        let left = &frame.value.left;
        frame.value.right = GreyImage::new(left.width(), left.height(), self.1(&frame.value)).ok();
        Ok(frame)
    }
}

#[test]
fn ground_is_not_taken_for_smooth_because_stereo_is_broken() {
    let faults: [fn(&Frame) -> Vec<u8>; 4] = [
        |frame| vec![0; frame.left.pixels().len()],
        |frame| vec![120; frame.left.pixels().len()],
        |frame| frame.left.pixels().into(),
        |frame| frame.left.pixels().iter().rev().copied().collect(),
    ];
    let terrain = block(0.4);
    for (index, fault) in faults.into_iter().enumerate() {
        let rover = simulator(&terrain, START, |_| ());
        let devices = Devices::new(rover.clone(), BadPair(rover.clone(), fault), rover.clone());
        let (_, error) = finish(&mut drive(devices, line(5.0), |_| ()), &rover);
        let has_halted = matches!(error, Some(DriveError::Blocked(_) | DriveError::Unseen(_)));
        assert!(has_halted && rover.true_distance() < 1.0, "{index}: {error:?} after {} m", rover.true_distance());
    }
}
