//! The stage `rows`, against a camera in f64. `images` checks that every backend draws these rows.

use viewcast_core::{Camera, Map, View, limits};
use viewcast_engine::{
    Engine, ViewSettings,
    internals::{CameraPose, Scene, rows},
};
use viewcast_shaders::layouts::Row;

use crate::{
    Case,
    fixtures::*,
    reference::pinhole::{Pinhole, inset_on},
};

pub const CPU_CASES: &[Case] = cases![taps_lie_where_their_rays_meet_the_map];

/// The column and row of a tap on its mip level.
fn position(row: &Row, tap: i32, u: u32) -> [f64; 2] {
    [0, 1].map(|axis| {
        let stride = i64::from(row.stride[axis] + tap * row.tap_stride[axis]);
        let start = i64::from(row.start[axis]) + i64::from(tap) * i64::from(row.tap_start[axis]);
        // Rows count cells from a border of one cell, and add half a weight.
        f64::from(row.cell[axis] - 1) + f64::from((start + i64::from(u) * stride) as i32 - 256) / 65536.0
    })
}

/// Checks one row of the image, and returns whether it sees the map.
fn check_row(map: &Map, camera: &Camera, eye: &Pinhole, row: &Row, v: f64) -> bool {
    let taps = 1 << row.taps_log2;
    let seen = |tap: i32, u: u32| eye.cell(map, [u.into(), v + (f64::from(tap) + 0.5) / f64::from(taps) - 0.5]);
    if row.first >= row.end {
        let is_well_inside = |u: usize| {
            let is_inside = |dv: f64| eye.cell(map, [u as f64, v + dv]).is_some_and(|cell| inset_on(map, cell) > 0.0);
            is_inside(-1.5) && is_inside(1.5)
        };
        assert!(!(0..camera.width()).step_by(61).any(is_well_inside), "row {v} is on the map");
        return false;
    }

    let cell = f64::from(1 << row.level);
    for u in [row.first, row.end - 1] {
        // Each stride is rounded by up to 2^-16, and counts from the span's middle.
        let tolerance = 1.0 / 512.0 + f64::from((row.end - row.first) * taps as u32) / 131_072.0;
        // The inner taps are evenly spaced on the ground between these.
        for tap in [0, taps - 1] {
            let expected = seen(tap, u).unwrap();
            assert!(inset_on(map, expected) > -0.02, "pixel {u} of row {v} is off the map");
            for (found, expected) in position(row, tap, u).into_iter().zip(expected) {
                let error = found - ((expected + 0.5) / cell - 0.5);
                assert!(error.abs() < tolerance, "tap {tap} of pixel {u} of row {v} is {error} cells out");
            }
        }
    }

    for u in [row.first.wrapping_sub(1), row.end].into_iter().filter(|&u| u < camera.width() as u32) {
        assert!((0..taps).any(|tap| inset_on(map, seen(tap, u).unwrap()) < 0.0), "pixel {u} of row {v} is on the map");
    }

    // The level is the finest on which pixels, and four taps along each, are at most 2.1 cells apart.
    let distance = |from: [f64; 2], to: [f64; 2]| {
        let [from, to] = [from, to].map(|pixel| eye.cell(map, pixel).unwrap());
        (from[0] - to[0]).hypot(from[1] - to[1]) / cell
    };
    let u = camera.centre()[0];
    let length = distance([u, v - 0.01], [u, v + 0.01]) / 0.02;
    let spacing = distance([u, v], [u + 1.0, v]).max(length / 4.0) / 2.1;
    assert!(spacing < 1.001 && (row.level == 0 || spacing > 0.499), "row {v} has the wrong level");
    let per_tap = length / f64::from(taps) / 1.25;
    assert!((taps == 4 || per_tap < 1.001) && (taps == 1 || per_tap > 0.499), "row {v} has the wrong taps");
    true
}

fn taps_lie_where_their_rays_meet_the_map(_: &Engine) {
    let long = white_noise([limits::MAP_SIDE, 2], 0.01);
    let square = white_noise([300, 280], 0.027);
    let coarse = white_noise([300, 280], 3.0);
    let wide = Camera::from_field_of_view(8192, 4096, [2.0, 1.2]).unwrap();
    let telephoto = Camera::new(300, 200, [3e6; 2], [-8000.0, 100.0]).unwrap();
    let scenes: [(&Map, Camera, Vec<View>); 5] = [
        (&square, camera(), varied_views()),
        (&square, wide, varied_views()),
        (&coarse, camera(), vec![view(400.0, 400.0, 33.0, 1.0), view(-20.0, 400.0, 0.0, 0.0)]),
        (&coarse, telephoto, vec![view(-2000.0, 400.0, 0.0, 0.033), view(400.0, 400.0, 10.0, 40.0)]),
        (&long, Camera::default(), vec![view(2620.0, -1.4, 90.0, 45.0), view(2000.0, 0.01, 0.0, 89.0)]),
    ];

    for (map, camera, views) in scenes {
        let scene = Scene::new(map, &camera, &ViewSettings::default()).unwrap();
        let mut rows = vec![Row::default(); camera.height()];
        let mut seen = 0;
        for view in views {
            rows::lay_out(&scene, &CameraPose::new(&scene, &view).unwrap(), &mut rows);
            let eye = Pinhole::new(&camera, &view, HEIGHT);
            let sampled = rows.iter().enumerate().step_by(1 + rows.len() / 500);
            seen += sampled.filter(|&(v, row)| check_row(map, &camera, &eye, row, v as f64)).count();
        }
        assert!(seen > 50, "only {seen} rows see {map:?}");
    }
}
