//! The stages `warp` and `rows`, and the mask of known ground that they make.

use viewcast_core::{Camera, Map};
use viewcast_engine::Engine;

use crate::{
    Case,
    fixtures::*,
    reference::{
        images::{Mipmaps, supersampled},
        pinhole::{Pinhole, inset_on},
    },
};

pub const CASES: &[Case] = cases![
    the_near_field_is_the_supersampled_homography,
    the_far_field_is_in_place_on_every_mip_level,
    a_fine_map_aliases_less_than_with_one_bilinear_tap,
    images_and_masks_are_exactly_the_taps_of_the_rows,
    the_mask_hides_the_sky_the_outside_and_holes_and_little_else,
    no_pixel_depends_on_the_values_of_unknown_ground,
];

/// For pixels with a footprint of up to `longest` cells and well inside the map: the engine's error, and one tap's.
fn errors(engine: &Engine, map: &Map, longest: f64, samples: u32) -> Vec<[f64; 2]> {
    let camera = camera();
    let views = varied_views();
    let mut errors = Vec::new();
    for (view, rendering) in views.iter().zip(scorer(engine, map, &camera).render(&views).unwrap()) {
        let eye = Pinhole::new(&camera, view, HEIGHT);
        for [x, y] in pixels(&rendering.image).step_by(5) {
            let pixel = [x as f64, y as f64];
            if eye.footprint(map, pixel)[1] <= longest && inset_on(map, eye.cell(map, pixel).unwrap()) > 3.0 * longest {
                let ours = at(&rendering.image, x, y);
                let truth = supersampled(map, &eye, pixel, samples);
                errors.push([f64::from(ours) - truth, supersampled(map, &eye, pixel, 1) - truth]);
            }
        }
    }
    assert!(errors.len() > 10_000, "only {} pixels were compared", errors.len());
    errors
}

fn root_mean_square(errors: &[[f64; 2]], which: usize) -> f64 {
    (errors.iter().map(|error| error[which].powi(2)).sum::<f64>() / errors.len() as f64).sqrt()
}

fn worst(errors: &[[f64; 2]]) -> f64 {
    errors.iter().map(|error| error[0].abs()).fold(0.0, f64::max)
}

fn the_near_field_is_the_supersampled_homography(engine: &Engine) {
    // Slopes reach 6 grey levels a cell, so a quarter of a cell's shift would show.
    let wave = |x: usize, y: usize| 128.0 + 60.0 * (x as f64 / 10.0).sin() + 60.0 * (y as f64 / 11.0).cos();
    let map = Map::new(image([333, 317], |x, y| wave(x, y).round() as u8), 0.025).unwrap();
    let errors = errors(engine, &map, 2.0, 3);
    assert!(worst(&errors) < 2.5, "{}", worst(&errors));
    assert!(root_mean_square(&errors, 0) < 0.6, "{}", root_mean_square(&errors, 0));
}

/// Any symmetric filter leaves a ramp alone, so this holds whichever level is chosen.
fn the_far_field_is_in_place_on_every_mip_level(engine: &Engine) {
    for axis in 0..2 {
        let map = Map::new(image([255, 251], |x, y| [x, y][axis] as u8), 0.032).unwrap();
        let errors = errors(engine, &map, 12.0, 3);
        assert!(worst(&errors) < 1.5, "axis {axis}: {}", worst(&errors));
    }
}

fn a_fine_map_aliases_less_than_with_one_bilinear_tap(engine: &Engine) {
    let errors = errors(engine, &white_noise([1300, 1300], 0.006), 10.0, 12);
    let [ours, one_tap] = [0, 1].map(|which| root_mean_square(&errors, which));
    assert!(ours < 0.8 * one_tap, "{ours} against {one_tap}");
}

fn images_and_masks_are_exactly_the_taps_of_the_rows(engine: &Engine) {
    let camera = camera();
    let views = varied_views();
    for map in [white_noise([301, 277], 0.027), with_holes(white_noise([777, 811], 0.01))] {
        let mut scorer = scorer(engine, &map, &camera);
        let mipmaps = Mipmaps::new(&map);
        for (view, rendering) in views.iter().zip(scorer.render(&views).unwrap()) {
            let (image, mask) = mipmaps.render(&rows_of(&mut scorer, view), camera.width());
            assert_same_image(&rendering.mask, &mask, &format!("the mask of {view:?}"));
            assert_same_image(&rendering.image, &image, &format!("the image of {view:?}"));
        }
    }
}

/// Whether a pixel must show known ground, or must not. It may do either near an edge.
fn must_be_known(map: &Map, eye: &Pinhole, pixel: [f64; 2]) -> Option<bool> {
    let Some(cell) = eye.cell(map, pixel).filter(|&cell| inset_on(map, cell) > -0.5) else { return Some(false) };
    let reach = 1.5 + 3.0 * eye.footprint(map, pixel)[1];
    if reach > 12.0 || inset_on(map, cell) < reach {
        return None;
    }
    let [columns, rows] =
        cell.map(|position| (position - reach).round() as usize..=(position + reach).round() as usize);
    let mask = map.mask().unwrap();
    if at(mask, cell[0].round() as usize, cell[1].round() as usize) == 0 {
        return Some(false);
    }
    rows.into_iter().all(|y| columns.clone().all(|x| at(mask, x, y) != 0)).then_some(true)
}

fn the_mask_hides_the_sky_the_outside_and_holes_and_little_else(engine: &Engine) {
    let known = image([300, 290], |x, y| u8::from(x % 50 < 38 || y % 60 < 45));
    let map = Map::new(image([300, 290], |_, _| 200), 0.027).unwrap().with_mask(known).unwrap();
    let camera = camera();
    let mut views = varied_views();
    let mut checked = [0; 2];
    views.extend([view(4.0, 4.0, 0.0, -90.0), view(-3.0, 4.0, 180.0, 40.0)]);
    for (view, rendering) in views.iter().zip(scorer(engine, &map, &camera).render(&views).unwrap()) {
        let eye = Pinhole::new(&camera, view, HEIGHT);
        for [x, y] in pixels(&rendering.mask) {
            if let Some(is_known) = must_be_known(&map, &eye, [x as f64, y as f64]) {
                let expected = if is_known { [200, 255] } else { [0, 0] };
                assert_eq!([at(&rendering.image, x, y), at(&rendering.mask, x, y)], expected, "({x}, {y}) of {view:?}");
                checked[usize::from(is_known)] += 1;
            }
        }
    }
    assert!(checked.iter().all(|&count| count > 50_000), "{checked:?}");
}

fn no_pixel_depends_on_the_values_of_unknown_ground(engine: &Engine) {
    let map = with_holes(pebbles());
    let camera = Camera::from_field_of_view(97, 75, [1.4, 1.1]).unwrap();
    let cells = map.image();
    let mask = map.mask().unwrap();
    let [dark, bright] = [0, 255].map(|fill| {
        let filled =
            image([cells.width(), cells.height()], |x, y| if at(mask, x, y) == 0 { fill } else { at(cells, x, y) });
        let map = Map::new(filled, map.resolution()).unwrap().with_mask(mask.clone()).unwrap();
        scorer(engine, &map, &camera).render(&varied_views()).unwrap()
    });
    assert!(dark[2].mask.pixels().contains(&0) && dark[2].mask.pixels().contains(&255));
    for (dark, bright) in dark.iter().zip(&bright) {
        assert_same_image(&dark.image, &bright.image, "dark holes against bright ones");
    }
}
