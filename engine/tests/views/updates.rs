//! Changing parts of the map.

use viewcast_core::Map;
use viewcast_engine::{Engine, EngineError, internals::Budget};

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![an_updated_scorer_is_a_new_one_on_the_changed_map, a_patch_off_the_grid_is_refused];
pub const GPU_CASES: &[Case] = cases![only_what_changed_is_uploaded];

/// A part of `map`, from its column and row.
fn cut(map: &Map, [left, top]: [usize; 2], size: [usize; 2]) -> Map {
    let part = |whole| image(size, |x, y| at(whole, left + x, top + y));
    let origin = [left, map.image().height() - top - size[1]].map(|cells| cells as f64 * map.resolution());
    let patch = Map::new(part(map.image()), map.resolution()).unwrap().with_origin(origin).unwrap();
    map.mask().map_or(patch.clone(), |mask| patch.with_mask(part(mask)).unwrap())
}

fn an_updated_scorer_is_a_new_one_on_the_changed_map(engine: &Engine) {
    let (engine, views) = (engine.with_budget(Budget { page_shift: 6, ..Budget::default() }), drive(3));
    let (plain, [width, height]) = (pebbles(), [pebbles().image().width(), pebbles().image().height()]);
    let mut updated = scorer(&engine, &white_noise([width, height], plain.resolution()), &camera());
    // Quarters that meet at odd cells and reach every edge. The second map is the first to have holes.
    let [x, y] = [width / 2 - 21, height / 2 + 7];
    let quarters =
        [([0, 0], [x, y]), ([x, 0], [width - x, y]), ([0, y], [x, height - y]), ([x, y], [width - x, height - y])];
    for map in [plain.clone(), with_holes(plain.clone()), plain] {
        for (corner, size) in quarters {
            Scores::of(&mut updated, &views[..2]);
            updated.update(&[cut(&map, corner, size)]).unwrap();
        }
        let views = [views.clone(), varied_views()].concat();
        assert_eq!(Scores::of(&mut updated, &views), Scores::of(&mut scorer(&engine, &map, &camera()), &views));
    }
}

fn a_patch_off_the_grid_is_refused(engine: &Engine) {
    let (mut scorer, cell) = (scorer(engine, &pebbles(), &camera()), pebbles().resolution());
    let patch = |resolution: f64, origin| white_noise([8, 8], resolution).with_origin(origin).unwrap();
    for patch in [
        patch(2.0 * cell, [0.0; 2]),
        patch(cell, [cell / 2.0, 0.0]),
        patch(cell, [-cell, 0.0]),
        patch(cell, [0.0, 1e6]),
    ] {
        assert!(matches!(scorer.update(&[patch]), Err(EngineError::Input(_))));
    }
}

fn only_what_changed_is_uploaded(engine: &Engine) {
    let (engine, map) = (engine.on(engine.adapter().unwrap()).unwrap(), white_noise([1024, 1024], 0.01));
    let mut scorer = scorer(&engine, &map, &camera());
    let whole = engine.traffic().uploaded;
    scorer.update(&[cut(&map, [200, 200], [128, 128])]).unwrap();
    let bytes = engine.traffic().uploaded - whole;
    assert!(whole > 2 << 20 && (2 * 128 * 128..3 * 128 * 128).contains(&bytes), "{bytes} after {whole}");
}
