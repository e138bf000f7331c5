//! The map that a drive builds from its frames, checked against the true ground.

use viewcast::{
    GreyImage, Pose, Transform, View,
    belief::{Belief, BeliefFileError},
};

use crate::fixtures::*;

fn view(Pose { x, y, heading }: Pose, pan: f64) -> View {
    View::new(x, y, heading, pan.to_radians(), 40f64.to_radians())
}

fn plain(grey: impl Fn(usize, usize) -> u8) -> GreyImage {
    GreyImage::new(320, 240, (0..320 * 240).map(|at| grey(at % 320, at / 320)).collect()).unwrap()
}

/// Three views of the flat ground from `real`, which the rover takes to be `believed`.
fn surveyed(real: Pose, believed: Pose) -> Belief {
    let mut belief = belief();
    for pan in [0.0, -45.0, 45.0] {
        belief.fuse(&frame(&FLAT, real, degrees(pan, 40.0)).left, &rig(), &view(believed, pan)).unwrap();
    }
    belief
}

fn true_grey([x, y]: [f64; 2]) -> f64 {
    let image = PICTURE.image();
    image.pixels()[(image.height() - 1 - (y / 0.02) as usize) * image.width() + (x / 0.02) as usize].into()
}

#[test]
fn the_map_is_the_ground_and_leaves_out_the_body() {
    let belief = surveyed(START, START);
    let near = (0..60 * 120).map(|i| [5.81 + 0.02 * f64::from(i % 60), 9.81 + 0.02 * f64::from(i / 60)]);
    let ratios: Vec<f64> = near.map(|place| belief.at(place).unwrap()[0] / true_grey(place)).collect();
    let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
    assert!(ratios.iter().map(|ratio| (ratio / mean - 1.0).abs()).sum::<f64>() / (ratios.len() as f64) < 0.03);
    assert!(belief.at([5.44, 11.4]).is_none() && belief.at([5.56, 11.4]).is_some());
    assert!(belief.at([11.9, 11.0]).is_some() && belief.at([12.1, 11.0]).is_none() && belief.at([4.0, 11.0]).is_none());
}

#[test]
fn a_cell_follows_the_papers_kalman_update() {
    let mut belief = belief();
    let place = [6.0, 11.0];
    let mut mean = 0.0;
    let mut variance = f64::INFINITY;
    for grey in [100, 140, 90] {
        // Only a spot changes, so that the exposure does not.
        let image = plain(|u, v| if u.abs_diff(155) < 4 && v.abs_diff(170) < 5 { grey } else { 100 });
        belief.fuse(&image, &rig(), &view(START, 0.0)).unwrap();
        let before = variance + 16.0;
        variance = 1.0 / (1.0 / before + 1.0 / 16.0);
        mean = variance * (mean / before + f64::from(grey) / 16.0);
        let found = belief.at(place).unwrap();
        assert!((found[0] - mean).abs() < 0.1 && (found[1] - variance).abs() < 1e-3, "{found:?} {mean} {variance}");
    }
}

#[test]
fn a_far_view_counts_for_little_and_exposure_is_evened_out() {
    let mut belief = belief();
    belief.fuse(&plain(|_, _| 100), &rig(), &view(START, 0.0)).unwrap();
    let near = belief.at([6.0, 11.0]).unwrap()[1];
    assert!(belief.at([10.0, 11.0]).unwrap()[1] > 10.0 * near);
    belief.fuse(&plain(|_, _| 180), &rig(), &view(START, 45.0)).unwrap();
    assert!((belief.at([5.5, 13.0]).unwrap()[0] - 100.0).abs() < 1.5);
}

#[test]
fn vignetting_does_not_darken_the_map_along_a_drive() {
    let mut belief = belief();
    let image = plain(|u, _| 124 - (u.abs_diff(160) / 40) as u8);
    for x in (0..200).map(|step| 0.5 * f64::from(step)) {
        belief.fuse(&image, &rig(), &view(Pose { x, ..START }, 90.0)).unwrap();
    }
    assert!(belief.at([99.0, 13.0]).unwrap()[0] > 115.0);
}

#[test]
fn it_grows_in_tiles_within_its_budget_and_tells_which_changed() {
    let mut settings = belief_settings();
    settings.max_tiles = 49;
    let mut belief = Belief::new(&settings).unwrap();
    for x in (-100..0).step_by(2).map(f64::from) {
        let revision = belief.revision();
        belief.fuse(&plain(|_, _| 100), &rig(), &view(Pose { x, y: -8e6, heading: 0.0 }, 0.0)).unwrap();
        let changed = belief.changed_since(revision).unwrap();
        assert!((4..20).contains(&changed.len()) && changed.iter().all(|tile| (tile.origin()[0] - x).abs() < 7.0));
    }
    assert!(belief.tile_count() == 49 && belief.at([0.0, -8e6]).is_some() && belief.at([-90.0, -8e6]).is_none());
}

#[test]
fn it_finds_itself_in_an_image_from_above_and_fills_from_it() {
    let real = Pose { x: 12.0, y: 9.0, heading: 2.2 };
    let mut belief = surveyed(real, Pose::default());
    let found = belief.locate_in(&PICTURE, [0.0; 2], 0).unwrap();
    assert!(apart(found, [real.x, real.y]) < 0.03 && (found.heading - real.heading).abs() < 0.01, "{found:?}");
    let own = belief.at([1.0, 0.0]);
    belief.fill_from(&PICTURE, real, [0.0; 2]).unwrap();
    let miss = |i: u32| {
        let [x, y, _] = Transform::from(real).apply([-3.01, 0.01 + 0.02 * f64::from(i), 0.0]);
        (belief.at([-3.01, 0.01 + 0.02 * f64::from(i)]).unwrap()[0] / true_grey([x, y]) - 1.0).abs()
    };
    assert!((0..100).map(miss).sum::<f64>() < 8.0 && belief.at([1.0, 0.0]) == own);
    let wrong_scale = viewcast::Map::new(PICTURE.image().clone(), 0.03).unwrap();
    assert!(surveyed(real, Pose::default()).locate_in(&wrong_scale, [0.0; 2], 0).is_err());
}

#[test]
fn every_cell_that_is_filled_from_a_vast_image_has_its_own_grey() {
    let grey = |x: f64, y: f64| 128.0 + 60.0 * x.sin() + 60.0 * y.sin();
    let pixel = |at: usize| grey((at % 4000) as f64 * 0.01 + 0.005, 39.995 - (at / 4000) as f64 * 0.01).round() as u8;
    let image = viewcast::GreyImage::new(4000, 4000, (0..16_000_000).map(pixel).collect()).unwrap();
    let mut belief = Belief::new(&belief_settings()).unwrap();
    let pose = Pose { x: 20.0, y: 19.0, heading: 0.8 };
    belief.fill_from(&viewcast::Map::new(image, 0.01).unwrap(), pose, [1.0, -2.0]).unwrap();
    let places = (0..40_000).map(|at| [at % 200, at / 200].map(|step| 0.2 * f64::from(step) - 19.99));
    let filled: Vec<_> = places.filter_map(|place| Some((place, belief.at(place)?[0]))).collect();
    assert!(filled.len() > 2000);
    for ([east, north], found) in filled {
        let [x, y, _] = Transform::from(pose).apply([east, north, 0.0]);
        assert!((found - grey(x, y)).abs() < 2.0, "{found} at {east}, {north}");
    }
}

#[test]
fn it_loads_as_it_was_saved_and_refuses_damage() {
    let belief = surveyed(START, START);
    let mut saved = Vec::new();
    let mut again = Vec::new();
    belief.save(&mut saved).unwrap();
    let load = |bytes: &[u8]| Belief::load(bytes, &belief_settings());
    let loaded = load(&saved).unwrap();
    loaded.save(&mut again).unwrap();
    assert!(saved == again && loaded.at([7.0, 11.3]) == belief.at([7.0, 11.3]) && loaded.at([7.0, 11.3]).is_some());

    for at in [0, 10, 19, 25, 500, saved.len() / 2, saved.len() - 3, saved.len() - 1] {
        let mut changed = saved.clone();
        changed[at] ^= 0x10;
        assert!(load(&saved[..at]).is_err(), "cut at byte {at}");
        // Some bits of a compressed stream do not change what it holds.
        if let Ok(loaded) = load(&changed) {
            again.clear();
            loaded.save(&mut again).unwrap();
            assert!(again == saved, "changed at byte {at}");
        }
    }
    assert!(matches!(Belief::load(&saved[..], &Default::default()), Err(BeliefFileError::Settings(_))));
    saved[16] = 3;
    assert!(matches!(load(&saved), Err(BeliefFileError::Version(3))));
}

/// Written by hand from `docs/formats.md`, with zlib's stored blocks.
#[test]
fn version_1_stays_readable() {
    let mut body = [0.02f64.to_le_bytes(), 1u64.to_le_bytes(), (-1i64).to_le_bytes(), 2i64.to_le_bytes()].concat();
    body.extend(
        (0..128 * 128).flat_map(|at| [at as f32, if at == 0 { f32::INFINITY } else { 9.0 }]).flat_map(f32::to_le_bytes),
    );
    let mut file = b"viewcast belief\n\x01\0\0\0\x78\x01".to_vec();
    for (block, is_last) in body.chunks(60_000).zip([0, 0, 1]) {
        file.extend(
            [&[is_last], &(block.len() as u16).to_le_bytes()[..], &(!(block.len() as u16)).to_le_bytes(), block]
                .concat(),
        );
    }
    let (a, b) = body
        .iter()
        .fold((1, 0), |(a, b): (u32, u32), &byte| ((a + u32::from(byte)) % 65_521, (b + a + u32::from(byte)) % 65_521));
    file.extend((b << 16 | a).to_be_bytes());
    let belief = Belief::load(&file[..], &belief_settings()).unwrap();
    assert_eq!([belief.at([-2.55, 5.13]), belief.at([-2.53, 5.15])], [None, Some([129.0, 9.0])]);
}
