//! The score J_V.
//!
//! A landmark here is one cell, 40 grey levels off the ground's. It is no corner on any coarser mip level.

use rand::RngExt;
use viewcast_core::{Camera, GreyImage, Map};
use viewcast_engine::{Engine, internals::Budget};
use viewcast_shaders::{constants::LANDMARK_TILE_SIDE, layouts::LandmarkJob};

use crate::{
    Case,
    fixtures::*,
    reference::{
        features::{MARGIN, corners_within},
        images::Mipmaps,
        pinhole::Pinhole,
    },
};

pub const CASES: &[Case] = cases![
    the_landmarks_of_every_level_are_those_of_brute_force_fast,
    landmarks_count_when_in_view_and_large_enough,
    every_landmark_counts_once_across_the_seams_of_tiles,
    unknown_ground_and_its_edges_hold_no_landmarks,
    a_finer_map_of_the_same_ground_still_has_landmarks,
];

fn the_landmarks_of_every_level_are_those_of_brute_force_fast(engine: &Engine) {
    // The pages are small, and a chunk holds two squares.
    let engine = engine.with_budget(Budget { page_shift: 5, workgroups: 2, feature_bytes: 0, ..Budget::default() });
    let map = with_holes(white_noise([301, 263], 0.02));
    let mut scorer = scorer(&engine, &map, &camera());
    let (scene, stages) = scorer.internals();

    let mut total = 0;
    for (level, (image, known)) in (0..).zip(Mipmaps::new(&map).levels()) {
        let cells = [image.width(), image.height()].map(|side| side as u32);
        let starts = |axis: usize| (0..cells[axis]).step_by(LANDMARK_TILE_SIDE as usize);
        let firsts = starts(1).flat_map(|y| starts(0).map(move |x| [x, y]));
        let jobs: Vec<_> = firsts.map(|first| LandmarkJob { first, cells, level, padding: 0 }).collect();

        let mut found = Vec::new();
        for (job, points) in jobs.iter().zip(stages.find_landmarks(scene, &jobs).unwrap()) {
            let on_level = |point: u32| [job.first[0] + (point & 0xffff), job.first[1] + (point >> 16)];
            found.extend(points.into_iter().map(|point| on_level(point).map(|cell| cell as usize)));
        }
        found.sort_by_key(|&[x, y]| [y, x]);

        let expected: Vec<_> = corners_within(4, image, &known, 15).iter().map(|corner| corner.pixel).collect();
        assert!(found == expected, "level {level} has {} landmarks, and should have {}", found.len(), expected.len());
        total += found.len();
    }
    assert!(total > 5000, "{total}");
}

fn map_of(size: [usize; 2], resolution: f64, dots: &[[usize; 2]]) -> Map {
    let mut cells = vec![100; size[0] * size[1]];
    for (index, [x, y]) in dots.iter().enumerate() {
        cells[y * size[0] + x] = [60, 140][index % 2];
    }
    Map::new(GreyImage::new(size[0], size[1], cells).unwrap(), resolution).unwrap()
}

/// Dots 7 cells apart, which is prime to any tile's side.
fn lattice(size: [usize; 2], first: usize) -> Vec<[usize; 2]> {
    (first..size[1] - 20).step_by(7).flat_map(|y| (first..size[0] - 20).step_by(7).map(move |x| [x, y])).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Seen,
    Behind,
    Outside,
    TooSmall,
}

/// `None` where it is a matter of rounding, or of how small is too small.
fn verdict(blank: &Map, eye: &Pinhole, [x, y]: [usize; 2]) -> Option<Verdict> {
    let rows = blank.image().height() as f64;
    let ground = [x as f64 + 0.5, rows - y as f64 - 0.5].map(|cells| cells * blank.resolution());
    let Some(pixel) = eye.pixel(ground) else { return Some(Verdict::Behind) };
    let [shorter, longer] = eye.footprint(blank, pixel);
    let inset = eye.inset(pixel) - MARGIN as f64;
    if inset < -0.02 {
        Some(Verdict::Outside)
    } else if shorter * longer > 36.0 {
        Some(Verdict::TooSmall)
    } else {
        (inset > 0.02 && longer < 0.7).then_some(Verdict::Seen)
    }
}

fn landmarks_count_when_in_view_and_large_enough(engine: &Engine) {
    let size = [700, 600];
    let resolution = 0.06;
    let random = &mut random(13);
    let blank = map_of(size, resolution, &[]);
    let mut verdicts = Vec::new();
    for tilt in [-70.0, 5.0, 15.0, 25.0, 30.0, 45.0, 60.0, 90.0, 120.0, 155.0, 170.0, 400.0] {
        // Near where four tiles meet.
        let [x, y] = [15.4, 20.6].map(|middle| middle + random.random_range(-1.0..1.0));
        let view = view(x, y, random.random_range(0.0..360.0), tilt);
        let eye = Pinhole::new(&camera(), &view, HEIGHT);
        let judged = lattice(size, 20).into_iter().filter_map(|dot| Some((dot, verdict(&blank, &eye, dot)?)));
        let (dots, mine): (Vec<_>, Vec<_>) = judged.unzip();
        let counts = scorer(engine, &map_of(size, resolution, &dots), &camera()).count_landmarks(&[view], &mut ());
        assert_eq!(counts.unwrap(), [mine.iter().filter(|&&it| it == Verdict::Seen).count() as u32], "{view:?}");
        verdicts.extend(mine);
    }
    for kind in [Verdict::Seen, Verdict::Behind, Verdict::Outside, Verdict::TooSmall] {
        assert!(verdicts.iter().filter(|&&it| it == kind).count() > 100);
    }
}

/// From above at two pixels a cell, with the whole map well inside the view.
fn count_from_above(engine: &Engine, map: &Map) -> u32 {
    let side = 3 * map.image().width().max(map.image().height());
    let focal = 2.0 * HEIGHT / map.resolution();
    let camera = Camera::new(side, side, [focal; 2], [side as f64 / 2.0; 2]).unwrap();
    let views = [0.0, 33.0].map(|yaw| view(map.extent()[0] / 2.0, map.extent()[1] / 2.0, yaw, 90.0));
    let counts = scorer(engine, map, &camera).count_landmarks(&views, &mut ()).unwrap();
    assert_eq!(counts[0], counts[1]);
    counts[0]
}

fn every_landmark_counts_once_across_the_seams_of_tiles(engine: &Engine) {
    // Between them, the lattices put a dot on every column and every row.
    for first in 20..27 {
        let dots = lattice([600, 540], first);
        assert_eq!(count_from_above(engine, &map_of([600, 540], 0.01, &dots)), dots.len() as u32, "from cell {first}");
    }
}

fn unknown_ground_and_its_edges_hold_no_landmarks(engine: &Engine) {
    // Cells from a rectangle of unknown ground that lies across seams.
    let gap = |[x, y]: [usize; 2]| x.abs_diff(x.clamp(200, 300)).max(y.abs_diff(y.clamp(230, 280)));
    let dots: Vec<_> = lattice([400, 400], 20).into_iter().filter(|&dot| !(4..=20).contains(&gap(dot))).collect();
    let plain = map_of([400, 400], 0.01, &dots);
    // The hole is full of corners, and its own corners are as strong.
    let random = &mut random(14);
    let cells = image([400, 400], |x, y| if gap([x, y]) == 0 { random.random() } else { at(plain.image(), x, y) });
    let map = Map::new(cells, 0.01).unwrap().with_mask(image([400, 400], |x, y| u8::from(gap([x, y]) > 0))).unwrap();
    assert_eq!(count_from_above(engine, &map), dots.iter().filter(|&&dot| gap(dot) > 20).count() as u32);
}

fn a_finer_map_of_the_same_ground_still_has_landmarks(engine: &Engine) {
    let coarse = map_of([130, 130], 0.06, &lattice([130, 130], 20));
    let fine = Map::new(image([130 * 8; 2], |x, y| at(coarse.image(), x / 8, y / 8)), 0.06 / 8.0).unwrap();
    // A pixel covers about 4 of the fine map's cells, and half of one of the coarse map's.
    let camera = Camera::from_field_of_view(110, 110, [1.7, 1.7]).unwrap();
    let count = |map| scorer(engine, map, &camera).count_landmarks(&[view(3.9, 3.9, 10.0, 90.0)], &mut ()).unwrap()[0];
    let coarse = count(&coarse);
    let fine = count(&fine);
    assert!(coarse > 20 && fine >= coarse, "{fine} against {coarse}");
}
