//! Stereo odometry, checked against the simulator's true motion.

use std::sync::Arc;

use viewcast::{
    Frame, Pointing, Pose, Transform,
    odometry::{Odometer, StereoOdometer, Tracking},
    sim::Terrain,
};

use crate::fixtures::*;

/// The guess overstates the step by a tenth, and is a degree out. Returns the true motion too.
fn track(terrain: &Arc<Terrain>, [ahead, turn]: [f64; 2], pointings: [Pointing; 2]) -> (Tracking, Transform) {
    let end = |share: f64, by: f64| Pose { x: START.x + share * ahead, heading: turn + by, ..START };
    let camera = |pose: Pose, index: usize| Transform::from(pose) * rig().body_from_camera(pointings[index]);
    let [truth, guess] = [end(1.0, 0.0), end(1.1, 0.017)].map(|pose| camera(START, 0).inverse() * camera(pose, 1));
    let mut odometer = StereoOdometer::new(&rig()).unwrap();
    assert_eq!(odometer.track(&frame(terrain, START, pointings[0]), pointings[0], &guess).motion, None);
    (odometer.track(&frame(terrain, end(1.0, 0.0), pointings[1]), pointings[1], &guess), truth)
}

#[test]
fn motion_over_rocks_is_measured_to_millimetres() {
    for (step, pointings) in [
        ([0.6, 0.0], [degrees(0.0, 30.0); 2]),
        ([0.7, 0.1], [degrees(60.0, 45.0), degrees(75.0, 38.0)]),
        ([0.0, -0.4], [degrees(-20.0, 45.0); 2]),
        ([-0.4, 0.0], [degrees(-90.0, 35.0); 2]),
    ] {
        let (tracking, truth) = track(&ROCKY, step, pointings);
        let miss = truth.inverse() * tracking.motion.unwrap();
        let is_small = miss.translation.iter().all(|metres| metres.abs() < 0.004) && miss.rotation[0][1].abs() < 0.001;
        assert!(is_small && tracking.inliers > 50, "{step:?}: {miss:?}");
    }
}

#[test]
fn points_lie_on_the_real_relief() {
    let pointing = degrees(40.0, 45.0);
    let points = track(&ROCKY, [0.0; 2], [pointing; 2]).0.points;
    let world_from_camera = Transform::from(START) * rig().body_from_camera(pointing);
    let points: Vec<_> = points.into_iter().map(|point| world_from_camera.apply(point)).collect();
    let near = points.iter().filter(|[x, y, z]| (z - ROCKY.height([*x, *y])).abs() < 0.05).count();
    assert!(near * 10 > points.len() * 9 && points.iter().filter(|point| point[2] > 0.04).count() > 10);
    assert!(points.iter().all(|[x, y, z]| *z < 0.3 || apart(START, [*x, *y]) > 0.8), "a point is on the body");
}

#[test]
fn blank_ground_fails_though_the_deck_is_in_view() {
    let (tracking, _) = track(&blank(), [0.3, 0.0], [degrees(150.0, 60.0); 2]);
    assert!(tracking.motion.is_none() && tracking.points.is_empty(), "{tracking:?}");
}

#[test]
fn other_ground_and_unusable_frames_fail() {
    let pointing = degrees(0.0, 40.0);
    let mut odometer = StereoOdometer::new(&rig()).unwrap();
    let [here, elsewhere] = [START, Pose { y: 3.0, ..START }].map(|pose| frame(&ROCKY, pose, pointing));
    let tiny = viewcast::GreyImage::new(1, 1, vec![0]).unwrap();
    for other in [elsewhere, Frame::new(here.left.clone(), None), Frame::new(tiny.clone(), Some(tiny))] {
        odometer.track(&here, pointing, &Transform::IDENTITY);
        assert_eq!(odometer.track(&other, pointing, &Transform::IDENTITY).motion, None);
    }
    odometer.track(&here, pointing, &Transform::IDENTITY);
    assert_eq!(
        odometer.track(&here, pointing, &Transform { translation: [f64::NAN; 3], ..Transform::IDENTITY }).motion,
        None
    );
}
