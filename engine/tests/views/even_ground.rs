//! The stage `contrast`, which skips ground that can hold no corner.

use rand::RngExt;
use viewcast_core::{Camera, Map};
use viewcast_engine::{
    Engine, ViewScorer, ViewSettings,
    internals::{
        CameraPose, Scene, SimdLevel,
        cpu::{ContrastMap, ViewWorkspace},
    },
};

use crate::{Case, fixtures::*, reference::features::corners};

pub const CASES: &[Case] =
    cases![no_corner_is_lost_on_ground_that_is_mostly_even, the_faintest_corner_is_found_wherever_an_update_puts_it];
pub const CPU_CASES: &[Case] = cases![even_ground_is_not_searched];

/// A slope with a few squares on it, of any size and little more contrast than the threshold.
fn sand(side: usize, resolution: f64, random: &mut Random) -> Map {
    let mut cells: Vec<u8> = (0..side * side).map(|at| (90 + (at % side + at / side) * 30 / side) as u8).collect();
    for _ in 0..side * side / 5000 {
        let size = random.random_range(1..12);
        let by = [-40, -19, -17, 17, 19, 40][random.random_range(0..6)];
        let [left, top] = [(); 2].map(|()| random.random_range(0..=side - size));
        for at in (top..top + size).flat_map(|y| y * side + left..y * side + left + size) {
            cells[at] = cells[at].saturating_add_signed(by);
        }
    }
    Map::new(image([side, side], |x, y| cells[y * side + x]), resolution).unwrap()
}

fn no_corner_is_lost_on_ground_that_is_mostly_even(engine: &Engine) {
    let random = &mut random(9);
    let camera = Camera::from_field_of_view(400, 250, [1.4, 1.1]).unwrap();
    let mut total = 0;
    for (side, resolution) in [(301, 0.027), (803, 0.01), (2000, 0.004)] {
        let map = sand(side, resolution, random);
        let mut views = varied_views();
        views.extend((0..8).map(|turn| view(4.0, 4.0, 47.0 * f64::from(turn), 35.0)));
        let mut scorer = scorer(&with_small_store(engine), &map, &camera);
        let renderings = scorer.render(&views).unwrap();
        let expected: Vec<_> = renderings.iter().map(|it| corners(&it.image, &it.mask, 15).len() as u32).collect();
        assert_eq!(scorer.count_corners(&views, &mut ()).unwrap(), expected, "on cells of {resolution} m");
        total += expected.iter().sum::<u32>();
    }
    assert!(total > 500, "{total}");
}

fn the_faintest_corner_is_found_wherever_an_update_puts_it(engine: &Engine) {
    let with_dot =
        |dot: [usize; 2]| Map::new(image([160, 120], |x, y| 100 + 16 * u8::from([x, y] == dot)), 0.01).unwrap();
    let even = with_dot([999; 2]);
    let (camera, view) = nadir(&with_dot([0; 2]));
    let mut scorer = ViewScorer::new(&with_small_store(engine), &even, &camera, &ViewSettings::default()).unwrap();
    for dot in (0..88).map(|step| [16 + step * 127 / 87, 103 - step]) {
        for (map, count) in [(&with_dot(dot), 1), (&even, 0)] {
            scorer.update(&[cut(map, dot, [1, 1])]).unwrap();
            assert_eq!(scorer.count_corners(&[view], &mut ()).unwrap(), [count], "{dot:?}");
        }
    }
}

/// Rich ground is searched as if it were the other map, so every corner that is lost shows what was skipped.
fn even_ground_is_not_searched(engine: &Engine) {
    let level = SimdLevel::available().into_iter().find(|level| level.name == engine.simd()).unwrap().token;
    let scene = |map: &Map| Scene::new(map, &Camera::default(), &ViewSettings::default()).unwrap();
    let rich = scene(&white_noise([800, 800], 0.01));
    let count = |assumed: &Scene| {
        let mut workspace = ViewWorkspace::new(level, &rich);
        workspace.lay_out(&rich, &CameraPose::new(&rich, &view(2.0, 4.0, 20.0, 40.0)).unwrap());
        workspace.mask(&rich);
        workspace.clearance();
        workspace.contrast(&ContrastMap::new(level, assumed));
        workspace.warp_and_count(&rich)
    };
    let slope = scene(&Map::new(image([800, 800], |x, y| ((x + y) / 20) as u8), 0.01).unwrap());
    assert!(count(&rich) > 5000 && count(&slope) == 0, "{} and {}", count(&rich), count(&slope));
}
