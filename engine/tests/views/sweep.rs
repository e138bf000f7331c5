//! Random scenes with unusual cameras, maps and settings, from fixed seeds. Overflow checks are on.

use rand::RngExt;
use viewcast_core::{Camera, Map, View, limits};
use viewcast_engine::{Engine, ViewScorer, ViewSettings};

use crate::{
    Case,
    fixtures::*,
    reference::{features::corners, images::Mipmaps},
};

pub const CASES: &[Case] = cases![odd_scenes_agree_with_the_references_and_between_backends];

const SCENES: u64 = 120;

fn pick<T: Copy>(random: &mut Random, values: &[T]) -> T {
    values[random.random_range(0..values.len())]
}

/// One time in six one of the `extremes`, and otherwise `usual`.
fn mostly<T: Copy>(random: &mut Random, usual: T, extremes: &[T]) -> T {
    if random.random_range(0..6) == 0 { pick(random, extremes) } else { usual }
}

fn odd_camera(random: &mut Random) -> Camera {
    let size = [(); 2].map(|()| {
        let usual = random.random_range(60..170);
        mostly(random, usual, &[1, 2, 7, 31, 32, 33, 34, 63, 64, 65, 128])
    });
    let size = mostly(random, size, &[size, size, [8192, 3], [2, 8192], [1500, 35]]);
    let usual = random.random_range(50.0..200.0);
    let focal = [usual, 1.1 * usual].map(|usual| mostly(random, usual, &[0.1, 3.0, 25.0, 900.0, 1e7]));
    let centre = size.map(|side| mostly(random, side as f64 / 2.0, &[0.0, -30.5, side as f64, -8192.0, 16384.0]));
    Camera::new(size[0], size[1], focal, centre).unwrap()
}

fn odd_map(random: &mut Random, height: f64) -> Map {
    let size = [(); 2].map(|()| {
        let usual = random.random_range(150..420);
        mostly(random, usual, &[1, 2, 3, 9, 254, 255, 256, 257, 1025])
    });
    let usual = (height * random.random_range(0.005..0.03)).clamp(1e-6, 1e4);
    let resolution = mostly(random, usual, &[1e-6, (usual / 20.0).max(1e-6), (usual * 50.0).min(1e4), 1e4]);
    let map = white_noise(size, resolution).with_origin(mostly(random, [0.0; 2], &[[-9e8, 9e8], [-3.0, 1e5]])).unwrap();
    match random.random_range(0..12) {
        0 => map.with_mask(image(size, |_, _| 0)).unwrap(),
        1..4 => with_holes(map),
        _ => map,
    }
}

/// Three views, each with one near it.
fn odd_views(random: &mut Random, map: &Map, height: f64) -> Vec<View> {
    let mut pair = || {
        let [x, y] = [0, 1].map(|axis| {
            let edge = map.origin()[axis];
            let extent = map.extent()[axis];
            let usual = edge + extent * random.random_range(0.2..0.8);
            mostly(random, usual, &[edge, edge + extent, edge - height, limits::COORDINATE, -limits::COORDINATE])
        });
        let yaw = random.random_range(-400.0..400.0);
        let tilt = random.random_range(20.0..160.0);
        let yaw = mostly(random, yaw, &[0.0, 90.0, 180.0, 270.0, 9e8]);
        let tilt = mostly(random, tilt, &[0.0, 1e-7, -1e-7, 0.5, 90.0, -90.0, 180.0, -9e8]);
        [view(x, y, yaw, tilt), view(x - 0.05 * height * x.signum(), y, yaw + 2.0, tilt)]
    };
    [pair(), pair(), pair()].concat()
}

fn odd_settings(random: &mut Random) -> ViewSettings {
    settings(|s| {
        s.camera_height = mostly(random, HEIGHT, &[1e-3, 0.1, 300.0, 1e6]);
        s.corner_threshold = mostly(random, 15, &[1, 100, 254]);
        s.feature_threshold = s.corner_threshold;
        s.noise = mostly(random, 2.0, &[0.0, 64.0]);
        s.max_features = mostly(random, 150, &[6, 7, 257, 2048]);
        s.min_inliers = mostly(random, 15, &[6]).min(s.max_features);
        s.inlier_pixels = mostly(random, 2.0, &[0.1, 50.0]);
        s.seed = random.random();
    })
}

fn odd_scenes_agree_with_the_references_and_between_backends(engine: &Engine) {
    let engines = [with_small_store(engine), portable()];
    let mut solved = 0;
    for seed in 0..SCENES {
        let random = &mut random(seed);
        let settings = odd_settings(random);
        let camera = odd_camera(random);
        let map = odd_map(random, settings.camera_height);
        let views = odd_views(random, &map, settings.camera_height);
        let what = format!("scene {seed}");
        let mut scorers = engines.each_ref().map(|engine| ViewScorer::new(engine, &map, &camera, &settings).unwrap());
        let [ours, portable] = scorers.each_mut().map(|scorer| Scores::of(scorer, &views));

        let (image, mask) = Mipmaps::new(&map).render(&rows_of(&mut scorers[0], &views[0]), camera.width());
        assert_same_image(&scorers[0].render(&views[..1]).unwrap()[0].image, &image, &what);
        assert_eq!(ours.corners[0] as usize, corners(&image, &mask, settings.corner_threshold).len(), "{what}");
        match engine.adapter() {
            None => ours.assert_equal(&portable, &what),
            Some(_) => assert_alike(&ours, &portable, &settings, &what),
        }
        for result in &ours.odometry {
            assert!(result.error.into_iter().chain(result.expected_error).all(f64::is_finite), "{what}: {result:?}");
            solved += usize::from(result.error.is_some());
        }
    }
    assert!(solved > 30, "only {solved} pairs were solved, so the sweep says little of odometry");
}

/// The stages in integers agree exactly. In the others, rounding can move a point across a threshold.
fn assert_alike(ours: &Scores, on_cpu: &Scores, settings: &ViewSettings, what: &str) {
    Scores { landmarks: on_cpu.landmarks.clone(), odometry: on_cpu.odometry.clone(), ..ours.clone() }
        .assert_equal(on_cpu, what);
    for (ours, on_cpu) in ours.landmarks.iter().zip(&on_cpu.landmarks) {
        assert!(ours.abs_diff(*on_cpu) <= 1 + on_cpu / 1000, "{what}: {ours} landmarks against {on_cpu}");
    }
    for (ours, on_cpu) in ours.odometry.iter().zip(&on_cpu.odometry) {
        let what = format!("{what}: {ours:?} against {on_cpu:?}");
        assert_eq!(ours.matches, on_cpu.matches, "{what}");
        if ours.error.is_some() != on_cpu.error.is_some() {
            assert_eq!(ours.inliers.max(on_cpu.inliers), settings.min_inliers, "{what}: not a matter of one inlier");
        } else if let Some(expected) = on_cpu.expected_error {
            let tolerance = 0.2 * expected + 1e-5 * settings.camera_height;
            assert!((ours.expected_error.unwrap() - expected).abs() <= tolerance, "{what}");
            assert!((ours.error.unwrap() - on_cpu.error.unwrap()).abs() <= 5.0 * tolerance, "{what}");
        }
    }
}
