//! `scout`.

use image::GrayImage;
use serde_json::Value;
use viewcast_formats::{encode_array, read_array};

use crate::{
    Case,
    desk::{Desk, MAP, column},
};

pub const BOTH_CASES: &[Case] = cases![the_route_keeps_to_textured_ground];
pub const CASES: &[Case] = cases![
    the_papers_scenario_is_planned_and_written,
    the_route_is_a_path_for_plan_and_drive,
    on_a_fine_map_plan_agrees_with_the_route,
    a_flight_is_measured_and_the_route_planned_again,
    the_baselines_gain_less,
    what_is_wrong_is_named,
    likely_mistakes_get_a_warning,
];

/// `mean.npy` and `variance.npy` span 100 m.
const BELIEF: &str = "scout --mean mean.npy --variance variance.npy --resolution 2 --start 10,50 --goal 90,50";

fn write_cells(desk: &Desk, name: &str, value: impl Fn(f64, f64) -> f64) {
    let cell = |at: u32| value(f64::from(at % 50) * 2.0 + 1.0, 99.0 - f64::from(at / 50) * 2.0);
    std::fs::write(desk.file(name), encode_array(&[50, 50], &(0..2500).map(cell).collect::<Vec<_>>())).unwrap();
}

fn write_belief(desk: &Desk) {
    write_cells(desk, "mean.npy", |_, _| 1e-4);
    write_cells(desk, "variance.npy", |_, _| 2e-9);
}

fn number(answer: &Value, name: &str) -> f64 {
    answer[name].as_f64().unwrap()
}

fn the_route_keeps_to_textured_ground(desk: &Desk) {
    let answer = desk.json("scout --map map.png --resolution 0.2 --origin 500,-60 --start 510,-4 --goal 610,-4");
    assert!(column(&answer["rover_path"], "y_m").iter().any(|&y| y > 8.0), "{}", answer["rover_path"]);
}

fn the_papers_scenario_is_planned_and_written(desk: &Desk) {
    let answer = desk.json("scout --out out");
    let ends = |name: &str| [0, answer[name].as_array().unwrap().len() - 1].map(|at| answer[name][at].to_string());
    assert_eq!(ends("rover_path"), [r#"{"x_m":20.0,"y_m":20.0}"#, r#"{"x_m":140.0,"y_m":140.0}"#]);
    assert_eq!(ends("copter_path"), [r#"{"x_m":30.0,"y_m":70.0,"z_m":2.0}"#, r#"{"x_m":120.0,"y_m":140.0,"z_m":2.0}"#]);
    let left = number(&answer["after"], "variance") / number(&answer["before"], "variance");
    assert!((number(&answer, "reduction_pct") - 100.0 * (1.0 - left)).abs() < 1e-9 && left < 0.7);
    assert!(column(&answer["observations"], "z_m").len() == 3 && number(&answer, "flight_s") <= 90.0);

    let features = &serde_json::from_str::<Value>(&desk.read("out/plans.geojson")).unwrap()["features"];
    let kinds: Vec<_> =
        features.as_array().unwrap().iter().map(|it| it["properties"]["kind"].as_str().unwrap()).collect();
    assert_eq!(kinds, ["route", "flight", "picture", "picture", "picture"]);
    assert_eq!(desk.read("out/pictures.csv").lines().count(), 4);
    let again = desk.json(
        "scout --mean out/mean.npy --variance out/variance.npy --resolution 0.2 --start 20,20 --goal 140,140 \
         --take-off 30,70 --landing 120,140,2 --threads 1 --config out/settings.toml",
    );
    assert_eq!((&again["rover_path"], &again["observations"]), (&answer["rover_path"], &answer["observations"]));
}

fn the_route_is_a_path_for_plan_and_drive(desk: &Desk) {
    desk.json(&format!("scout {MAP} --start 4,8 --goal 5.5,8.5 --out out"));
    let steps = &desk.json(&format!("plan {MAP} --path out/path.csv --metric jv --nodes 30"))["steps"];
    assert_eq!(column(steps, "x_m").last(), Some(&5.5));
    assert_eq!(desk.json(&format!("drive {MAP} --path out/path.csv --mast fixed --metric jv"))["reached"], true);
}

fn on_a_fine_map_plan_agrees_with_the_route(desk: &Desk) {
    desk.write("rover.toml", "camera.size_px = [320, 240]\nmast = {tilt_deg = [55, 65], start_tilt_deg = 60}");
    desk.write("straight.csv", "x_m,y_m\n1.5,6\n10.5,4\n");
    let scouted = desk.json(&format!(
        "scout {MAP} --config rover.toml --start 1.5,6 --goal 10.5,4 --images 0 --landing 2,0.5 --out out"
    ));
    let [routed, straight] = ["out/path.csv", "straight.csv"]
        .map(|path| number(&desk.json(&format!("plan {MAP} --config rover.toml --path {path}")), "expected_drift_m"));
    assert!(routed < 0.7 * straight, "{routed} {straight}");
    for (name, planned) in [("expected_drift_m", routed), ("straight_drift_m", straight)] {
        assert!((0.5..3.0).contains(&(number(&scouted, name) / planned)), "{name}: {} {planned}", scouted[name]);
    }
}

fn a_flight_is_measured_and_the_route_planned_again(desk: &Desk) {
    write_belief(desk);
    let first = desk.json(&format!("{BELIEF} --images 1 --out first"));
    let [x, y] = ["x_m", "y_m"].map(|name| column(&first["observations"], name)[0]);
    let is_sand = |east: f64, north: f64| (east - x).abs().max((north - y).abs()) < 3.0;
    write_cells(desk, "<seen>.npy", |east, north| if is_sand(east, north) { 1e-3 } else { 1e-4 });
    let second = desk.json(&format!("{BELIEF} --flown first/pictures.csv --measured <seen>.npy --out second"));
    assert!(column(&second["observations"], "x_m").is_empty() && number(&second, "flight_s") == 0.0);
    assert!(number(&second, "first_route_cost") > 1.1 * number(&second["after"], "quantile"));
    let worst = read_array(&desk.file("second/mean.npy")).unwrap().values.into_iter().fold(0.0, f64::max);
    assert!((9e-4..1e-3).contains(&worst) && second["first_rover_path"] == first["first_rover_path"]);
    write_cells(desk, "nothing.npy", |_, _| f64::NAN);
    desk.run(&format!("{BELIEF} --flown first/pictures.csv --measured nothing.npy"))
        .assert_fails(2, &["nothing.npy", "no cell"]);

    std::fs::copy(desk.file("mean.npy"), desk.file("<b>.npy")).unwrap();
    desk.json(&format!("{} --out named", BELIEF.replace("mean.npy", "<b>.npy")));
    assert!(desk.read("named/report.html").contains("Scouting &#60;b&#62;.npy"));
}

fn the_baselines_gain_less(desk: &Desk) {
    write_belief(desk);
    let [planned, sampled, random] = ["planned --random-draws 1", "sampled", "random"]
        .map(|policy| desk.json(&format!("{BELIEF} --images 2 --copter-camera low --seed 4 --copter-policy {policy}")));
    let costs = [&planned, &sampled, &random].map(|answer| number(&answer["after"], "quantile"));
    assert!(costs[0] <= costs[1] && costs[1] < costs[2], "{costs:?}");
    let [heights, planned_heights] = [&random, &planned].map(|answer| column(&answer["observations"], "z_m"));
    assert!(heights == planned_heights || heights.iter().eq(planned_heights.iter().rev()));
    assert!(column(&random["observations"], "y_m").iter().all(|y| (y - 50.0).abs() < 1e-6));
    assert_eq!(planned["random"]["reduction_pct"], random["reduction_pct"]);
}

fn what_is_wrong_is_named(desk: &Desk) {
    write_belief(desk);
    write_cells(desk, "negative.npy", |x, _| if x > 90.0 { -9999.0 } else { 1e-4 });
    write_cells(desk, "wall.npy", |x, _| f64::from(x == 71.0));
    let ring = |x: u32, y: u32| [255 * u8::from(x.abs_diff(45).max(y.abs_diff(25)) == 3)].into();
    GrayImage::from_fn(50, 50, ring).save(desk.file("ring.png")).unwrap();
    desk.write("high.csv", "x_m,y_m,z_m\n1,2,3\n1,2,-3\n");
    desk.write("narrow.csv", "x_m,y_m,z_m,width_m\n30,50,10,7.3\n");
    for (words, status, expected) in [
        ("scout --start 20,161".into(), 2, &["--start", "off the map", "0 to 160"][..]),
        ("scout --goal nan,5".into(), 2, &["--goal", "off the map"]),
        ("scout --goal 20,20".into(), 2, &["--goal", "from the start"]),
        ("scout --landing 1,2,-1".into(), 2, &["--landing", "height"]),
        ("scout --quantile 95".into(), 2, &["--quantile"]),
        ("scout --resolution 2".into(), 2, &["--map"]),
        (format!("scout {MAP} --start 1,1"), 2, &["--goal"]),
        (BELIEF.replace("mean.npy", "negative.npy"), 2, &["negative.npy", "the mean at row 0, column 45"]),
        (BELIEF.replace("mean.npy", "map.png"), 2, &["map.png", "NumPy"]),
        (format!("{BELIEF} --hazards map.png"), 2, &["map.png", "600 x 600", "50 x 50"]),
        (format!("{BELIEF} --flown high.csv --measured mean.npy"), 2, &["high.csv", "line 3"]),
        (format!("{BELIEF} --flown narrow.csv --measured mean.npy"), 2, &["narrow.csv", "scout.field_of_view_deg"]),
        (format!("{BELIEF} --out ."), 2, &["mean.npy is an input"]),
        (format!("{BELIEF} --hazards ring.png"), 3, &["the goal", "walled"]),
        (format!("{BELIEF} --hazards wall.npy"), 3, &["the goal", "walled"]),
        (format!("{BELIEF} --landing 300,50"), 3, &["the landing", "out of range", "90 s"]),
    ] {
        desk.run(&words).assert_fails(status, expected);
    }
}

fn likely_mistakes_get_a_warning(desk: &Desk) {
    write_belief(desk);
    write_cells(desk, "none.npy", |_, _| 0.0);
    write_cells(desk, "north.npy", |_, y| f64::from(y > 80.0));
    GrayImage::new(120, 120).save(desk.file("black.png")).unwrap();
    assert_eq!(desk.run(BELIEF).stderr, "");
    for (words, warning) in [
        (format!("{BELIEF} --hazards none.npy"), "marks no hazard"),
        (format!("{BELIEF} --hazards north.npy --landing 50,90"), "the landing at (50.0, 90.0) is on a hazard"),
        (format!("{BELIEF} --take-off -5,50"), "the take-off at (-5.0, 50.0) is off the map"),
        (BELIEF.replace("variance.npy", "mean.npy"), "the deviation's square"),
        ("scout --map black.png --resolution 1 --start 20,20 --goal 90,90".into(), "odometry fails on 100%"),
    ] {
        let outcome = desk.run(&words);
        assert!(outcome.status == 0 && outcome.stderr.contains(warning), "{}", outcome.stderr);
    }
}
