use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::{Pose3, Rig};

use super::*;

const SIGMAS: [f64; 6] = [1e-3, 2e-3, 3e-3, 0.6e-3, 0.3e-3, 0.9e-3];
const INCLINOMETER_SIGMA: f64 = 2e-3;

fn body_from_camera(stop: u32) -> Transform {
    Rig::default().body_from_camera(Pointing { pan: 0.1 * f64::from(stop), tilt: 0.5 + 0.02 * f64::from(stop) })
}

fn world_from_body(stop: u32) -> Transform {
    let angle = 0.1 * f64::from(stop);
    let position = [6.0 * angle.sin(), -6.0 * angle.cos(), 0.0];
    Pose3 { position, yaw: (13.0 * angle).sin(), pitch: 0.2 * (3.0 * angle).sin(), roll: 0.1 * angle }.into()
}

fn camera(stop: u32) -> Transform {
    world_from_body(stop) * body_from_camera(stop)
}

/// The error at the end of a noisy drive, and the covariance that the filter claims for it. The world is not level.
fn drive(random: &mut Xoshiro256PlusPlus, has_inclinometer: bool) -> (Vector6<f64>, Matrix6<f64>) {
    let mut unit = || 3f64.sqrt() * random.random_range(-1.0..1.0);
    let mut tilt = |sigma: f64| Attitude { pitch: sigma * unit(), roll: sigma * unit() }.level_from_body();
    let level_from_world = tilt(0.1);
    let body_from_sensor = tilt(0.02);
    let readings: Vec<_> = (0..=12)
        .map(|stop| level_from_world * world_from_body(stop) * body_from_sensor * tilt(INCLINOMETER_SIGMA))
        .collect();

    let mut draw = || Vector6::from_fn(|axis, _| SIGMAS[axis] * unit());
    let covariance = Matrix6::from_diagonal(&SIGMAS.map(|sigma| sigma * sigma).into()).into();
    let bias = draw().component_mul(&Vector6::from(BIAS_SIGMAS));
    let mut filter = PoseFilter::new(camera(0));
    for stop in 0..=12 {
        if stop > 0 {
            let step =
                camera(stop - 1).inverse() * camera(stop) * small_motion(bias + INDEPENDENT_VARIANCE.sqrt() * draw());
            filter.advance_by_odometry(&step, Some(covariance), 1.4);
        }
        if has_inclinometer {
            assert!(filter.correct(
                Attitude::of(&readings[stop as usize]),
                INCLINOMETER_SIGMA,
                &body_from_camera(stop)
            ));
        }
    }

    let end = IsometryMatrix3::from(filter.world_from_camera * body_from_camera(12).inverse());
    let truth = IsometryMatrix3::from(world_from_body(12));
    let shift = end.translation.vector - truth.translation.vector;
    let turn = (end.rotation / truth.rotation).scaled_axis();
    let claimed = filter.body_covariance(&body_from_camera(12), &Matrix6::zeros()).unwrap();
    (Vector6::from_iterator(shift.iter().chain(&turn).copied()), claimed.into())
}

#[test]
fn the_covariance_is_that_of_noisy_drives_and_an_inclinometer_shrinks_it() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let [without, with] = [false, true].map(|has_inclinometer| {
        let mut found = Matrix6::zeros();
        let mut claimed = Matrix6::zeros();
        for _ in 0..1500 {
            let (error, covariance) = drive(&mut random, has_inclinometer);
            found += error * error.transpose() / 1500.0;
            claimed += covariance / 1500.0;
        }
        let scale = claimed.diagonal().map(f64::sqrt);
        let gap = (found - claimed).component_div(&(scale * scale.transpose())).amax();
        assert!(gap < 0.12, "{gap}");
        found[(3, 3)] + found[(4, 4)]
    });
    assert!(with < 0.3 * without, "{with} against {without}");
}

#[test]
fn a_reading_that_contradicts_odometry_changes_nothing() {
    let mut filter = PoseFilter::new(camera(0));
    assert!(filter.correct(Attitude::default(), INCLINOMETER_SIGMA, &body_from_camera(0)));
    let before = filter.world_from_camera;
    assert!(!filter.correct(Attitude { pitch: 0.1, roll: 0.0 }, INCLINOMETER_SIGMA, &body_from_camera(0)));
    assert_eq!(filter.world_from_camera, before);
}

#[test]
fn a_covariance_that_is_not_finite_is_refused() {
    for entry in [f64::NAN, f64::INFINITY] {
        let mut filter = PoseFilter::new(camera(0));
        filter.advance_by_odometry(&Transform::IDENTITY, Some([[entry; 6]; 6]), 1.4);
        assert_eq!(filter.body_covariance(&body_from_camera(0), &Matrix6::zeros()), None);
        assert_eq!(filter.world_from_camera, camera(0));
    }
}
