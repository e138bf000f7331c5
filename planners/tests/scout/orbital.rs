//! The belief that the virtual camera estimates from an orbital image.

use viewcast_core::{GreyImage, Heights, Map};
use viewcast_engine::{BackendChoice, Engine, EngineSettings};
use viewcast_planners::{
    PlanError,
    scout::{Localisability, VirtualCamera, VirtualCameraSettings},
};

use crate::fixtures::{assert_near, at};

/// 80 m by 60 m and a few cells more: bold speckle in the north-west, faint speckle in the north-east, and none in the
/// south. Each cell of 0.2 m is split so many times each way.
fn speckled(split: usize, more: usize) -> Map {
    let columns = 400 * split + more;
    let rows = 300 * split + more;
    let grey = |cell: usize| {
        let east = cell % columns / split;
        let north = (rows - 1 - cell / columns) / split;
        let hash = ((north * 1000 + east) as u32).wrapping_mul(2_654_435_761);
        let speckle = ((hash ^ hash >> 15).wrapping_mul(2_246_822_519) >> 24) as u8;
        if north < 150 { 100 } else { 60 + speckle / if east < 200 { 2 } else { 6 } }
    };
    Map::new(GreyImage::new(columns, rows, (0..columns * rows).map(grey).collect()).unwrap(), 0.2 / split as f64)
        .unwrap()
}

fn estimate(map: &Map) -> Result<Localisability, PlanError> {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    VirtualCamera::new(&Engine::new(&settings)?, map, &VirtualCameraSettings::default())?.localisability(&mut ())
}

#[test]
fn stronger_texture_has_less_error_and_the_edge_is_no_worse() {
    let belief = estimate(&speckled(1, 0)).unwrap();
    let [bold, edge, faint, bare] =
        [[20.0, 45.0], [0.0, 60.0], [60.0, 45.0], [40.0, 10.0]].map(|position| at(belief.mean(), position));
    assert!(bold < 0.7 * faint && faint < 0.7 * bare && edge < 2.0 * bold, "{bold} {edge} {faint} {bare}");
    assert_near(bare, 1e-3, 1e-9);
    let relative_sigma = |position| at(belief.variance(), position).sqrt() / at(belief.mean(), position);
    assert!((relative_sigma([40.0, 10.0]) - 0.3).abs() < 1e-9 && relative_sigma([20.0, 27.0]) > 0.4);
}

#[test]
fn a_rare_stark_feature_draws_a_route_only_if_the_heights_are_known() {
    // The faint speckle alone, with one patch of the bold.
    let pixels = speckled(1, 0).image().pixels().to_vec();
    let grey = |cell: usize| {
        let [column, row] = [cell % 400, cell / 400];
        let is_stark = (150..250).contains(&column) && (100..200).contains(&row);
        pixels[row % 150 * 400 + column % 200 + if is_stark { 0 } else { 200 }]
    };
    let map = Map::new(GreyImage::new(400, 300, (0..400 * 300).map(grey).collect()).unwrap(), 0.2).unwrap();
    let level = Heights::new([4, 3], [0.0; 12], [20.0; 2], [0.0; 2]).unwrap();
    let [blind, with_heights] = [map.clone(), map.with_heights(level).unwrap()].map(|map| {
        let belief = estimate(&map).unwrap();
        at(belief.mean(), [40.0, 30.0]) / at(belief.mean(), [14.0, 14.0])
    });
    assert!(with_heights < 0.5 * blind, "{blind} {with_heights}");
}

#[test]
fn finer_cells_or_one_more_row_change_little() {
    let typical = |map: Map| {
        let belief = estimate(&map).unwrap();
        (0..60).map(|step| at(belief.mean(), [10.0 + f64::from(step), 45.0]).ln()).sum::<f64>() / 60.0
    };
    let plain = typical(speckled(1, 0));
    assert_near(typical(speckled(3, 0)).exp(), plain.exp(), 0.01);
    assert_near(typical(speckled(1, 1)).exp(), plain.exp(), 0.15);
}

#[test]
fn unknown_ground_is_a_hazard_and_a_small_map_is_refused() {
    let mask = GreyImage::new(400, 300, (0..400 * 300).map(|cell| u8::from(cell != 777)).collect()).unwrap();
    let belief = estimate(&speckled(1, 0).with_mask(mask).unwrap()).unwrap();
    assert!((0..400 * 300).all(|cell| belief.is_hazard(cell) == (cell == 777)));
    let flat = |side: usize, resolution| {
        Map::new(GreyImage::new(side, side, vec![9; side * side]).unwrap(), resolution).unwrap()
    };
    assert!(estimate(&flat(105, 0.2)).unwrap_err().to_string().contains("needs 106 each way"));
    assert!([1e-3, 0.2, 300.0].into_iter().all(|resolution| estimate(&flat(106, resolution)).is_ok()));
}
