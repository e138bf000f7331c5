//! The simulated underwater vehicle and its range sensors.

use std::time::Duration;

use viewcast::{
    Pose3, SensorModel, Transform,
    hal::{Course, RangeSensor, Vehicle, conformance},
    sim::{DiveSite, Structure, Swimmer, SwimmerSettings},
};

use crate::fixtures::*;

const SECOND: Duration = Duration::from_secs(1);

fn swimmer(points: &[Point], start: Pose3, settings: &SwimmerSettings) -> Swimmer {
    Swimmer::new(&Structure::new(cloud(points)).unwrap(), start, settings).unwrap()
}

#[test]
fn its_devices_keep_the_contract() {
    let swimmer = swimmer(&wall([-9.0, -9.0, -2.0], [9.0, 9.0, -2.0]), at([0.0; 3]), &SwimmerSettings::default());
    swimmer.sensors().into_iter().try_for_each(conformance::check_range_sensor).unwrap();
    conformance::check_vehicle(swimmer).unwrap();
}

#[test]
fn a_sensor_sees_what_is_in_its_view_and_not_in_a_shadow() {
    let floor = wall([-8.0, -8.0, -4.0], [8.0, 8.0, -4.0]);
    let plate = wall([-0.5, -0.5, -2.0], [0.5, 0.5, -2.0]);
    let points = [floor, plate].concat();
    let pose = Pose3 { yaw: 0.7, pitch: 0.2, roll: -0.3, position: [0.0; 3] };
    let swimmer = swimmer(&points, pose, &SwimmerSettings::default());
    let mut back = swimmer.sensors().remove(1);
    let scan = back.scan(SECOND).unwrap().value;
    let world_from_sensor = Transform::from(pose) * back.model().mount.into();
    for (&point, seen) in points.iter().zip(swimmer.seen_by(1)) {
        let [x, y, z] = world_from_sensor.inverse().apply(point);
        let inside = (60.0 - y.atan2(x).abs().to_degrees()).min(45.0 - z.atan2(x.hypot(y)).abs().to_degrees());
        let is_in_view = inside > 0.0 && distance(point, [0.0; 3]) < 6.0;
        let aside = point[0].abs().max(point[1].abs());
        // The plate's discs reach a little past its edge.
        if inside.abs().min((distance(point, [0.0; 3]) - 6.0).abs()) > 1e-3
            && (point[2] > -3.0 || !(0.95..1.65).contains(&aside))
        {
            assert_eq!(seen, is_in_view && (point[2] > -3.0 || aside > 1.0), "{point:?}");
        }
    }
    assert!((2000..=7500).contains(&scan.points.points().len()));
    for &point in scan.points.points() {
        let [x, y, z] = world_from_sensor.apply(point);
        let is_on_floor = [x, y, z + 4.0].iter().all(|metres| (metres * 10.0 - (metres * 10.0).round()).abs() < 1e-6);
        let is_on_plate = (z + 2.0).abs() < 1e-4 && x.abs().max(y.abs()) < 0.8;
        assert!(is_on_floor && z < -3.9 || is_on_plate, "{x} {y} {z}");
    }
}

#[test]
fn a_beam_that_is_blocked_between_sparse_points_has_a_return() {
    let sparse: Vec<_> =
        wall([-0.3, -0.3, 0.0], [0.3, 0.3, 0.0]).iter().map(|&[x, y, _]| [3.5 * x, 3.5 * y, -1.5]).collect();
    let behind = [0.35, 0.35, -3.0];
    let swimmer = swimmer(&[vec![behind], sparse].concat(), at([0.0; 3]), &SwimmerSettings::default());
    let mut back = swimmer.sensors().remove(1);
    let scan = back.scan(SECOND).unwrap().value;

    let world_from_sensor = Transform::from(back.model().mount);
    let blocked_at = behind.map(|metres| metres / 2.0);
    assert!(!swimmer.seen_by(1)[0]);
    assert!(scan.points.points().iter().any(|&point| distance(world_from_sensor.apply(point), blocked_at) < 0.05));
}

#[test]
fn wide_beams_see_no_more_than_narrow_ones() {
    let points = [wall([-3.0, -3.0, -4.0], [3.0, 3.0, -4.0]), wall([0.2, 0.2, -2.0], [1.2, 1.2, -2.0])].concat();
    let [narrow, wide] = [[100, 75], [1, 1]].map(|rays| {
        let mut settings = SwimmerSettings::default();
        settings.sensors[1].rays = rays;
        let swimmer = swimmer(&points, at([0.0; 3]), &settings);
        let returns = swimmer.sensors()[1].scan(SECOND).unwrap().value.points.points().len();
        (returns, swimmer.seen_by(1).into_iter().filter(|&seen| seen).count())
    });
    assert!(wide.0 == 1 && wide.1.abs_diff(narrow.1) < 60, "{narrow:?} {wide:?}");
}

#[test]
fn a_wall_behind_a_sensor_that_looks_all_round_hides_what_is_behind_it() {
    let mut settings = SwimmerSettings::default();
    let mut sonar = SensorModel::new(0.0, 9.0);
    sonar.field_of_view = [360f64, 20.0].map(f64::to_radians);
    sonar.rays = [720, 20];
    settings.sensors = vec![sonar];
    // Each point is given five times, as a mesh's vertices may be.
    let points =
        [wall([-2.0, -1.0, -1.0], [-2.0, 1.0, 1.0]).repeat(5), wall([-4.0, -1.0, -0.5], [-4.0, 1.0, 0.5])].concat();
    let scan = swimmer(&points, at([0.0; 3]), &settings).sensors()[0].scan(SECOND).unwrap().value;
    assert!(scan.points.points().len() > 100 && scan.points.points().iter().all(|point| point[0] > -2.1));
}

#[test]
fn the_current_carries_it_and_its_clearance_is_kept_between_readings() {
    let mut settings = SwimmerSettings::default();
    settings.current = [0.0, 0.0, 0.3];
    settings.lag = 0.0;
    let mut swimmer = swimmer(&[[2.0, 0.25, 1.5]], at([0.0; 3]), &settings);
    let end = swimmer.steer(Course::new(0.0, 0.0, 0.4, 10 * SECOND), 11 * SECOND).unwrap();
    assert!(end.time == 10 * SECOND && distance(end.value.position, [4.0, 0.0, 3.0]) < 1e-9);
    assert!((swimmer.clearance() - 0.25).abs() < 1e-9);
}

#[test]
fn the_worlds_start_as_the_papers_do() {
    for seed in 0..3 {
        let first_sight = |site: DiveSite| {
            let swimmer = swimmer(site.cloud.points(), at(site.start), &SwimmerSettings::default());
            let returns =
                swimmer.sensors().into_iter().map(|mut it| it.scan(SECOND).unwrap().value.points.points().len());
            (site.goal[0], returns.collect::<Vec<_>>())
        };
        let boxes = first_sight(DiveSite::boxes(seed));
        let wreck = first_sight(DiveSite::shipwreck(seed));
        assert!(boxes.0 == 25.0 && (1..1000).contains(&boxes.1[0]), "{boxes:?}");
        assert!(wreck.0 == 45.0 && wreck.1[0] == 0 && (1..3000).contains(&wreck.1[1]), "{wreck:?}");
    }
}
