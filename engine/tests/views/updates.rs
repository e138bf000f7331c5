//! Changing parts of the map.

use rand::RngExt;
use viewcast_core::Map;
use viewcast_engine::{Engine, EngineError, internals::Budget};

use crate::{Case, fixtures::*};

pub const CASES: &[Case] = cases![
    features_are_kept_only_where_no_change_is_in_sight,
    an_updated_scorer_is_a_new_one_on_the_changed_map,
    a_patch_off_the_grid_is_refused
];

fn an_updated_scorer_is_a_new_one_on_the_changed_map(engine: &Engine) {
    let engine = engine.with_budget(Budget { page_shift: 6, ..Budget::default() });
    let views = drive(3);
    let plain = pebbles();
    let width = pebbles().image().width();
    let height = pebbles().image().height();
    let mut updated = scorer(&engine, &white_noise([width, height], plain.resolution()), &camera());
    // Quarters that meet at odd cells and reach every edge. The second map is the first to have holes.
    let x = width / 2 - 21;
    let y = height / 2 + 7;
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
    let mut scorer = scorer(engine, &pebbles(), &camera());
    let cell = pebbles().resolution();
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

fn features_are_kept_only_where_no_change_is_in_sight(engine: &Engine) {
    let mut map = white_noise([700, 700], 0.012);
    let random = &mut random(8);
    let mut counts = [0; 2];
    let views = [varied_views(), drive(3)].concat();
    let mut updated = scorer(&with_small_store(engine), &map, &camera());
    for _ in 0..40 {
        let before = updated.render(&views).unwrap();
        updated.odometry(&views, &steps(&views), &mut ()).unwrap();
        // One dark block in a patch of the whole map, the rest of which is as it was.
        let corner = [(); 2].map(|()| random.random_range(0..44));
        let cells = image([700, 700], |x, y| if [x / 16, y / 16] == corner { 0 } else { at(map.image(), x, y) });
        map = Map::new(cells, map.resolution()).unwrap();
        updated.update(std::slice::from_ref(&map)).unwrap();
        for ((view, before), after) in views.iter().zip(before).zip(updated.render(&views).unwrap()) {
            assert!(before == after || !updated.holds_features_of(view), "{view:?} sees {corner:?}");
            counts[usize::from(updated.holds_features_of(view))] += usize::from(before == after);
        }
    }
    let [dropped, kept] = counts;
    assert!(kept > 5 * dropped, "of the views that did not change, {kept} were kept and {dropped} dropped");
    assert_eq!(Scores::of(&mut updated, &views), Scores::of(&mut scorer(engine, &map, &camera()), &views));
}
