//! `viewcast route`. The map has texture north of y = 7 m only.

use serde_json::Value;
use viewcast_formats::encode_array;

use crate::{
    Case,
    desk::{Desk, column},
    terrain::{ground, number, write_camera},
};

pub const CASES: &[Case] = cases![
    a_route_bends_towards_the_texture_within_its_detour,
    a_route_keeps_off_slopes_steps_holes_and_hazards,
    a_rover_turns_only_where_its_tail_has_room,
    an_end_that_cannot_be_left_or_reached_is_named,
];

/// Points every centimetre or so along the route.
fn points_along(route: &Value) -> Vec<[f64; 2]> {
    let [xs, ys] = ["x_m", "y_m"].map(|name| column(&route["route"]["corners"], name));
    let on_leg = |leg: usize, part: u32| {
        [&xs, &ys].map(|values| values[leg] + (values[leg + 1] - values[leg]) * f64::from(part) / 400.0)
    };
    (0..xs.len() - 1).flat_map(|leg| (0..=400).map(move |part| on_leg(leg, part))).collect()
}

fn a_route_bends_towards_the_texture_within_its_detour(desk: &Desk) {
    let ground = ground(desk, |_, _| 0.0);
    let cameras = "[[base.cameras]]\nname = 'left'\npan_deg = 90\ntilt_deg = 60\n";
    write_camera(desk, &format!("[mast]\ntilt_deg = [55, 65]\nstart_tilt_deg = 60\n{cameras}"));
    for steer in ["yaw", "cameras", "mast"] {
        let words =
            format!("route {ground} --start 3,5.6 --goal 8,3.5 --steer {steer} --max-detour 1.35 --out {steer}");
        let route = desk.json(&words);
        let drifts = column(&route["route"]["options"], "expected_drift_m");
        let length = number(&route["route"]["length_m"]);
        assert!(length > 5.6 && length <= 1.35 * 5f64.hypot(2.1), "{steer}: {}", route["route"]);
        assert!(number(&route["expected_drift_m"]) < 0.9 * drifts[0], "{steer}: {drifts:?}");
        assert!(points_along(&route).iter().any(|&[x, y]| x > 5.0 && y > 5.2), "{steer}: {}", route["route"]);

        let path = viewcast::formats::read_path(&desk.file(&format!("{steer}/route.csv"))).unwrap();
        assert!((path.length() - length).abs() < 1e-9);
    }
    let files = ["planned.mcap", "planned.tum", "report.html", "route.csv", "route.json", "settings.toml", "steps.csv"];
    assert_eq!(desk.list("mast"), files);
}

fn a_route_keeps_off_slopes_steps_holes_and_hazards(desk: &Desk) {
    let from_middle = |x: f64, y: f64| (x - 6.0).hypot(y - 9.5);
    let cone = |x, y| 0.8 * (1.3 - from_middle(x, y)).max(0.0);
    let pole = |x, y| if from_middle(x, y) < 0.1 { 0.3 } else { 0.0 };
    let hole = |x, y| if from_middle(x, y) < 0.1 { f64::NAN } else { 0.0 };
    let mask: Vec<f64> =
        (0..24 * 24).map(|cell| f64::from(cell % 24 / 2 == 6 && cell / 24 == 4 || cell == 4 * 24 + 11)).collect();
    std::fs::write(desk.file("hazards.npy"), encode_array(&[24, 24], &mask)).unwrap();

    type Height<'a> = &'a dyn Fn(f64, f64) -> f64;
    let cases: [(Height<'_>, &str, f64); 4] =
        [(&cone, "", 1.1), (&pole, "", 0.65), (&hole, "", 0.65), (&|_, _| 0.0, "--hazards hazards.npy", 0.6)];
    for (height, flags, clearance) in cases {
        let route = desk.json(&format!("route {} --start 3.5,9.5 --goal 8.5,9.5 {flags}", ground(desk, height)));
        let nearest = points_along(&route).iter().map(|&[x, y]| from_middle(x, y)).fold(9.0, f64::min);
        assert!(nearest > clearance, "{nearest} is within {clearance}: {}", route["route"]);
    }
}

fn a_rover_turns_only_where_its_tail_has_room(desk: &Desk) {
    let wall = ground(desk, |x, _| if x < 2.0 { 1.0 } else { 0.0 });
    let beside_wall = desk.json(&format!("route {wall} --start 2.95,9 --goal 5,9"));
    assert!((number(&beside_wall["route"]["length_m"]) - 2.05).abs() < 1e-6, "level ground has no step");
    desk.run(&format!("route {wall} --start 2.3,8 --goal 2.3,10")).assert_fails(3, &["--start"]);
    desk.run(&format!("route {wall} --start 5,9 --goal 2.75,9 --steer yaw")).assert_fails(3, &["--goal", "no room"]);

    write_camera(desk, "[base]\nbody_m = [[-1.5, 0.3], [-0.35, 0.35], [0, 0.45]]");
    let first = &desk.json(&format!("route {wall} --start 3.3,9 --goal 7,9"))["steps"][0];
    let (sin, cos) = number(&first["heading_deg"]).to_radians().sin_cos();
    assert!(3.3 - 1.5 * cos - 0.35 * sin.abs() > 2.0, "{first}");

    // A corridor 2.3 m wide runs east, and then north.
    let walls = |x: f64, y: f64| {
        if ((y - 8.0).abs() < 1.15 && x < 8.15) || ((x - 7.0).abs() < 1.15 && y > 8.0) { 0.0 } else { 0.5 }
    };
    let words = format!("route {} --start 4,8 --goal 7,10.5", ground(desk, walls));
    write_camera(desk, "[base]\nbody_m = [[-0.4, 0.3], [-0.35, 0.35], [0, 0.45]]");
    assert!(number(&desk.json(&words)["route"]["length_m"]) > 4.3);
    write_camera(desk, "[base]\nbody_m = [[-2.5, 0.3], [-0.35, 0.35], [0, 0.45]]");
    desk.run(&words).assert_fails(3, &["steps"]);
}

fn an_end_that_cannot_be_left_or_reached_is_named(desk: &Desk) {
    let route =
        |height: &dyn Fn(f64, f64) -> f64, flags: &str| desk.run(&format!("route {} {flags}", ground(desk, height)));
    let ramp = |x: f64, _| 0.6 * (x - 7.0).max(0.0);
    let ring = |x: f64, y: f64| if (1.4..1.6).contains(&(x - 9.0).hypot(y - 9.0)) { 0.5 } else { 0.0 };
    let wall = |x: f64, y: f64| if (5.9..6.1).contains(&x) && y > 6.0 { 0.5 } else { 0.0 };

    for (ends, name) in [("--start 9,9 --goal 3,9", "--start"), ("--start 3,9 --goal 9,9", "--goal")] {
        route(&ramp, ends).assert_fails(3, &[&format!("{name} is on a slope that is too steep"), "31.0 degrees"]);
        route(&ring, ends).assert_fails(3, &[&format!("{name} is walled in")]);
    }
    route(&wall, "--start 3,9 --goal 9,9 --max-detour 1.2").assert_fails(3, &["--max-detour", "which needs 1."]);
    route(&wall, "--start 3,9 --goal 19,9").assert_fails(2, &["--goal is off the map"]);
    route(&wall, "--start 3,9 --goal 3,9").assert_fails(2, &["--goal must be"]);
    route(&wall, "--start 3,9 --goal 9,9 --max-slope 60").assert_fails(2, &["--max-slope"]);
}
