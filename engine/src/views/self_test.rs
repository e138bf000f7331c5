//! The view-scoring part of the self-test that `viewcast doctor` runs. It renders and scores a small synthetic scene on
//! two engines, and checks that every stage agrees.

use viewcast_core::{Camera, GreyImage, Heights, Map, View};

use super::{Odometry, ViewScorer, ViewSettings, pose::hash};
use crate::{Engine, KernelCheck, error::Result};

fn camera() -> Result<Camera> {
    Ok(Camera::from_field_of_view(250, 190, [1.4, 1.1])?)
}

fn views() -> [View; 3] {
    [(2.0, 0.3, 0.8), (2.2, 0.2, 0.7), (2.4, 0.5, 0.5)].map(|(x, pan, tilt)| View::new(x, 3.0, 0.0, pan, tilt))
}

/// Checks the stages for flat ground.
pub(crate) fn compare(tested: &Engine, reference: &Engine) -> Result<Vec<KernelCheck>> {
    let map = gravel()?;
    let camera = camera()?;
    let scorer = |engine: &Engine| ViewScorer::new(engine, &map, &camera, &ViewSettings::default());
    let mut tested = scorer(tested)?;
    let mut reference = scorer(reference)?;
    let views = views();

    let mut checks = Vec::new();
    let mut check = |kernels, passed| checks.push(KernelCheck { kernels, passed });
    check("halve, rows, warp", tested.render(&views)? == reference.render(&views)?);
    check("noise", tested.render_noisy(&views)? == reference.render_noisy(&views)?);
    check("clearance, tally", tested.count_corners(&views, &mut ())? == reference.count_corners(&views, &mut ())?);
    check("fast, select, describe", tested.described(&views[0])? == reference.described(&views[0])?);

    let counts = tested.count_landmarks(&views, &mut ())?.into_iter().zip(reference.count_landmarks(&views, &mut ())?);
    check(
        "landmarks, visible",
        counts.into_iter().all(|(tested, expected)| expected > 0 && tested.abs_diff(expected) <= 2),
    );

    let pairs = [[0, 1], [1, 2]];
    let tested_motions = tested.odometry(&views, &pairs, &mut ())?;
    let expected_motions = reference.odometry(&views, &pairs, &mut ())?;
    let motions = || tested_motions.iter().zip(&expected_motions);
    check("matching", motions().all(|(tested, expected)| tested.matches == expected.matches));
    check("ransac, pose, spread", motions().all(|(tested, expected)| is_close(tested, expected)));
    Ok(checks)
}

/// Checks the relief renderer. Rounding differs between devices, so a few pixels may differ.
pub(crate) fn on_relief(engines: [&Engine; 2]) -> Result<KernelCheck> {
    let camera = &camera()?;
    let views = views();
    let posts = (0..32 * 32).map(|post| f64::from(hash(1, post) >> 24) / 2000.0);
    let map = gravel()?.with_heights(Heights::new([32, 32], posts, [0.25; 2], [0.0; 2])?)?;
    let settings = ViewSettings { mask_body: true, ..ViewSettings::default() };
    let draw = |engine: &Engine| -> Result<_> {
        let mut scorer = ViewScorer::new(engine, &map, camera, &settings)?;
        let image = scorer.render(&views[..1])?.remove(0).image;
        Ok((image, scorer.count_corners(&views[..1], &mut ())?[0], scorer.depths(&views[..1])?.remove(0)))
    };

    let (image, count, depths) = draw(engines[0])?;
    let (expected_image, expected_count, expected_depths) = draw(engines[1])?;

    let differing = image.pixels().iter().zip(expected_image.pixels()).filter(|(a, b)| a.abs_diff(**b) > 1).count();
    let is_right = |(a, b): &(&f32, &f32)| (*a / *b - 1.0).abs() < 1e-3 || a.is_nan() && b.is_nan();
    let wrong_depths = depths.iter().zip(&expected_depths).filter(|pair| !is_right(pair)).count();
    let passed =
        200 * differing.max(wrong_depths) < depths.len() && 50 * count.abs_diff(expected_count) < expected_count;
    Ok(KernelCheck { kernels: "relief_scan, relief_lattice, relief_shade, body", passed })
}

/// Whether two results agree. Floating point differs between devices, and can move a match across the inlier threshold.
fn is_close(tested: &Odometry, expected: &Odometry) -> bool {
    let errors = |result: &Odometry| result.error.zip(result.expected_error);
    errors(tested).zip(errors(expected)).is_some_and(|(tested, expected)| {
        (tested.0 - expected.0).abs() <= expected.1 && (tested.1 - expected.1).abs() <= 0.2 * expected.1
    })
}

/// Squares of random brightness, with one patch of unknown ground.
fn gravel() -> Result<Map> {
    const SIDE: u32 = 400;
    let image = |cell: &dyn Fn(u32, u32) -> u8| {
        GreyImage::new(SIDE as usize, SIDE as usize, (0..SIDE * SIDE).map(|i| cell(i % SIDE, i / SIDE)).collect())
    };
    let brightness = image(&|x, y| (hash(x / 3, y / 3) >> 25) as u8 + (hash(y / 7, x / 7) >> 25) as u8)?;
    let mask = image(&|x, y| u8::from(x / 20 != 11 || y / 20 != 12))?;
    Ok(Map::new(brightness, 0.02)?.with_mask(mask)?)
}
