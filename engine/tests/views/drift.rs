//! The drift of stereo odometry, against a simulation of its errors and against what must hold of any ground.

use nalgebra::{Isometry3, Matrix6, Point3, Vector3, Vector6};
use rand::RngExt;
use viewcast_core::{Camera, FixedCamera, Map, Pose, View};
use viewcast_engine::{Drift, Engine, ViewScorer, ViewSettings};

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![
    steps_are_carried_to_the_goal_as_drawn_errors_are,
    bare_ground_costs_the_error_of_the_wheels,
    a_repeating_floor_fails,
    a_fixed_camera_sees_what_a_scorer_of_its_own_would,
];
/// These test the model, which is the same for every backend.
pub const CPU_CASES: &[Case] = cases![
    fainter_ground_never_drifts_less_and_fails_by_degrees,
    depth_is_known_better_from_a_wider_baseline,
    a_drive_is_scored_with_other_noise_than_its_steps,
    a_coarser_map_forecasts_about_the_same,
    blur_follows_the_distance_moved_in_an_exposure,
    overlap_is_that_of_the_footprints_and_too_little_fails,
];

fn straight(count: usize) -> Vec<View> {
    (0..count).map(|i| view(1.5 + 0.25 * i as f64, 4.0, 20.0, 45.0)).collect()
}

fn drift(engine: &Engine, map: &Map, settings: &ViewSettings) -> Drift {
    ViewScorer::new(engine, map, &camera(), settings).unwrap().drift(&straight(7), &mut ()).unwrap()
}

fn steps_are_carried_to_the_goal_as_drawn_errors_are(engine: &Engine) {
    const DRAWS: usize = 4000;
    let mut steps = drift(engine, &draped(pebbles(), hills), &ViewSettings::default()).steps;
    steps.iter_mut().for_each(|step| step.failure_chance = 0.0);
    let drift = Drift::of(steps);
    let goal = drift.steps[5].end;
    let roots: Vec<_> =
        drift.steps.iter().map(|step| Matrix6::from(step.covariance.unwrap()).cholesky().unwrap().l()).collect();

    let mut random = random(5);
    let mut squares = Vector3::zeros();
    for _ in 0..DRAWS {
        let mut estimated_from_true = Isometry3::identity();
        for (step, root) in drift.steps.iter().zip(&roots) {
            let error = root * Vector6::from_fn(|_, _| random.random_range(-1.0..1.0) * 3f64.sqrt());
            let to_camera = Isometry3::from(step.end);
            let slip = Isometry3::new(error.fixed_rows::<3>(0).into_owned(), error.fixed_rows::<3>(3).into_owned());
            estimated_from_true *= to_camera * slip * to_camera.inverse();
        }
        squares += (estimated_from_true * Point3::from(goal) - Point3::from(goal)).map(|metres| metres * metres);
    }
    for axis in 0..3 {
        assert!((squares[axis] / DRAWS as f64 / drift.covariance()[axis][axis] - 1.0).abs() < 0.1, "{squares}");
    }
    let sum: f64 = drift.steps.iter().map(|step| step.variance_at(goal)).sum();
    assert!((sum.sqrt() / drift.expected() - 1.0).abs() < 1e-9);
}

fn bare_ground_costs_the_error_of_the_wheels(engine: &Engine) {
    let bare = Map::new(image([500, 500], |_, _| 128), 0.016).unwrap();
    let drift = drift(engine, &bare, &settings(|it| it.wheel_turn_error = 0.02));
    let squares: f64 = (0..6).map(|left| (0.1f64 * 0.25).powi(2) + (0.02 * 0.25 * f64::from(left)).powi(2)).sum();
    assert!((drift.expected() - squares.sqrt()).abs() < 1e-9 && drift.failed_steps() == 6, "{drift:?}");

    // In half a radian on the spot, each wheel drives 0.25 m.
    let turn = [0.0, 0.5].map(|heading| View::new(4.0, 4.0, heading, -heading, 0.8));
    let drift = scorer(engine, &bare, &camera()).drift(&turn, &mut ()).unwrap();
    assert!((drift.expected() - 0.025).abs() < 1e-9, "{drift:?}");
}

fn a_repeating_floor_fails(engine: &Engine) {
    let tile = pebbles();
    let floor = Map::new(image([500, 500], |x, y| at(tile.image(), x % 14, y % 14)), 0.016).unwrap();
    let views: Vec<_> = (0..5).map(|i| view(2.0 + 0.5 * f64::from(i), 4.0, 0.0, 50.0)).collect();
    let failed = |map: &Map| scorer(engine, map, &Camera::default()).drift(&views, &mut ()).unwrap().failed_steps();
    assert_eq!([failed(&floor), failed(&tile)], [4, 0]);

    // One camera's matches may all agree on another repeat. It then has no estimate.
    let mut scorer = scorer(engine, &floor, &Camera::default());
    let pairs =
        scorer.odometry(&views, &[[0, 1], [1, 2], [2, 3], [3, 4], [1, 0], [2, 1], [3, 2], [4, 3]], &mut ()).unwrap();
    assert!(pairs.iter().all(|pair| pair.error.is_none_or(|metres| metres < 0.05)), "{pairs:?}");
    assert!(pairs.iter().any(|pair| pair.is_ambiguous && pair.expected_error.is_none()), "{pairs:?}");
}

fn fainter_ground_never_drifts_less_and_fails_by_degrees(engine: &Engine) {
    let rich = pebbles();
    let faded = |fraction: f64| {
        let cell = |x, y| (128.0 + fraction * (f64::from(at(rich.image(), x, y)) - 128.0)) as u8;
        drift(engine, &Map::new(image([500, 500], cell), 0.016).unwrap(), &ViewSettings::default())
    };
    let expected = [1.0, 0.5, 0.3, 0.2, 0.14, 0.1, 0.0].map(|fraction| faded(fraction).expected());
    assert!(expected.is_sorted() && expected[6] > 5.0 * expected[0], "{expected:?}");

    // Odometry gives out somewhere in this range.
    let steps = (10..=30).step_by(2).flat_map(|percent| faded(f64::from(percent) / 100.0).steps);
    let chances: Vec<f64> = steps.map(|step| step.failure_chance).collect();
    assert!(chances.iter().filter(|&chance| (0.01..0.9).contains(chance)).count() >= 6, "{chances:.2?}");
}

fn depth_is_known_better_from_a_wider_baseline(engine: &Engine) {
    let map = draped(pebbles(), hills);
    // With the first, every disparity is under 4 pixels.
    let baselines = [6.0 / camera().focal()[0], 0.08, 0.25, 0.0];
    let drifts = baselines.map(|metres| drift(engine, &map, &settings(|it| it.baseline = metres)));
    let expected = drifts.each_ref().map(Drift::expected);
    assert!(expected.iter().rev().is_sorted() && expected[0] > 1.1 * expected[2], "{expected:?}");
    assert_eq!(drifts[0].failed_steps(), 0);
}

fn a_drive_is_scored_with_other_noise_than_its_steps(engine: &Engine) {
    let views = straight(7);
    let mut scorer = scorer(engine, &pebbles(), &camera());
    let searched = Drift::of(scorer.estimate_steps(&views, &steps(&views), &mut ()).unwrap());
    let fresh = scorer.drift(&views, &mut ()).unwrap();
    assert!(searched != fresh && (searched.expected() / fresh.expected() - 1.0).abs() < 0.2);
    assert_eq!(fresh, scorer.drift(&views, &mut ()).unwrap());
}

fn a_coarser_map_forecasts_about_the_same(engine: &Engine) {
    // Ground with the same contrast in every octave, as natural ground has.
    let mut random = random(3);
    let octaves = [512, 256, 128, 64, 32].map(|side| image([side, side], |_, _| random.random_range(0..32)));
    let cell = |x: usize, y: usize| -> usize { (0..5).map(|k| usize::from(at(&octaves[k], x >> k, y >> k))).sum() };
    let forecast = |factor: usize| {
        let mean = |x: usize, y: usize| {
            (0..factor * factor).map(|i| cell(factor * x + i % factor, factor * y + i / factor)).sum::<usize>()
                / (factor * factor)
        };
        let map = Map::new(image([512 / factor; 2], |x, y| 50 + mean(x, y) as u8), 0.016 * factor as f64).unwrap();
        let mut scorer = scorer(engine, &map, &Camera::default());
        assert_eq!(scorer.adds_detail(), factor > 1);
        scorer.drift(&straight(5), &mut ()).unwrap().expected()
    };
    let [fine, coarser, coarsest] = [1, 2, 4].map(forecast);
    assert!([coarser, coarsest].iter().all(|it| (0.5..2.0).contains(&(it / fine))), "{fine} {coarser} {coarsest}");
}

fn blur_follows_the_distance_moved_in_an_exposure(engine: &Engine) {
    let at = |speed: f64, exposure: f64| {
        let moving = settings(|it| {
            it.speed = speed;
            it.exposure = exposure;
        });
        drift(engine, &pebbles(), &moving).expected()
    };
    let sharp = at(3.0, 0.0);
    assert!((at(0.04, 0.005) / sharp - 1.0).abs() < 1e-3);
    assert!((at(3.0, 0.02) / at(1.5, 0.04) - 1.0).abs() < 1e-9);
    assert!(1.02 * sharp < at(3.0, 0.02) && 1.1 * at(3.0, 0.02) < at(3.0, 0.06), "{sharp} {}", at(3.0, 0.02));
}

fn overlap_is_that_of_the_footprints_and_too_little_fails(engine: &Engine) {
    // Looking straight down, the image spans 2 m along the heading. Features keep 16 pixels from its ends.
    let camera = Camera::new(320, 240, [168.0; 2], [159.5, 119.5]).unwrap();
    let views = [3.0, 3.5, 4.0].map(|x| View::new(x, 4.0, 0.0, 0.0, std::f64::consts::FRAC_PI_2));
    let estimates = |min_overlap: f64| {
        let settings = settings(|it| {
            it.min_overlap = min_overlap;
            it.body = Some([[0.0; 2]; 3]);
        });
        let mut scorer = ViewScorer::new(engine, &pebbles(), &camera, &settings).unwrap();
        scorer.estimate_steps(&views, &[[0, 1], [0, 2]], &mut ()).unwrap()
    };
    for (step, shift_pixels) in estimates(0.15).iter().zip([60.0, 120.0]) {
        assert!((step.overlap.unwrap() - (224.0 - shift_pixels) / 208.0).abs() < 0.08 && !step.fails(), "{step:?}");
    }
    assert_eq!(estimates(0.65).iter().map(|step| step.fails()).collect::<Vec<_>>(), [false, true]);
}

fn a_fixed_camera_sees_what_a_scorer_of_its_own_would(engine: &Engine) {
    let mut left = FixedCamera::new("left", 1.5, 0.8);
    left.position = [0.2, 0.4, 1.0];
    left.camera = Camera::from_field_of_view(200, 160, [1.2, 1.0]).unwrap();
    let mut ahead = FixedCamera::new("ahead", 0.0, 0.7);
    ahead.camera = camera();
    let with_cameras = settings(|it| it.cameras = vec![ahead.clone(), left.clone()]);
    let mut both = ViewScorer::new(engine, &pebbles(), &camera(), &with_cameras).unwrap();

    let stop = |x: f64| Pose { x, y: 4.0, heading: 0.0 };
    let mut free = View::new(3.2, 4.4, 1.5, 0.0, 0.8);
    free.z = Some(1.0);
    let expected = scorer(engine, &pebbles(), &left.camera).render(&[free]).unwrap().remove(0);
    let found = both.render(&[ahead.view(0, stop(3.0)), left.view(1, stop(3.0))]).unwrap();
    assert_eq!(found[0].image.width(), camera().width());
    let differences = found[1].image.pixels().iter().zip(expected.image.pixels());
    assert!(differences.map(|(a, b)| u32::from(a.abs_diff(*b))).sum::<u32>() < 200 * 160 / 4);

    // A hand-over adds nothing, and is possible only at one stop.
    let views = [ahead.view(0, stop(2.7)), ahead.view(0, stop(3.0)), left.view(1, stop(3.0)), left.view(1, stop(3.3))];
    let drift = both.drift(&views, &mut ()).unwrap();
    let variances: Vec<f64> = drift.steps.iter().map(|step| step.variance_at(drift.steps[2].end)).collect();
    assert!(variances[0] > 0.0 && variances[1] == 0.0 && variances[2] > 0.0 && drift.failed_steps() == 0, "{drift:?}");
    assert!(both.drift(&[views[0], views[2]], &mut ()).unwrap_err().to_string().contains("hand-over"));
    assert!(both.render(&[left.view(2, stop(3.0))]).unwrap_err().to_string().contains("number 2"));
}
