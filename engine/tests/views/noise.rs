//! The stage `noise`.

use viewcast_core::{Map, View};
use viewcast_engine::{Engine, ViewScorer, ViewSettings, internals::CameraPose};

use crate::{Case, fixtures::*, reference::images::with_noise};

pub const CASES: &[Case] = cases![
    noise_is_read_from_where_the_key_and_the_row_say,
    noise_is_white_with_mean_zero_and_the_set_sigma,
    noise_follows_the_seed_and_the_pose,
];

fn noise_is_read_from_where_the_key_and_the_row_say(engine: &Engine) {
    let map = with_holes(white_noise([300, 300], 0.027));
    let views = varied_views();
    // The largest noise clips at both ends, and does not fit in a byte.
    for noise in [0.0, 2.0, 64.0] {
        let mut scorer = ViewScorer::new(
            engine,
            &map,
            &camera(),
            &settings(|s| {
                s.noise = noise;
                s.seed = 7;
            }),
        )
        .unwrap();
        let clean = scorer.render(&views).unwrap();
        let noisy = scorer.render_noisy(&views).unwrap();
        let scene = scorer.internals().0;
        for ((view, clean), noisy) in views.iter().zip(clean).zip(noisy) {
            let expected = with_noise(&clean.image, &clean.mask, CameraPose::new(scene, view).unwrap().key(7), noise);
            assert_same_image(&noisy.image, &expected, &format!("noise of {noise} in {view:?}"));
            assert_same_image(&noisy.mask, &clean.mask, "the mask");
        }
    }
}

/// What is added to a view of plain grey ground. Its 31,871 pixels give a correlation to within about 0.006.
fn noise_of(engine: &Engine, settings: &ViewSettings, view: View) -> Vec<f64> {
    let map = Map::new(image([40, 40], |_, _| 128), 0.2).unwrap();
    let renderings = ViewScorer::new(engine, &map, &camera(), settings).unwrap().render_noisy(&[view]).unwrap();
    renderings[0].image.pixels().iter().map(|&pixel| f64::from(pixel) - 128.0).collect()
}

fn mean_product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len().min(b.len()) as f64
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    mean_product(a, b) / (mean_product(a, a) * mean_product(b, b)).sqrt()
}

fn noise_is_white_with_mean_zero_and_the_set_sigma(engine: &Engine) {
    for (settings, deviation) in [(ViewSettings::default(), 2.0), (settings(|s| s.noise = 12.0), 12.0)] {
        let noise = noise_of(engine, &settings, view(4.0, 4.0, 0.0, 90.0));
        let mean = noise.iter().sum::<f64>() / noise.len() as f64;
        let measured = mean_product(&noise, &noise).sqrt();
        assert!(mean.abs() < 0.025 * deviation, "the mean is {mean}");
        assert!((measured / deviation - 1.0).abs() < 0.03, "the deviation is {measured}, not {deviation}");

        // Along a row, and from a row to each of those that a corner's ring reaches.
        let width = camera().width();
        let to_rows_below = (1..=6).flat_map(|down| down * width - 4..=down * width + 4);
        for lag in [1, 2, 3, 4, 16, 32, 64].into_iter().chain(to_rows_below) {
            assert!(correlation(&noise, &noise[lag..]).abs() < 0.03, "pixels {lag} apart are correlated");
        }
    }
}

fn noise_follows_the_seed_and_the_pose(engine: &Engine) {
    let noise = |seed: u64, view| noise_of(engine, &settings(|s| s.seed = seed), view);
    let here = view(4.0, 4.0, 0.0, 80.0);
    let first = noise(0, here);
    assert!(first == noise(0, here));
    assert!(first == noise(0, view(4.0 + 1e-9, 4.0, 360.0, 80.0)), "the pose is not rounded");
    let others = [
        noise(1, here),
        noise(1 << 32, here),
        noise(0, view(4.001, 4.0, 0.0, 80.0)),
        noise(0, view(4.0, 4.001, 0.0, 80.0)),
        noise(0, view(4.0, 4.0, 0.1, 80.0)),
        noise(0, view(4.0, 4.0, 0.0, 80.1)),
    ];
    for (index, other) in others.iter().enumerate() {
        assert!(correlation(&first, other).abs() < 0.03, "change {index} leaves the noise correlated");
    }
}
