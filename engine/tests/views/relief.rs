//! Views of ground with heights, and from whole poses, against a ray marcher.

use viewcast_core::{Camera, Heights, Map, Rig, View};
use viewcast_engine::{Engine, EngineError, ViewScorer, ViewSettings, internals::Budget};

use crate::{
    Case,
    fixtures::*,
    reference::{features::corners, pinhole::Pinhole, terrain},
};

pub const CASES: &[Case] = cases![
    depths_are_those_of_marched_rays_from_any_pose,
    a_sloping_plane_is_exact_far_below_the_datum,
    images_are_nearer_the_truth_than_one_sample_a_pixel,
    a_magnified_map_is_interpolated_up_to_its_edges_at_any_image_size,
    counts_are_those_of_brute_force_fast_on_the_whole_image,
    nothing_behind_a_cliff_shows_or_counts,
    level_heights_give_the_flat_counts,
    a_camera_upside_down_on_flat_ground_sees_the_image_turned,
    holes_in_the_heights_and_in_the_map_are_unknown,
    a_camera_under_the_ground_and_a_rover_on_a_hole_are_refused,
    the_body_hides_what_its_box_does,
    the_rover_tilts_and_carries_its_camera_off_the_axes,
    odometry_errs_by_about_what_it_expects,
    a_camera_that_only_rises_or_rolls_has_new_noise,
    every_backend_agrees_however_the_batch_is_cut,
];

/// A whole pose, with angles in degrees.
fn free([x, y, z]: [f64; 3], [yaw, tilt, roll]: [f64; 3]) -> View {
    let mut view = view(x, y, yaw, tilt);
    view.z = Some(z);
    view.roll = roll.to_radians();
    view
}

fn pinhole(view: &View) -> Pinhole {
    Pinhole::new(&camera(), view, view.z.unwrap()).rolled(view.roll)
}

/// Ordinary, rolled, straight down, past the vertical, low among the boulders, from off the map, and looking up.
fn poses() -> [View; 7] {
    [
        free([2.0, 4.0, 1.5], [10.0, 30.0, 0.0]),
        free([6.0, 2.0, 2.0], [120.0, 40.0, 70.0]),
        free([4.6, 4.5, 3.0], [33.0, 90.0, 0.0]),
        free([3.0, 5.0, 2.5], [-100.0, 115.0, 170.0]),
        free([3.6, 4.4, 0.45], [5.0, 5.0, -10.0]),
        free([-2.0, 3.0, 3.0], [15.0, 25.0, 0.0]),
        free([4.1, 4.6, 0.4], [0.0, -25.0, 0.0]),
    ]
}

fn some_pixels(step: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..camera().height()).step_by(step).flat_map(move |y| (0..camera().width()).step_by(step).map(move |x| [x, y]))
}

fn depths_are_those_of_marched_rays_from_any_pose(engine: &Engine) {
    let map = draped(pebbles(), hills);
    let depths = scorer(engine, &map, &camera()).depths(&poses()).unwrap();
    for (view, depths) in poses().iter().zip(depths) {
        let pairs: Vec<_> = some_pixels(5)
            .map(|[x, y]| {
                let truth = terrain::hit(map.heights().unwrap(), &pinhole(view), [x as f64, y as f64]);
                (f64::from(depths[y * camera().width() + x]), truth.map(|(_, depth)| depth))
            })
            .collect();
        let is_wrong = |(ours, truth): &&(f64, Option<f64>)| {
            !truth.map_or(ours.is_nan(), |truth| (ours - truth).abs() < 0.01 + 0.01 * truth)
        };
        // An edge is a pixel or two wide, and this camera has few pixels.
        let wrong = pairs.iter().filter(is_wrong).count() as f64 / pairs.len() as f64;
        assert!(wrong < 0.05, "{wrong} of {view:?}");
        assert!(
            pairs.iter().filter(|(_, truth)| truth.is_some()).count() > pairs.len() / 10,
            "{view:?} sees no ground"
        );
    }
}

fn a_sloping_plane_is_exact_far_below_the_datum(engine: &Engine) {
    let map = draped(pebbles(), |x, y| -4500.0 + 0.2 * x - 0.1 * y);
    let view = free([4.0, 4.0, -4498.6], [50.0, 75.0, 35.0]);
    let depths = scorer(engine, &map, &camera()).depths(&[view]).unwrap().remove(0);
    for [x, y] in some_pixels(3) {
        let ray = pinhole(&view).ray([x as f64, y as f64]);
        let truth = 1.0 / (0.2 * ray.x - 0.1 * ray.y - ray.z);
        let ours = f64::from(depths[y * camera().width() + x]);
        assert!((ours / truth - 1.0).abs() < 1e-4, "{ours} for {truth} at {x}, {y}");
    }
}

fn images_are_nearer_the_truth_than_one_sample_a_pixel(engine: &Engine) {
    let map = draped(pebbles(), |x, y| 0.15 * (1.1 * x).sin() * (0.9 * y).cos());
    let views = &poses()[..2];
    for (view, rendering) in views.iter().zip(scorer(engine, &map, &camera()).render(views).unwrap()) {
        let mut squares = [0.0; 2];
        for [x, y] in some_pixels(11).filter(|&[x, y]| at(&rendering.mask, x, y) != 0) {
            let pixel = [x as f64, y as f64];
            let Some(truth) = terrain::brightness(&map, &pinhole(view), pixel) else { continue };
            let plain = terrain::blended(&map, terrain::hit(map.heights().unwrap(), &pinhole(view), pixel).unwrap().0);
            squares[0] += (f64::from(at(&rendering.image, x, y)) - truth).powi(2);
            squares[1] += (plain - truth).powi(2);
        }
        assert!(squares[0] < 0.7 * squares[1], "{squares:?} of {view:?}");
    }
}

/// Wider than the CPU's chunk of blocks and higher than the GPU's tile, and a whole number of blocks in neither way.
const ODD_SIZE: [usize; 2] = [283, 75];

fn a_magnified_map_is_interpolated_up_to_its_edges_at_any_image_size(engine: &Engine) {
    // The map is wide enough for its rows to be padded.
    let map = draped(white_noise([520, 200], 0.01), |_, _| 0.0);
    let camera = Camera::new(ODD_SIZE[0], ODD_SIZE[1], [400.0; 2], [141.0, 37.0]).unwrap();
    // A pixel is a quarter of a cell wide from 1 m, and 0.9 of one from 3.6 m.
    let places = [[2.6, 0.5, 1.0], [0.1, 1.95, 1.0], [5.1, 0.05, 1.0], [3.7, 1.0, 3.6]];
    let views = places.map(|place| free(place, [70.0, 90.0, 0.0]));

    for (view, rendering) in views.iter().zip(scorer(engine, &map, &camera).render(&views).unwrap()) {
        let pinhole = Pinhole::new(&camera, view, view.z.unwrap());
        for [x, y] in pixels(&rendering.mask) {
            let [east, north] = pinhole.ground([x as f64, y as f64]).unwrap();
            let inset = east.min(5.2 - east).min(north).min(2.0 - north);
            if at(&rendering.mask, x, y) == 0 {
                // A block and the gap between two bearings together span 7 pixels.
                assert!(inset < 7.0 * pinhole.centre.z / 400.0, "{x}, {y} of {view:?} is unknown");
                continue;
            }

            // Weights have 7 bits, and neighbouring cells differ by up to 255.
            let truth = terrain::blended(&map, [east, north, 0.0].into());
            let ours = f64::from(at(&rendering.image, x, y));
            assert!(inset > 0.0 && (ours - truth).abs() < 4.0, "{ours} for {truth} at {x}, {y} of {view:?}");
        }
    }
}

fn counts_are_those_of_brute_force_fast_on_the_whole_image(engine: &Engine) {
    let camera = Camera::from_field_of_view(ODD_SIZE[0], ODD_SIZE[1], [1.5, 0.5]).unwrap();
    let views = [&poses()[..], &[free([2.0, 3.0, 1.2], [30.0, 14.0, 8.0])]].concat();
    for map in [pebbles(), with_holes(pebbles())] {
        let mut scorer = scorer(engine, &draped(map, hills), &camera);
        // Counting leaves out pixels that cannot matter. It goes first, so that it finds none already drawn.
        let counts = scorer.count_corners(&views, &mut ()).unwrap();
        let threshold = ViewSettings::default().corner_threshold;
        let renderings = scorer.render(&views).unwrap();
        let expected: Vec<_> =
            renderings.iter().map(|it| corners(&it.image, &it.mask, threshold).len() as u32).collect();
        assert!(expected.iter().sum::<u32>() > 300, "{expected:?}");
        assert_eq!(counts, expected);
    }
}

fn nothing_behind_a_cliff_shows_or_counts(engine: &Engine) {
    // Only the ground at the foot of the cliff, from 4.2 to 5.5 m, has texture.
    let textured = pebbles();
    let cell = |x: usize, y: usize| if (263..344).contains(&x) { at(textured.image(), x, y) } else { 0 };
    let map = Map::new(image([500, 500], cell), textured.resolution()).unwrap();
    let cliff = draped(map.clone(), |x, _| if x < 4.0 { 0.0 } else { -2.0 });
    let views = [view(2.0, 4.0, 0.0, 30.0)];

    let mut hidden = scorer(engine, &cliff, &camera());
    let rendering = hidden.render(&views).unwrap().remove(0);
    assert!(rendering.image.pixels().iter().all(|&grey| grey == 0) && rendering.mask.pixels().contains(&255));
    assert_eq!(hidden.count_landmarks(&views, &mut ()).unwrap(), [0]);
    assert!(scorer(engine, &draped(map, |_, _| 0.0), &camera()).count_landmarks(&views, &mut ()).unwrap()[0] > 50);
}

fn level_heights_give_the_flat_counts(engine: &Engine) {
    let views = [view(1.5, 4.0, 0.0, 45.0), view(3.0, 2.0, 65.0, 33.0), view(6.5, 6.0, 200.0, 60.0)];
    let [flat, level] = [pebbles(), draped(pebbles(), |_, _| 123.4)].map(|map| {
        let mut scorer = scorer(engine, &map, &Camera::default());
        [scorer.count_corners(&views, &mut ()).unwrap(), scorer.count_landmarks(&views, &mut ()).unwrap()].concat()
    });
    for (&flat, &level) in flat.iter().zip(&level) {
        assert!(flat > 500 && 50 * flat.abs_diff(level) <= flat, "{level} for {flat}");
    }
}

fn a_camera_upside_down_on_flat_ground_sees_the_image_turned(engine: &Engine) {
    let camera = Camera::from_field_of_view(160, 120, [1.0, 0.8]).unwrap();
    let views = [0.0, 180.0].map(|roll| free([3.0, 4.0, 2.0], [20.0, 70.0, roll]));
    let renderings = scorer(engine, &pebbles(), &camera).render(&views).unwrap();
    let turned = renderings[1].image.pixels().iter().rev();
    let difference: usize =
        renderings[0].image.pixels().iter().zip(turned).map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
    assert!(difference < 160 * 120, "{difference}");
    assert!(!renderings[1].mask.pixels().contains(&0));
}

fn holes_in_the_heights_and_in_the_map_are_unknown(engine: &Engine) {
    let is_in_pit = |x: f64, y: f64| (x - 4.5).hypot(y - 4.0) < 0.4;
    let map = draped(with_holes(pebbles()), |x, y| if is_in_pit(x, y) { f64::NAN } else { 0.0 });
    let view = free([3.0, 4.0, 1.6], [0.0, 55.0, 0.0]);
    let mut rough = scorer(engine, &map, &camera());
    let mask = rough.render(&[view]).unwrap().remove(0).mask;
    let depths = rough.depths(&[view]).unwrap().remove(0);
    let flat = scorer(engine, &with_holes(pebbles()), &camera()).render(&[view]).unwrap().remove(0).mask;

    let mut differing = 0;
    for [x, y] in pixels(&mask) {
        let [east, north] = pinhole(&view).ground([x as f64, y as f64]).unwrap();
        assert_eq!(at(&mask, x, y) == 0, depths[y * mask.width() + x].is_nan());
        assert!(!is_in_pit(east, north) || at(&mask, x, y) == 0);
        differing += usize::from((east - 4.5).hypot(north - 4.0) > 0.55 && at(&mask, x, y) != at(&flat, x, y));
    }
    let unknown = flat.pixels().iter().filter(|&&known| known == 0).count();
    assert!(unknown > 300 && differing < unknown / 10, "{differing} of {unknown}");
}

fn a_camera_under_the_ground_and_a_rover_on_a_hole_are_refused(engine: &Engine) {
    let map = draped(pebbles(), |x, _| if x > 6.0 { f64::NAN } else { 2.0 });
    let mut scorer = scorer(engine, &map, &camera());
    let refused = [
        (free([3.0, 4.0, 1.9], [0.0; 3]), "under the ground"),
        (view(5.8, 4.0, 20.0, 40.0), "over a hole"),
        (view(-0.5, 4.0, 0.0, 40.0), "is off the elevation model"),
    ];
    for (bad, words) in refused {
        let Err(EngineError::Input(error)) = scorer.drift(&[view(3.0, 4.0, 0.0, 40.0), bad], &mut ()) else {
            panic!("{words}")
        };
        assert!(error.to_string().contains(words) && error.index() == Some(1), "{error}");
    }

    let one_post = pebbles().with_heights(Heights::new([1, 1], [7.0], [8.0; 2], [0.0; 2]).unwrap()).unwrap();
    let depths = crate::fixtures::scorer(engine, &one_post, &camera()).depths(&[view(4.0, 4.0, 0.0, 90.0)]).unwrap();
    assert!(depths[0].iter().all(|depth| (depth - 1.4).abs() < 1e-4));
}

fn the_body_hides_what_its_box_does(engine: &Engine) {
    let rig = Rig::default();
    let views = [[0.0, 70.0], [100.0, 50.0], [180.0, 60.0]]
        .map(|[pan, tilt]: [f64; 2]| View::new(4.0, 4.0, 0.0, pan.to_radians(), tilt.to_radians()));
    for map in [pebbles(), draped(pebbles(), |_, _| 0.0)] {
        let plain = scorer(engine, &map, &camera()).render(&views).unwrap();
        let masked = ViewScorer::new(engine, &map, &camera(), &settings(|it| it.mask_body = true))
            .unwrap()
            .render(&views)
            .unwrap();
        for ((view, plain), masked) in views.iter().zip(plain).zip(masked) {
            let camera = Pinhole::new(&camera(), view, HEIGHT);
            let mut hidden = 0;
            for [x, y] in pixels(&plain.mask).filter(|&[x, y]| at(&plain.mask, x, y) != 0) {
                let [east, north] = camera.ground([x as f64, y as f64]).unwrap();
                let is_hidden = rig.hides([0.0, 0.0, HEIGHT], [east - 4.0, north - 4.0, 0.0], 0.0);
                assert_eq!(at(&masked.mask, x, y) == 0, is_hidden, "{x}, {y} of {view:?}");
                hidden += usize::from(is_hidden);
            }
            assert!(hidden > 300, "{hidden} of {view:?}");
        }
    }
}

fn the_rover_tilts_and_carries_its_camera_off_the_axes(engine: &Engine) {
    // The ground rises by 3 in 4 to the east, so up is (-0.6, 0, 0.8). The mast looks left, which is north.
    let map = draped(pebbles(), |x, _| 0.75 * x);
    let settings = settings(|it| it.camera_offset = [0.1, 0.2, 0.3]);
    let scorer = ViewScorer::new(engine, &map, &camera(), &settings).unwrap();
    let camera = scorer.camera_pose(&View::new(4.0, 4.0, 0.0, 90f64.to_radians(), 0.0)).unwrap();
    let centre = [4.0 - 0.6 * 1.7 - 0.8 * 0.2, 4.1, 3.0 + 0.8 * 1.7 - 0.6 * 0.2];
    let expected = [centre, [centre[0] + 0.8, centre[1] + 1.0, centre[2] + 0.6]];
    let found = [[0.0; 3], [1.0, 0.0, 1.0]].map(|point| camera.apply(point));
    assert!(found.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-5), "{found:?}");
}

fn odometry_errs_by_about_what_it_expects(engine: &Engine) {
    let views = drive(14);
    let results =
        scorer(engine, &draped(pebbles(), hills), &camera()).odometry(&views, &steps(&views), &mut ()).unwrap();
    let real: f64 = results.iter().map(|it| it.error.unwrap().powi(2)).sum();
    let expected: f64 = results.iter().map(|it| it.expected_error.unwrap().powi(2)).sum();
    assert!((0.6..1.7).contains(&(real / expected).sqrt()) && real < 13.0 * 0.02f64.powi(2), "{real} for {expected}");
}

fn a_camera_that_only_rises_or_rolls_has_new_noise(engine: &Engine) {
    let blank = Map::new(image([100, 100], |_, _| 128), 0.1).unwrap();
    let views = [(1.4, 0.0), (1.41, 0.0), (1.4, 5.0)].map(|(z, roll)| free([5.0, 5.0, z], [0.0, 90.0, roll]));
    let renderings = scorer(engine, &blank, &camera()).render_noisy(&views).unwrap();
    assert!(renderings[0].image != renderings[1].image && renderings[0].image != renderings[2].image);
}

/// Every SIMD level gives the same bits. A GPU rounds otherwise, which moves a few samples by a 128th of a cell, or
/// across a change of filter.
fn every_backend_agrees_however_the_batch_is_cut(engine: &Engine) {
    // Cells of 0.1 m are coarse for this camera, so drift adds detail.
    let coarse = Map::new(cut(&pebbles(), [0, 420], [80, 80]).image().clone(), 0.1).unwrap();
    for map in [draped(with_holes(pebbles()), hills), draped(coarse, hills)] {
        let views = [&poses()[..4], &drive(5)].concat();
        let all = |engine: &Engine| {
            let mut scorer = scorer(engine, &map, &camera());
            (Scores::of(&mut scorer, &views), scorer.drift(&views[4..], &mut ()).unwrap().expected())
        };
        let (expected, expected_drift) = all(&portable());
        let (ours, drift) =
            all(&engine.with_budget(Budget { workgroups: 2, keyframe_bytes: 200_000, ..Budget::default() }));
        if engine.adapter().is_none() {
            ours.assert_equal(&expected, "on relief");
            assert_eq!(drift, expected_drift);
        }

        for (ours, expected) in ours.renderings.iter().zip(&expected.renderings) {
            let pixels = ours.image.pixels().iter().zip(expected.image.pixels());
            let differing = pixels.filter(|(a, b)| a.abs_diff(**b) > 1).count();
            assert!(200 * differing < ours.image.pixels().len(), "{differing} pixels differ by over 1");
        }
        for (&ours, &expected) in
            ours.corners.iter().zip(&expected.corners).chain(ours.landmarks.iter().zip(&expected.landmarks))
        {
            assert!(ours.abs_diff(expected) <= 2 + expected / 100, "{ours} for {expected}");
        }
        assert!((drift / expected_drift - 1.0).abs() < 0.05, "{drift} for {expected_drift}");
    }
}
