//! The stages `clearance`, `fast` and `select`.

use rand::RngExt;
use viewcast_core::{Camera, Map, View};
use viewcast_engine::{Engine, ViewScorer, ViewSettings};

use crate::{
    Case,
    fixtures::*,
    reference::features::{Corner, corners, position, select},
};

pub const CASES: &[Case] = cases![
    counts_are_those_of_brute_force_fast,
    a_corner_must_beat_the_threshold_and_all_eight_neighbours,
    corners_keep_16_pixels_from_the_border_and_from_unknown_ground,
    features_are_the_best_corners_of_each_cell_in_turn,
    ties_in_strength_go_to_the_earlier_cell_and_pixel,
    no_corner_is_lost_where_nearly_every_pixel_is_a_candidate,
];

fn counts_are_those_of_brute_force_fast(engine: &Engine) {
    let views = varied_views();
    let noise = white_noise([400, 400], 0.02);
    for (map, threshold) in [(with_holes(pebbles()), 15), (pebbles(), 1), (noise, 70)] {
        let mut scorer =
            ViewScorer::new(engine, &map, &camera(), &settings(|s| s.corner_threshold = threshold)).unwrap();
        let renderings = scorer.render(&views).unwrap();
        let expected: Vec<_> =
            renderings.iter().map(|it| corners(&it.image, &it.mask, threshold).len() as u32).collect();
        assert!(expected.iter().sum::<u32>() > 300, "{expected:?}");
        assert_eq!(scorer.count_corners(&views, &mut ()).unwrap(), expected, "at a threshold of {threshold}");
    }
}

/// The corners of 128 x 70 cells of `ground` with `dots` and `holes`, seen from above.
fn dots_found(
    engine: &Engine,
    threshold: u32,
    ground: u8,
    dots: &[([usize; 2], u8)],
    holes: &[[usize; 2]],
) -> Vec<[f64; 2]> {
    let cells = image([128, 70], |x, y| dots.iter().find(|dot| dot.0 == [x, y]).map_or(ground, |dot| dot.1));
    let mask = image([128, 70], |x, y| u8::from(!holes.contains(&[x, y])));
    let map = Map::new(cells, 0.01).unwrap().with_mask(mask).unwrap();
    let (camera, view) = nadir(&map);
    let settings = settings(|s| {
        s.corner_threshold = threshold;
        s.feature_threshold = threshold;
        s.noise = 0.0;
    });
    let mut scorer = ViewScorer::new(&with_small_store(engine), &map, &camera, &settings).unwrap();
    let mut found = scorer.features(&view).unwrap();
    assert_eq!(scorer.count_corners(&[view], &mut ()).unwrap(), [found.len() as u32]);
    found.sort_by(|a, b| a.partial_cmp(b).unwrap());
    found
}

fn a_corner_must_beat_the_threshold_and_all_eight_neighbours(engine: &Engine) {
    let dots = [([20, 20], 115), ([40, 20], 116), ([60, 20], 85), ([80, 20], 84)];
    assert_eq!(dots_found(engine, 15, 100, &dots, &[]), [[40.0, 20.0], [80.0, 20.0]]);
    assert_eq!(dots_found(engine, 254, 0, &[([20, 20], 254), ([40, 20], 255)], &[]), [[40.0, 20.0]]);
    assert_eq!(dots_found(engine, 254, 255, &[([20, 20], 1), ([40, 20], 0)], &[]), [[40.0, 20.0]]);
    // These neighbours lie either side of the seams between vectors and between cells.
    let equals = [([31, 31], 200), ([32, 32], 200), ([63, 20], 200), ([64, 20], 200)];
    let unequals = [([95, 40], 200), ([96, 40], 190)];
    assert_eq!(dots_found(engine, 15, 100, &[&equals[..], &unequals].concat(), &[]), [[95.5, 40.0]]);
}

fn corners_keep_16_pixels_from_the_border_and_from_unknown_ground(engine: &Engine) {
    let found = |dots: &[[usize; 2]], holes| {
        dots_found(engine, 15, 100, &dots.iter().map(|&dot| (dot, 200)).collect::<Vec<_>>(), holes)
    };
    assert_eq!(found(&[[16, 30], [40, 16], [60, 53], [111, 30]], &[]).len(), 4);
    assert_eq!(found(&[[15, 30], [40, 15], [60, 54], [112, 30]], &[]).len(), 0);
    assert_eq!(found(&[[47, 35], [81, 35], [64, 18], [64, 52]], &[[64, 35]]).len(), 4);
    assert_eq!(found(&[[48, 35], [80, 35], [64, 19], [64, 51]], &[[64, 35]]).len(), 0);
}

/// Returns how many features there are.
fn check_selection(engine: &Engine, map: &Map, camera: &Camera, settings: &ViewSettings, views: &[View]) -> usize {
    let mut scorer = ViewScorer::new(&with_small_store(engine), map, camera, settings).unwrap();
    let mut total = 0;
    for (view, seen) in views.iter().zip(scorer.render_noisy(views).unwrap()) {
        let expected = select(&corners(&seen.image, &seen.mask, settings.feature_threshold), settings.max_features);
        let features = described(&mut scorer, view);
        assert_eq!(features.len(), expected.len(), "{view:?}");
        for (feature, corner) in features.iter().zip(&expected) {
            let pixel = [feature.pixel as usize & 0xffff, feature.pixel as usize >> 16];
            assert_eq!(Corner { pixel, strength: feature.strength as i32 }, *corner, "{view:?}");
            assert_eq!(feature.position, position(&seen.image, pixel, settings.feature_threshold), "{corner:?}");
        }
        total += features.len();
    }
    total
}

fn features_are_the_best_corners_of_each_cell_in_turn(engine: &Engine) {
    for most in [15, 70, 500] {
        let settings = settings(|s| s.max_features = most);
        assert!(check_selection(engine, &with_holes(pebbles()), &camera(), &settings, &varied_views()) > 60);
    }
}

fn ties_in_strength_go_to_the_earlier_cell_and_pixel(engine: &Engine) {
    // Three strengths in all, on enough cells that each thread of a workgroup takes several.
    let mut random = random(3);
    let cells = image([610, 530], |x, y| if x % 5 == 0 && y % 5 == 0 { 60 * random.random_range(0..4) } else { 0 });
    let map = Map::new(cells, 0.01).unwrap();
    let (camera, view) = nadir(&map);
    for most in [101, 2048] {
        let settings = settings(|s| {
            s.max_features = most;
            s.noise = 0.0;
        });
        assert_eq!(check_selection(engine, &map, &camera, &settings, &[view]), most as usize);
    }
}

fn no_corner_is_lost_where_nearly_every_pixel_is_a_candidate(engine: &Engine) {
    let settings = settings(|s| {
        s.corner_threshold = 1;
        s.feature_threshold = 1;
        s.max_features = 2048;
    });
    // Each width ends one pixel into a cell. On the ramp, most pixels are candidates for both kinds of arc.
    let mut random = random(4);
    let ramp = image([97, 131], |x, y| (9 * (x % 19) + 4 * (y % 17)) as u8 + random.random_range(0..20));
    for map in [white_noise([129, 113], 0.01), white_noise([33, 33], 0.01), Map::new(ramp, 0.01).unwrap()] {
        let (camera, view) = nadir(&map);
        let mut scorer = ViewScorer::new(&with_small_store(engine), &map, &camera, &settings).unwrap();
        let seen = scorer.render(&[view]).unwrap().remove(0);
        assert_eq!(scorer.count_corners(&[view], &mut ()).unwrap(), [corners(&seen.image, &seen.mask, 1).len() as u32]);
        assert!(check_selection(engine, &map, &camera, &settings, &[view]) > 100 || camera.width() == 33);
    }
}
