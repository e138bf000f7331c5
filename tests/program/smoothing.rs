//! Logs and grid paths of known routes, and paths whose corners are meant.

use std::f64::consts::{PI, TAU};

use viewcast::{Path, Waypoint, smooth_path};

use crate::{Case, desk::Desk};

pub const CASES: &[Case] = cases![
    jitter_of_any_size_leaves_the_route_and_its_corners,
    a_wait_stays_a_wait_and_faults_of_the_receiver_go,
    stairs_of_any_slope_become_a_line_and_a_corner_stays,
    a_drawn_path_is_left_as_it_is,
];

/// Standard normal numbers, by xorshift and Box-Muller.
fn normal(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let mut uniform = move || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        ((state >> 11) + 1) as f64 / (1u64 << 53) as f64
    };
    move || (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos()
}

/// The route at 10 Hz, about every `step` metres. A repeated corner is a wait of 20 s.
pub fn logged(route: &[[f64; 2]], step: f64, noise: f64, seed: u64) -> Vec<Waypoint> {
    let mut places = vec![route[0]];
    for [from, to] in route.array_windows() {
        let count = if from == to { 200 } else { ((to[0] - from[0]).hypot(to[1] - from[1]) / step).round() as u32 };
        let along =
            |index| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(index) / f64::from(count));
        places.extend((1..=count).map(along));
    }

    let mut normal = normal(seed);
    let fix = |([x, y], row): ([f64; 2], u32)| {
        let mut point = Waypoint::new(x + noise * normal(), y + noise * normal());
        point.time = Some(1.7e9 + 0.1 * f64::from(row));
        point
    };
    places.into_iter().zip(0..).map(fix).collect()
}

fn smooth(points: Vec<Waypoint>) -> Path {
    smooth_path(&Path::new(points).unwrap()).expect("it is smoothed")
}

fn turning(path: &Path) -> f64 {
    let steps = path.waypoints().array_windows().map(|[a, b]| [b.x - a.x, b.y - a.y]).filter(|&step| step != [0.0; 2]);
    let bearings: Vec<_> = steps.map(|[x, y]| y.atan2(x)).collect();
    bearings.array_windows().map(|[a, b]| ((b - a + PI).rem_euclid(TAU) - PI).abs()).sum()
}

#[track_caller]
fn assert_follows(found: &Path, route: &[[f64; 2]]) {
    let route = Path::through(route).unwrap();
    assert!((found.length() / route.length() - 1.0).abs() < 0.02, "{} m for {} m", found.length(), route.length());
    assert!((turning(found) - turning(&route)).abs() < 0.15 * turning(&route) + 0.2, "it turns by {}", turning(found));
}

fn jitter_of_any_size_leaves_the_route_and_its_corners(_: &Desk) {
    let sweep = [[0.0, 0.0], [4.0, 0.0], [4.0, 1.0], [0.0, 1.0], [0.0, 2.0], [4.0, 2.0]];
    for (seed, scale, step, noise) in [(1, 1.0, 0.01, 0.02), (2, 1.0, 0.1, 0.01), (3, 30.0, 0.4, 0.8)] {
        let route = sweep.map(|corner| corner.map(|metres| 4e6 + scale * metres));
        let found = smooth(logged(&route, step, noise, seed));
        assert_follows(&found, &route);
        for [x, y] in route {
            assert!(found.waypoints().iter().any(|at| (at.x - x).hypot(at.y - y) < 2.0 * noise), "{x}, {y}");
        }
    }

    let circle: Vec<_> = (0..=600).map(|at| f64::from(at) / 100.0).map(|it| [2.0 * it.cos(), 2.0 * it.sin()]).collect();
    let found = smooth(logged(&circle, 0.02, 0.02, 4));
    assert_follows(&found, &circle);
    assert!(found.waypoints().iter().all(|at| (at.x.hypot(at.y) - 2.0).abs() < 0.04));
}

fn a_wait_stays_a_wait_and_faults_of_the_receiver_go(_: &Desk) {
    let route = [[0.0, 0.0], [1.5, 0.0], [1.5, 0.0], [3.0, 0.0]];
    let found = smooth(logged(&route, 0.01, 0.02, 5));
    assert_follows(&found, &route);
    let waits = found.waypoints().array_windows().filter(|[a, b]| (a.x, a.y) == (b.x, b.y));
    assert!((waits.map(|[a, b]| b.time.unwrap() - a.time.unwrap()).sum::<f64>() - 20.0).abs() < 1.0);

    let line = [[0.0, 0.0], [6.0, 0.0]];
    let mut normal = normal(6);
    let mut points = logged(&line, 0.01, 0.02, 7);
    points[50].y += 0.8;
    points[200..280].iter_mut().for_each(|point| point.y += 0.15 * normal());
    assert_follows(&smooth(points), &line);

    // An error that wanders, beside a noisy compass.
    let mut points = logged(&line, 0.01, 0.0, 0);
    let mut error = 0.0;
    for point in &mut points {
        error = 0.9 * error + 0.01 * normal();
        point.y += error;
        point.heading = Some(1.0 + 0.03 * normal());
    }
    let found = smooth(points);
    assert!((found.length() - 6.0).abs() < 0.1 && found.waypoints().len() == 601, "{}", found.length());
    assert!(found.waypoints().iter().all(|at| (at.heading.unwrap() - 1.0).abs() < 0.01));
}

fn stairs_of_any_slope_become_a_line_and_a_corner_stays(_: &Desk) {
    for (cell, rise, has_diagonals) in [(0.05, 40, false), (0.05, 11, false), (0.1, 17, true), (1.0, 26, false)] {
        let mut cells = vec![[0, 0]];
        for column in 1..=40 {
            let row = (column * rise + 20) / 40;
            let last_row = cells[cells.len() - 1][1];
            cells.extend((row != last_row && !has_diagonals).then_some([column, last_row]));
            cells.push([column, row]);
        }
        cells.extend((1..=30).map(|down| [40, rise - down]));

        let in_metres =
            |cells: &[[i32; 2]]| cells.iter().map(|it| it.map(|at| 8.0 + cell * f64::from(at))).collect::<Vec<_>>();
        let found = smooth_path(&Path::through(&in_metres(&cells)).unwrap()).unwrap();
        assert_follows(&found, &in_metres(&[[0, 0], [40, rise], [40, rise - 30]]));
    }
}

fn a_drawn_path_is_left_as_it_is(_: &Desk) {
    let drawn = |count: u32, place: &dyn Fn(f64) -> [f64; 2]| (0..count).map(|at| place(at.into())).collect::<Vec<_>>();
    let mut normal = normal(8);
    let narrow_sweep = drawn(120, &|at| [4.0 * (((at + 1.0) / 2.0).floor() % 2.0), 0.1 * (at / 2.0).floor()]);
    let stairs = drawn(12, &|at| [(at / 2.0).ceil() / 2.0, (at / 2.0).floor() / 2.0]);
    let sampled = |route: &[[f64; 2]]| logged(route, 0.05, 0.0, 0).iter().map(|at| [at.x, at.y]).collect();
    for (name, places) in [
        ("sampled sweep", sampled(&narrow_sweep)),
        ("sweep", narrow_sweep),
        ("sampled stairs", sampled(&stairs)),
        ("stairs", stairs),
        ("slalom", drawn(140, &|at| [0.3 * at, 0.2 * (at % 2.0)])),
        ("zigzag", drawn(40, &|at| [0.5 * at, 0.5 * (at % 2.0)])),
        ("circle", drawn(200, &|at| [(at / 30.0).cos(), (at / 30.0).sin()])),
        ("clicks", (0..30).map(|at| [f64::from(at) + 0.2 * normal(), 0.5 * normal()]).collect()),
        ("tour", (0..150).map(|_| [3.0 * normal(), 3.0 * normal()]).collect()),
    ] {
        assert!(smooth_path(&Path::through(&places).unwrap()).is_none(), "{name}");
    }
}
