//! The stages `ransac` and `pose`, and the scores J_D and J_E.

use viewcast_core::{Camera, Map};
use viewcast_engine::{
    Engine, ViewScorer, ViewSettings,
    internals::{CameraPose, Scene, job},
};

use crate::{
    Case,
    fixtures::*,
    synthetic::{Rig, any_pixel, full_camera, jittered, solve},
};

pub const CASES: &[Case] = cases![
    exact_matches_among_outliers_give_the_true_pose,
    a_pair_needs_the_minimum_number_of_inliers,
    rough_knowledge_of_the_motion_finds_few_matches_among_many_outliers,
    every_round_of_ransac_runs_with_the_most_features,
    the_expected_error_is_the_monte_carlo_error,
    rendered_views_give_their_displacement_within_the_expected_error,
    errors_scale_with_the_world,
    views_that_share_no_ground_fail,
];

fn exact_matches_among_outliers_give_the_true_pose(engine: &Engine) {
    let rigs = [
        Rig::ordinary(),
        Rig::new(40.0, [0.0, 0.0, HEIGHT], [0.0, 40.0, 0.0]),
        Rig::new(35.0, [0.0, 0.0, HEIGHT], [35.0, 45.0, 0.0]),
        Rig::new(15.0, [0.7, -0.2, HEIGHT], [-10.0, 20.0, 0.0]),
        Rig::new(90.0, [0.2, 0.3, 1.9], [130.0, 90.0, 0.0]),
        Rig::new(45.0, [-0.4, 0.3, 1.1], [-15.0, 38.0, 25.0]),
        Rig::new(130.0, [-0.3, 0.1, HEIGHT], [5.0, 125.0, 0.0]),
        Rig::new(50.0, [2.4, 0.0, HEIGHT], [180.0, 50.0, 0.0]),
    ];
    let random = &mut random(8);
    let mixes = [[20, 0], [65, 30], [200, 250]];
    for (index, rig) in rigs.iter().enumerate() {
        let pairs = mixes.map(|[inliers, outliers]| {
            let mut matches = rig.matches(inliers, || any_pixel(random));
            rig.add_outliers(random, outliers, &mut matches);
            rig.pair(random, &matches)
        });
        for (motion, [inliers, outliers]) in solve(engine, &ViewSettings::default(), &pairs).iter().zip(mixes) {
            let counts = [motion.solved, motion.inliers, motion.matches].map(|count| count as usize);
            assert_eq!(counts, [1, inliers, inliers + outliers], "rig {index}");
            assert!(rig.error(motion) < 1e-4 && motion.expected_error < 1e-4, "rig {index}: {motion:?}");
        }
    }
}

fn a_pair_needs_the_minimum_number_of_inliers(engine: &Engine) {
    let rig = Rig::ordinary();
    let random = &mut random(9);
    let pairs = [[14, 0], [14, 6], [0, 400], [15, 0], [15, 6]].map(|[inliers, outliers]| {
        let mut matches = rig.matches(inliers, || any_pixel(random));
        rig.add_outliers(random, outliers, &mut matches);
        rig.pair(random, &matches)
    });
    let motions = solve(engine, &settings(|s| s.min_inliers = 15), &pairs);
    assert_eq!(motions.iter().map(|motion| motion.solved).collect::<Vec<_>>(), [0, 0, 0, 1, 1]);
}

fn rough_knowledge_of_the_motion_finds_few_matches_among_many_outliers(engine: &Engine) {
    let rig = Rig::new(42.0, [0.5, 0.2, HEIGHT], [25.0, 35.0, 0.0]);
    let random = &mut random(13);
    let scene = Scene::new(&pebbles(), &full_camera(), &ViewSettings::default()).unwrap();
    // The wheels overstate the step by 40%, and the pointing is out by 3 degrees each way.
    let believed =
        [view(0.0, 0.0, 0.0, 42.0), view(0.7, 0.28, 22.0, 38.0)].map(|view| CameraPose::new(&scene, &view).unwrap());
    let pairs = [(); 8].map(|()| {
        let mut matches = rig.matches(30, || any_pixel(random));
        rig.add_outliers(random, 300, &mut matches);
        let mut pair = rig.pair(random, &matches);
        pair.prior = Some(job(&scene, &believed));
        pair
    });
    for motion in solve(engine, &ViewSettings::default(), &pairs) {
        assert!(motion.matches < 80 && motion.inliers == 30 && rig.error(&motion) < 1e-4, "{motion:?}");
    }
}

/// Mesa ends a shader's loops silently after 65,535 iterations. With 23% of inliers RANSAC never stops early, and
/// its first clean sample often comes late or not at all, so a search that is cut short solves other pairs.
fn every_round_of_ransac_runs_with_the_most_features(engine: &Engine) {
    let rig = Rig::ordinary();
    let random = &mut random(10);
    let pairs = [(); 16].map(|()| {
        let mut matches = rig.matches(470, || any_pixel(random));
        rig.add_outliers(random, 2048 - 470, &mut matches);
        rig.pair(random, &matches)
    });
    let settings = settings(|s| s.max_features = 2048);
    let motions = solve(engine, &settings, &pairs);
    let on_cpu = solve(&cpu(1), &settings, &pairs);
    for (motion, on_cpu) in motions.iter().zip(on_cpu) {
        assert_eq!((motion.matches, motion.solved), (2048, on_cpu.solved));
        assert!(motion.solved == 0 || (motion.inliers == 470 && rig.error(motion) < 1e-4), "{motion:?}");
    }
    // 1024 samples hold a clean one 94% of the time.
    assert!(motions.iter().filter(|motion| motion.solved == 1).count() >= 13);
}

fn the_expected_error_is_the_monte_carlo_error(engine: &Engine) {
    const TRIALS: usize = 300;
    let rig = Rig::ordinary();
    let random = &mut random(11);
    // The fraction of the view that the matches cover, their number, and the noise in each view.
    for (fraction, count, noise) in [(1.0, 80, [0.0, 0.5]), (0.4, 25, [0.0, 0.2]), (1.0, 80, [0.3, 0.3])] {
        let exact = rig.matches(count, || any_pixel(random).map(|part| 200.0 + fraction * (part - 200.0)));
        let pairs = [(); TRIALS].map(|()| {
            let mut matches = exact.iter().map(|it| [0, 1].map(|i| jittered(random, it[i], noise[i]))).collect();
            rig.add_outliers(random, 10, &mut matches);
            rig.pair(random, &matches)
        });
        let motions = solve(engine, &settings(|s| s.max_features = 90), &pairs);
        assert!(motions.iter().all(|motion| motion.solved == 1));
        let actual: f64 = motions.iter().map(|motion| rig.error(motion).powi(2)).sum();
        let expected: f64 = motions.iter().map(|motion| (f64::from(motion.expected_error) * HEIGHT).powi(2)).sum();
        // The trials fix the ratio to about 3%.
        let ratio = (actual / expected).sqrt();
        assert!((0.87..1.15).contains(&ratio), "{count} matches with noise {noise:?}: the error is {ratio} of J_E");
    }
}

fn rendered_views_give_their_displacement_within_the_expected_error(engine: &Engine) {
    let views = drive(16);
    let results = scorer(engine, &pebbles(), &camera()).odometry(&views, &steps(&views), &mut ()).unwrap();
    let mut actual = 0.0;
    let mut expected = 0.0;
    for result in results {
        // A step is 0.12 m.
        assert!(result.inliers <= result.matches && result.error.is_some_and(|error| error < 0.03), "{result:?}");
        actual += result.error.unwrap().powi(2);
        expected += result.expected_error.unwrap().powi(2);
    }
    let ratio = (actual / expected).sqrt();
    assert!((0.5..2.0).contains(&ratio), "J_D is {ratio} of J_E");
}

fn errors_scale_with_the_world(engine: &Engine) {
    let [small, large] = [1.0, 64.0].map(|scale| {
        let map = Map::new(pebbles().image().clone(), pebbles().resolution() * scale).unwrap();
        let views = [[2.0, 3.5, 0.0], [2.2, 3.6, 6.0]].map(|[x, y, yaw]| view(x * scale, y * scale, yaw, 55.0));
        let settings = settings(|s| {
            s.camera_height = HEIGHT * scale;
            s.noise = 0.0;
            s.inlier_pixels = 4.0;
        });
        let results = ViewScorer::new(engine, &map, &camera(), &settings).unwrap().odometry(&views, &[[0, 1]], &mut ());
        let result = results.unwrap()[0];
        [result.error, result.expected_error].map(|metres| metres.unwrap() / scale)
    });
    // RANSAC's samples follow the pose, so an inlier or two may differ.
    assert!((small[0] - large[0]).abs() < small[1] && (small[1] / large[1] - 1.0).abs() < 0.2, "{small:?} {large:?}");
}

fn views_that_share_no_ground_fail(engine: &Engine) {
    let mut views: Vec<_> = (0..4).map(|i| view(4.0, 4.0, 90.0 * f64::from(i), 40.0)).collect();
    views.extend([view(4.0, 4.0, 0.0, -60.0), view(50.0, 50.0, 0.0, 45.0)]);
    let pairs = [[0, 2], [2, 0], [1, 3], [3, 1], [0, 4], [4, 0], [5, 1], [4, 5], [4, 4]];
    let results = scorer(engine, &pebbles(), &Camera::default()).odometry(&views, &pairs, &mut ()).unwrap();
    assert!(results.iter().all(|result| result.error.is_none() && result.expected_error.is_none()), "{results:?}");
}
