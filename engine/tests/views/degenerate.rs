//! Matches that fit a homography, and yet do not determine a pose.

use rand::RngExt;
use viewcast_engine::Engine;

use crate::{
    Case,
    fixtures::*,
    synthetic::{Match, Rig, any_pixel, jittered, solve},
};

pub const CASES: &[Case] = cases![
    collinear_matches_fail,
    matches_in_one_small_patch_fail,
    matches_of_a_mirror_image_fail,
    matches_in_a_band_or_a_large_patch_succeed,
];

/// Draws many layouts, each with and without jitter and outliers, and describes those that are not `solved`.
fn exceptions(engine: &Engine, solved: bool, layout: impl Fn(&Rig, &mut Random, usize) -> Vec<Match>) -> Vec<String> {
    let rig = Rig::ordinary();
    let random = &mut random(12);
    let mut pairs = Vec::new();
    let mut labels = Vec::new();
    for jitter in [0.0, 0.3, 0.7] {
        for outliers in [0, 1, 2, 4, 12] {
            for count in [20, 40, 100].repeat(8) {
                let exact = layout(&rig, random, count);
                let mut matches = exact.iter().map(|it| it.map(|pixel| jittered(random, pixel, jitter))).collect();
                rig.add_outliers(random, outliers, &mut matches);
                pairs.push(rig.pair(random, &matches));
                labels.push(format!("{count} matches, {outliers} outliers, jitter {jitter}"));
            }
        }
    }
    // Jitter costs a good layout a few of its inliers.
    let motions = solve(
        engine,
        &settings(|s| {
            s.max_features = 112;
            s.min_inliers = if solved { 8 } else { 15 };
        }),
        &pairs,
    );
    let unexpected = motions.iter().zip(labels).filter(|(motion, _)| (motion.solved == 1) != solved);
    unexpected
        .map(|(it, label)| {
            format!("{label}: {} inliers, {} m out, J_E {}", it.inliers, rig.error(it), it.expected_error)
        })
        .collect()
}

/// Matches in a rectangle of the first view, at a random place and angle.
fn rectangle(size: [f64; 2]) -> impl Fn(&Rig, &mut Random, usize) -> Vec<Match> {
    move |rig, random, count| {
        let u = random.random_range(200.0..420.0);
        let v = random.random_range(150.0..280.0);
        let (sin, cos) = (f64::from(random.random_range(0..12)) * 15f64.to_radians()).sin_cos();
        rig.matches(count, || {
            let [along, across] = size.map(|side| side * random.random_range(-0.5..0.5));
            [u + along * cos - across * sin, v + along * sin + across * cos]
        })
    }
}

fn collinear_matches_fail(engine: &Engine) {
    let solved = exceptions(engine, false, rectangle([400.0, 0.0]));
    assert!(solved.is_empty(), "{solved:#?}");
}

fn matches_in_one_small_patch_fail(engine: &Engine) {
    for side in [0.0, 12.0, 36.0] {
        let solved = exceptions(engine, false, rectangle([side, side]));
        assert!(solved.is_empty(), "in {side} pixels: {solved:#?}");
    }
}

fn matches_of_a_mirror_image_fail(engine: &Engine) {
    for mirror in [|[u, v]: [f64; 2]| [639.0 - u, v], |[u, v]: [f64; 2]| [u, 479.0 - v]] {
        let solved = exceptions(engine, false, |rig, random, count| {
            rig.matches(count, || any_pixel(random)).into_iter().map(|[from, to]| [from, mirror(to)]).collect()
        });
        assert!(solved.is_empty(), "{solved:#?}");
    }
}

fn matches_in_a_band_or_a_large_patch_succeed(engine: &Engine) {
    for size in [[400.0, 60.0], [160.0, 160.0]] {
        let failed = exceptions(engine, true, rectangle(size));
        assert!(failed.is_empty(), "in {size:?} pixels: {failed:#?}");
    }
}
