//! Paths that have broken other planners.

use crate::{
    Case,
    desk::{Desk, MAP, Outcome, column},
};

pub const CASES: &[Case] = cases![
    repeated_points_change_nothing,
    a_number_that_is_no_place_is_named,
    one_point_is_no_path,
    a_path_off_the_map_is_told_where_the_map_lies,
    a_far_origin_gives_the_same_plan,
    a_logged_or_gridded_path_is_planned_and_driven_as_its_route,
];

fn plan(desk: &Desk, rows: &str, flags: &str) -> Outcome {
    desk.write("path.csv", &format!("x_m,y_m\n{rows}"));
    desk.run(&format!("plan {MAP} --path path.csv --metric jv --nodes 40 --json {flags}"))
}

fn repeated_points_change_nothing(desk: &Desk) {
    let plain = plan(desk, "3,6\n3.5,6\n4,6\n", "").json();
    let repeated = plan(desk, "3,6\n3,6\n3.5,6\n3.5,6\n3.5,6\n4,6\n4,6\n", "").json();
    assert_eq!(column(&plain["steps"], "x_m").last(), Some(&4.0));
    assert_eq!(plain["steps"], repeated["steps"]);
}

fn a_logged_or_gridded_path_is_planned_and_driven_as_its_route(desk: &Desk) {
    let stairs: String = (0..=40)
        .map(|at| format!("{},{}\n", 3.0 + f64::from((at + 1) / 2) / 20.0, 6.0 + f64::from(at / 2) / 20.0))
        .collect();
    assert_eq!(plan(desk, "3,6\n4,7\n", "").any_plan()["steps"], plan(desk, &stairs, "").any_plan()["steps"]);

    let logged = crate::smoothing::logged(&[[3.0, 7.0], [3.6, 7.0]], 0.005, 0.02, 1);
    let rows: String = logged.iter().map(|at| format!("{},{}\n", at.x, at.y)).collect();
    let steps = plan(desk, &rows, "").any_plan()["steps"].clone();
    assert!(column(&steps, "heading_deg").iter().all(|heading| heading.abs() < 3.0), "{steps}");

    // Smoothing is the same for each backend, and a software adapter drives slowly.
    if desk.backend == "gpu" {
        return;
    }
    desk.write("small.toml", "camera.size_px = [320, 240]\nmap.resolution_m = 0.02");
    let drive = desk.json(&format!("drive {MAP} --path path.csv --config small.toml --metric jv --nodes 40"));
    let is_straight = |step: &serde_json::Value| step["true"]["heading_deg"].as_f64().unwrap().abs() < 10.0;
    assert!(drive["reached"] == true && drive["steps"].as_array().unwrap().iter().all(is_straight), "{drive}");
}

fn a_number_that_is_no_place_is_named(desk: &Desk) {
    plan(desk, "3,6\nNaN,6\n", "").assert_fails(2, &["path.csv", "line 3", "x_m", "NaN"]);
    plan(desk, "3,6\n4,1e300\n", "").assert_fails(2, &["path.csv", "line 3", "1e300"]);
}

fn one_point_is_no_path(desk: &Desk) {
    plan(desk, "3,6\n", "").assert_fails(2, &["path.csv", "has 1"]);
    plan(desk, "3,6\n3,6\n", "").assert_fails(2, &["path.csv", "never moves"]);
}

fn a_path_off_the_map_is_told_where_the_map_lies(desk: &Desk) {
    plan(desk, "103,6\n104,6\n", "").assert_fails(2, &["path.csv", "point 1", "off the map", "0.000 to 12.000"]);
    plan(desk, "11,6\n13,6\n", "").assert_fails(2, &["point 2", "off the map"]);
}

fn a_far_origin_gives_the_same_plan(desk: &Desk) {
    let near = plan(desk, "3,6\n4,6\n", "").json();
    let far = plan(desk, "8142409,-276449\n8142410,-276449\n", "--origin 8142406,-276455").json();
    let [near, far] = [near, far].map(|answer| answer["cost"].as_f64().unwrap());
    assert!((far / near - 1.0).abs() < 0.01, "{near} and {far}");
}
