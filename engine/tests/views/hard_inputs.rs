//! Inputs that have broken other libraries.

use viewcast_core::{Camera, Map, View, limits};
use viewcast_engine::{Engine, EngineError, ViewScorer};

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![
    a_view_straight_down_at_one_pixel_a_cell_is_the_map,
    tiny_maps_and_cameras_give_no_features,
    the_longest_maps_render_to_their_very_end,
    white_noise_is_repeatable_and_its_features_cover_the_view,
    a_georeferenced_origin_changes_no_count_by_over_one_percent,
    a_nan_or_huge_view_is_an_error_that_names_it,
    a_pair_beyond_the_views_is_an_error_that_names_it,
    a_setting_out_of_range_is_an_error_that_names_it,
];

const FAR_AWAY: [f64; 2] = [8_142_406.0, -276_455.0];

fn a_view_straight_down_at_one_pixel_a_cell_is_the_map(engine: &Engine) {
    for size in [[1, 1], [2, 1], [67, 3], [64, 64], [255, 254], [301, 257], [8192, 2], [2, 8192]] {
        for origin in [[0.0; 2], FAR_AWAY] {
            let map = white_noise(size, 0.013).with_origin(origin).unwrap();
            let (camera, view) = nadir(&map);
            let rendering = scorer(engine, &map, &camera).render(&[view]).unwrap().remove(0);
            assert_same_image(
                &rendering.mask,
                &image(size, |_, _| 255),
                &format!("the mask of {size:?} at {origin:?}"),
            );
            assert_same_image(&rendering.image, map.image(), &format!("{size:?} at {origin:?}"));
        }
    }
}

fn tiny_maps_and_cameras_give_no_features(engine: &Engine) {
    let small = |side| Camera::from_field_of_view(side, side, [1.2, 1.2]).unwrap();
    let scenes = [
        (white_noise([1, 1], 8.0), camera()),
        (white_noise([1, 1], 0.01), camera()),
        (white_noise([800, 3], 0.01), camera()),
        (white_noise([3, 800], 0.01), camera()),
        (pebbles(), small(20)),
        (pebbles(), small(32)),
        (pebbles(), small(1)),
    ];
    for (map, camera) in scenes {
        let [x, y] = map.extent().map(|side| side / 2.0);
        let views = [view(x, y, 90.0, 90.0), view(x, y, 0.0, 40.0), view(x - 1.0, y - 1.0, 45.0, 45.0)];
        let scores = Scores::of(&mut scorer(&with_small_store(engine), &map, &camera), &views);
        assert_eq!([scores.corners, scores.landmarks], [[0; 3]; 2], "{map:?} through {camera:?}");
        assert!(scores.features.iter().all(Vec::is_empty));
        assert!(scores.odometry.iter().all(|it| it.matches == 0 && it.error.is_none() && it.expected_error.is_none()));
    }
}

/// Square pages would take gigabytes for these maps of under a million cells.
fn the_longest_maps_render_to_their_very_end(engine: &Engine) {
    for size in [[limits::MAP_SIDE, 3], [3, limits::MAP_SIDE]] {
        let map = white_noise(size, 0.01);
        let end = size.map(|side| side.min(50));
        let expected = image(end, |x, y| at(map.image(), size[0] - end[0] + x, size[1] - end[1] + y));
        let corner = [(size[0] - end[0]) as f64 * 0.01, 0.0];
        let (camera, view) = nadir(&Map::new(expected.clone(), 0.01).unwrap().with_origin(corner).unwrap());
        let rendering = scorer(engine, &map, &camera).render(&[view]).unwrap().remove(0);
        assert_same_image(&rendering.image, &expected, &format!("the end of {size:?}"));
    }
}

fn white_noise_is_repeatable_and_its_features_cover_the_view(engine: &Engine) {
    let map = white_noise([640, 480], 0.01);
    let (camera, above) = nadir(&map);
    let views = [above, view(above.x + 0.2, above.y, 90.0, 90.0)];
    let [first, second] = [(); 2].map(|()| Scores::of(&mut scorer(engine, &map, &camera), &views));
    first.assert_equal(&second, "a second run");
    assert!(first.corners[0] > 20_000 && first.odometry[0].error.is_some(), "{:?} {:?}", first.corners, first.odometry);

    assert_eq!(first.features[0].len(), 500);
    let mut blocks = [0; 25];
    for [x, y] in &first.features[0] {
        blocks[(y / 96.0) as usize * 5 + (x / 128.0) as usize] += 1;
    }
    assert!(blocks.iter().all(|count| (12..=24).contains(count)), "{blocks:?}");
}

fn a_georeferenced_origin_changes_no_count_by_over_one_percent(engine: &Engine) {
    let [here, there] = [[0.0; 2], FAR_AWAY].map(|origin| {
        let moved = |it: &View| View::new(it.x + origin[0], it.y + origin[1], it.heading, it.pan, it.tilt);
        let views: Vec<_> = drive(6).iter().chain(&varied_views()).map(moved).collect();
        let scores = Scores::of(&mut scorer(engine, &pebbles().with_origin(origin).unwrap(), &camera()), &views);
        assert!(scores.odometry[..5].iter().all(|result| result.error.is_some_and(|error| error < 0.03)));
        let odometry = scores.odometry.iter().flat_map(|result| [result.matches, result.inliers]).collect();
        [scores.corners, scores.landmarks, odometry].concat()
    });
    assert!(here.iter().zip(&there).all(|(&here, &there)| 100 * here.abs_diff(there) <= here), "{here:?}\n{there:?}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T, EngineError>, words: &str, index: Option<usize>) {
    let Err(EngineError::Input(error)) = result else { panic!("{words} was not refused as bad input") };
    assert!(error.to_string().contains(words) && error.index() == index, "{error:?}");
}

fn a_nan_or_huge_view_is_an_error_that_names_it(engine: &Engine) {
    let mut scorer = scorer(engine, &pebbles(), &camera());
    for (field, name) in ["x", "y", "heading", "pan", "tilt"].into_iter().enumerate() {
        for value in [f64::NAN, f64::INFINITY, -1e300] {
            let [x, y, heading, pan, tilt] = std::array::from_fn(|i| if i == field { value } else { 1.0 });
            let views = [drive(1)[0], View::new(x, y, heading, pan, tilt)];
            let words = format!("view 1: {name} must");
            assert_refused(scorer.render(&views), &words, Some(1));
            assert_refused(scorer.render_noisy(&views), &words, Some(1));
            assert_refused(scorer.count_corners(&views, &mut ()), &words, Some(1));
            assert_refused(scorer.count_landmarks(&views, &mut ()), &words, Some(1));
            assert_refused(scorer.odometry(&views, &[[0, 1]], &mut ()), &words, Some(1));
            assert_refused(scorer.features(&views[1]), &format!("{name} must"), None);
        }
    }
    assert!(scorer.count_corners(&drive(1), &mut ()).unwrap()[0] > 0);
}

fn a_pair_beyond_the_views_is_an_error_that_names_it(engine: &Engine) {
    let mut scorer = scorer(engine, &pebbles(), &camera());
    for bad in [[0, 2], [2, 0], [usize::MAX, 1]] {
        assert_refused(scorer.odometry(&drive(2), &[[0, 1], bad], &mut ()), "pair 1", Some(1));
    }
    assert_refused(scorer.odometry(&[], &[[0, 0]], &mut ()), "pair 0", Some(0));
}

fn a_setting_out_of_range_is_an_error_that_names_it(engine: &Engine) {
    let faults = [
        ("camera_height", settings(|s| s.camera_height = 0.0)),
        ("corner_threshold", settings(|s| s.corner_threshold = 256)),
        ("noise", settings(|s| s.noise = f64::NAN)),
        ("max_features", settings(|s| s.max_features = 0)),
        ("max_features", settings(|s| s.max_features = 2049)),
        ("min_inliers", settings(|s| s.min_inliers = 3)),
        ("inlier_pixels", settings(|s| s.inlier_pixels = -1.0)),
    ];
    for (name, settings) in faults {
        assert_refused(ViewScorer::new(engine, &white_noise([2, 2], 1.0), &camera(), &settings), name, None);
    }
}
