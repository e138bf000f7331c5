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
