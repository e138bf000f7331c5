//! Tests of the aiming, the Kalman update and the catalogue, on made-up detections.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use proptest::{prelude::*, test_runner::RngSeed};
use viewcast_core::{Camera, Frame, GreyImage, Pointing, Pose};
use viewcast_hal::MastLimits;
use viewcast_perception::rocks::Detection;

use super::{ProfileSettings, catalogue::Catalogue, gaussian::Gaussian, measurement::CENTRE_HEIGHT, servo};

const FOCAL: f64 = 1108.5;

fn settings() -> ProfileSettings {
    let mut settings = ProfileSettings::default();
    settings.rig.camera = Camera::new(1280, 960, [FOCAL; 2], [639.5, 479.5]).unwrap();
    settings
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_spectrometers_axis_meets_what_it_is_aimed_at(
        range in 1.5..8.0f64,
        bearing in -PI..PI,
        offset in prop::array::uniform3(-0.3..0.3f64),
        boresight in prop::array::uniform2(-0.05..0.05f64),
    ) {
        let mut settings = settings();
        settings.foreoptic.offset = offset;
        settings.foreoptic.boresight = boresight;
        let point = [range * bearing.cos(), range * bearing.sin(), 0.05];
        let pointing = servo::aim_at(point, &settings, &MastLimits::new([0.0, TAU], [-1.5, 1.5], 1.0)).unwrap();
        let seen = settings.rig.body_from_camera(pointing).inverse().apply(point);
        let axis = settings.foreoptic.axis_at(seen[2]);
        prop_assert!((axis[0] - seen[0]).hypot(axis[1] - seen[1]) < 1e-6);
    }

    #[test]
    fn a_merge_is_the_textbook_kalman_update(numbers in prop::collection::vec(-1.0..1.0f64, 42)) {
        let root = DMatrix::from_column_slice(6, 6, &numbers[6..]) + DMatrix::from_diagonal_element(6, 6, 3.0);
        let mean = DVector::from_column_slice(&numbers[..6]);
        let covariance = &root * root.transpose();
        let measure = DMatrix::from_fn(2, 6, |row, column| f64::from(column == row + 4) - f64::from(column == row));
        let gain = &covariance * measure.transpose() * (&measure * &covariance * measure.transpose()).try_inverse().unwrap();
        let mut merged = Gaussian { mean: mean.clone(), covariance: covariance.clone() };
        merged.merge(0, 4);
        prop_assert!((merged.mean - (&mean - &gain * &measure * &mean)).amax() < 1e-9);
        prop_assert!((merged.covariance - (&covariance - gain * measure * &covariance)).amax() < 1e-9);
    }
}

/// Shows the catalogue rocks, each as x, y and size, from `x` metres along and with a tilt that is wrong by `error`.
/// Every rock looks the same, and those of over 0.6 m are faint. Gives the entry of each.
fn show(catalogue: &mut Catalogue, rocks: &[[f64; 3]], x: f64, [tilt, error]: [f64; 2]) -> Vec<Option<usize>> {
    let settings = settings();
    let pointing = Pointing { pan: 0.0, tilt: tilt.to_radians() };
    let camera = settings.rig.body_from_camera(Pointing { tilt: (tilt + error).to_radians(), ..pointing }).inverse();
    let detect = |&[along, left, size]: &[f64; 3]| {
        let [right, down, depth] = camera.apply([along - x, left, CENTRE_HEIGHT * size]);
        let score = if size > 0.6 { 0.4 } else { 0.9 };
        let corner = [640.0 + FOCAL * (right - size / 2.0) / depth, 480.0 + FOCAL * (down - size / 2.0) / depth];
        Detection::new(corner.map(|pixel| pixel.round() as usize), [(FOCAL * size / depth).round() as usize; 2], score)
    };
    let image = GreyImage::new(1280, 960, (0..1280 * 960).map(|at| (at % 1280 / 5) as u8).collect()).unwrap();
    let detections: Vec<_> = rocks.iter().map(detect).collect();
    catalogue.filter.predict(Pose { x: x - catalogue.filter.pose().x, ..Pose::default() }, &settings);
    let found = catalogue.add_image(&Frame::new(image, None), pointing, &detections, false, &settings);
    detections.iter().map(|own| found.iter().find(|it| it.0.detection == *own).map(|it| it.0.rock)).collect()
}

#[test]
fn what_is_small_near_or_inside_a_larger_box_makes_no_entry() {
    let mut catalogue = Catalogue::new(Pose::default(), &settings(), 0.5);
    let rocks =
        [[3.0, 0.8, 0.11], [3.0, -0.8, 0.09], [1.9, 0.0, 0.2], [2.1, 0.5, 0.2], [4.0, 0.0, 0.5], [4.1, 0.1, 0.15]];
    assert_eq!(show(&mut catalogue, &rocks, 0.0, [35.0, 0.0]), [Some(0), None, None, Some(1), Some(2), None]);
    for (entry, [x, y, size]) in catalogue.rocks.iter().zip([rocks[0], rocks[3], rocks[4]]) {
        assert!(entry.distance([x, y]) < 0.01 && (entry.size - size).abs() < 0.005, "{:?}", entry.position);
    }
}

#[test]
fn a_faint_detection_finds_a_known_rock_but_makes_no_entry_and_hides_no_other() {
    let mut catalogue = Catalogue::new(Pose::default(), &settings(), 0.5);
    assert_eq!(show(&mut catalogue, &[[4.0, 0.8, 0.58]], 0.0, [30.0, 0.0]), [Some(0)]);
    let rocks = [[4.0, 0.8, 0.62], [4.0, -1.5, 0.62], [3.0, -0.3, 0.62], [3.1, -0.3, 0.2]];
    assert_eq!(show(&mut catalogue, &rocks, 0.0, [30.0, 0.0]), [Some(0), None, None, Some(1)]);
}

#[test]
fn a_box_on_the_rover_hides_no_rock() {
    let mut catalogue = Catalogue::new(Pose::default(), &settings(), 0.3);
    assert_eq!(show(&mut catalogue, &[[1.3, 0.0, 1.2], [2.05, 0.0, 0.15]], 0.0, [50.0, 0.0]), [None, Some(0)]);
}

#[test]
fn rocks_that_look_alike_keep_their_entries_when_a_wrong_tilt_moves_each_onto_the_next() {
    // At 5 m, two degrees move a rock by half a metre.
    let rocks = [[5.0, 0.0, 0.15], [5.5, 0.0, 0.15], [6.0, 0.0, 0.15], [4.2, 1.0, 0.15], [5.2, -1.3, 0.15]];
    let mut catalogue = Catalogue::new(Pose::default(), &settings(), 0.5);
    let first = show(&mut catalogue, &rocks, 0.0, [30.0, 0.0]);
    assert_eq!(first, [0, 1, 2, 3, 4].map(Some));
    for (x, error) in [(0.5, 2.0), (1.0, -2.0), (1.5, 1.0)] {
        assert_eq!(show(&mut catalogue, &rocks, x, [30.0, error]), first, "{x} m along");
    }
}
