//! The stage `describe`.

use viewcast_core::{Camera, Map};
use viewcast_engine::{Engine, ViewScorer, internals::PATTERN};

use crate::{
    Case,
    fixtures::*,
    reference::{
        features::{describe, matches},
        pinhole::Pinhole,
    },
};

pub const CASES: &[Case] =
    cases![descriptors_compare_the_points_of_the_rotated_pattern, descriptors_match_across_a_rotation];

fn descriptors_compare_the_points_of_the_rotated_pattern(engine: &Engine) {
    // A lone dot's disc has no moment, so all orientations tie.
    let dots = Map::new(image([90, 70], |x, y| if x % 19 == 16 && y % 18 == 16 { 255 } else { 9 }), 0.01);
    let dots = dots.unwrap();
    let mut checked = 0;
    let (above, down) = nadir(&dots);
    for (map, camera, noise, views) in
        [(with_holes(pebbles()), camera(), 2.0, varied_views()), (dots, above, 0.0, vec![down])]
    {
        let mut scorer = ViewScorer::new(engine, &map, &camera, &settings(|s| s.noise = noise)).unwrap();
        for (view, seen) in views.iter().zip(scorer.render_noisy(&views).unwrap()) {
            for feature in described(&mut scorer, view) {
                let pixel = [feature.pixel as usize & 0xffff, feature.pixel as usize >> 16];
                assert_eq!(feature.descriptor, describe(&seen.image, pixel, &PATTERN), "{pixel:?} of {view:?}");
                checked += 1;
            }
        }
    }
    assert!(checked > 400, "only {checked} features");
}

fn descriptors_match_across_a_rotation(engine: &Engine) {
    let camera = Camera::from_field_of_view(220, 220, [1.5, 1.5]).unwrap();
    let mut scorer = scorer(engine, &pebbles(), &camera);
    for turn in [17.0, 45.0, 90.0, 152.0, 260.0] {
        let views = [view(4.0, 4.0, 0.0, 90.0), view(4.0, 4.0, turn, 90.0)];
        let [first, second] = views.map(|view| Pinhole::new(&camera, &view, HEIGHT));
        let features = views.map(|view| described(&mut scorer, &view));
        let [from, to] = features.each_ref().map(|all| all.iter().map(|it| it.descriptor).collect::<Vec<_>>());
        let is_same_point = |i: usize, j: usize| {
            let [u, v] = second.pixel(first.ground(features[0][i].position.map(f64::from)).unwrap()).unwrap();
            (u - f64::from(features[1][j].position[0])).hypot(v - f64::from(features[1][j].position[1])) < 1.5
        };
        let repeated = (0..from.len()).filter(|&i| (0..to.len()).any(|j| is_same_point(i, j))).count();
        let matched = matches(&from, &to).into_iter().filter(|&[i, j]| is_same_point(i, j)).count();
        assert!(repeated > 60 && matched * 10 > repeated * 7, "{matched} of {repeated} match across {turn} degrees");
    }
}
