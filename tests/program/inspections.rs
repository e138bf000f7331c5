//! `inspect`, `cluster`, `eval visibility`, and `info` on clouds.

use serde_json::{Value, json};

use crate::{
    Case,
    desk::{Desk, column},
};

pub const BOTH_CASES: &[Case] = cases![a_dive_writes_files_that_the_other_commands_read];
pub const CASES: &[Case] = cases![
    an_end_within_the_clearance_is_named_before_the_run,
    bad_input_is_named_by_its_flag_or_key,
    a_robot_that_stops_short_still_leaves_its_results,
    a_sensor_is_one_more_entry_and_its_name_stays_text,
    a_wall_of_two_triangles_is_swum_round,
    it_keeps_above_the_ground_unless_told_otherwise,
    a_run_that_broke_its_clearance_fails_though_it_arrived,
];

const WAY: &str = "--cloud plate.csv --start -4,0,0 --goal 4,0,0";

/// Two metres a side, across the way.
fn write_plate(desk: &Desk) {
    let rows =
        (0..21 * 21).map(|at| format!("0,{},{}\n", f64::from(at % 21 - 10) / 10.0, f64::from(at / 21 - 10) / 10.0));
    desk.write("plate.csv", &rows.fold("x_m,y_m,z_m\n".to_owned(), |table, row| table + &row));
}

pub fn track(results: &Value) -> Vec<[f64; 3]> {
    let [x, y, z] = ["x_m", "y_m", "z_m"].map(|name| column(&results["waypoints"], name));
    (0..x.len()).map(|at| [x[at], y[at], z[at]]).collect()
}

fn a_dive_writes_files_that_the_other_commands_read(desk: &Desk) {
    write_plate(desk);
    let results = desk.json(&format!("inspect {WAY} --current 0.1 --out out"));
    let track = track(&results);
    let seen = results["seen_fraction"].as_f64().unwrap();
    assert!(results["reached"] == true && results["clearance_m"].as_f64() > Some(0.4) && seen > 0.9);
    assert!(track[0] == [-4.0, 0.0, 0.0] && track[track.len() - 1][0] >= 3.8);
    assert_eq!(results["front_seen_fraction"], results["sensors"][0]["seen_fraction"]);
    assert_eq!(desk.list("out"), ["inspect.json", "path.csv", "report.html", "seen.ply", "settings.toml"]);
    assert_eq!(desk.json(&format!("inspect {WAY} --config out/settings.toml"))["waypoints"], results["waypoints"]);

    let info = desk.run("info out/seen.ply --json").json();
    assert_eq!((&info["kind"], &info["points"]), (&json!("cloud"), &json!((seen * 441.0).round() as u32)));
    let clusters = desk.run("cluster out/seen.ply --piece-size 3 --out pieces --json").json();
    assert_eq!((&clusters["clusters"], &clusters["noise"]), (&json!(1), &json!(0)));
    let sights = desk.json("eval visibility --states out/path.csv --objectives pieces/objectives.csv --samples 5,4,3");
    let distances = column(&sights["states"], "distance_m");
    assert!(distances.len() == track.len() && distances[0] > 2.0 && distances.iter().any(|&metres| metres < 0.4));
    assert_eq!(desk.json(&format!("inspect {WAY} --objectives pieces/objectives.csv"))["objectives"][0]["seen"], true);
}

fn an_end_within_the_clearance_is_named_before_the_run(desk: &Desk) {
    write_plate(desk);
    for (ends, named, other) in
        [("--start -0.59,0,0 --goal 4,0,0", "start", "goal"), ("--start -4,0,0 --goal 0.59,0,0", "goal", "start")]
    {
        let outcome = desk.run(&format!("inspect --cloud plate.csv {ends} --out out --json"));
        outcome.assert_fails(3, &[&format!("the {named} is 0.59 m"), "clearance_m"]);
        assert!(!outcome.stderr.contains(other) && !desk.file("out").exists());
    }
    assert_eq!(desk.json("inspect --cloud plate.csv --start -0.6,0,0 --goal 0.6,0,0 --mode nav")["reached"], true);
    desk.run("inspect --world boxes --goal 25,0,0.3").assert_fails(3, &["goal", "seabed"]);
    desk.run(&format!("inspect {WAY} --heights 1,2")).assert_fails(3, &["start", "--heights"]);
}

fn bad_input_is_named_by_its_flag_or_key(desk: &Desk) {
    write_plate(desk);
    desk.write("empty.pcd", "FIELDS x y z\nPOINTS 1\nDATA ascii\nnan nan nan\n");
    desk.write("steep.toml", "inspect.steepest_deg = 88");
    desk.write("slow.toml", "inspect.scan_period_s = 5");
    desk.write("dim.toml", "inspect.sensors = [{name = 'a', field_of_view_deg = [9, 9], rays = [9, 9], range_m = 1}]");
    desk.write("blind.toml", "inspect.sensors = []");
    for (words, named) in [
        ("inspect --cloud plate.csv".to_owned(), "--start"),
        ("inspect --cloud plate.csv --start 1,2 --goal 4,0,0".into(), "three numbers"),
        ("inspect --cloud plate.csv --start nan,0,0 --goal 4,0,0".into(), "--start must be"),
        ("inspect --cloud plate.csv --start 1e8,0,0 --goal 4,0,0".into(), "--start to --goal"),
        ("inspect --cloud empty.pcd --start 0,0,0 --goal 4,0,0".into(), "empty.pcd: the cloud has no points"),
        ("inspect --cloud map.png --start 0,0,0 --goal 4,0,0".into(), "not PLY or PCD"),
        (format!("inspect {WAY} --current 0.5"), "--current"),
        (format!("inspect {WAY} --heights 2,-2"), "--heights"),
        (format!("inspect {WAY} --mode nav --objectives plate.csv"), "--objectives"),
        (format!("inspect {WAY} --config steep.toml"), "inspect.steepest_deg"),
        (format!("inspect {WAY} --config slow.toml"), "inspect.scan_period_s"),
        (format!("inspect {WAY} --config blind.toml"), "inspect.sensors"),
        (format!("inspect {WAY} --config dim.toml --mode nav"), "a range of 1.2 m"),
        ("cluster plate.csv --radius 0".into(), "--radius"),
        ("eval visibility --states plate.csv --objectives plate.csv".into(), "yaw_deg"),
    ] {
        desk.run(&words).assert_fails(2, &[named]);
    }
}

fn a_robot_that_stops_short_still_leaves_its_results(desk: &Desk) {
    write_plate(desk);
    desk.write("hurried.toml", "inspect.budget_s = 5");
    let outcome = desk.run(&format!("inspect {WAY} --config hurried.toml --out out"));
    assert!(
        outcome.status == 3 && outcome.stderr.contains("inspect.budget_s (--budget) ran out"),
        "{}",
        outcome.stderr
    );
    assert_eq!(serde_json::from_str::<Value>(&desk.read("out/inspect.json")).unwrap()["reached"], false);
}

fn a_wall_of_two_triangles_is_swum_round(desk: &Desk) {
    let vertices = "element vertex 4\nproperty float x\nproperty float y\nproperty float z\n";
    let faces = "element face 2\nproperty list uchar int vertex_indices\n";
    let data = "0 -2 -2\n0 2 -2\n0 2 2\n0 -2 2\n3 0 1 2\n3 0 2 3\n";
    desk.write("wall.ply", &format!("ply\nformat ascii 1.0\n{vertices}{faces}end_header\n{data}"));

    let results = desk.json("inspect --cloud wall.ply --start -3,0,0 --goal 3,0,0 --mode nav");
    let to_wall = |[x, y, z]: [f64; 3]| x.hypot((y.abs() - 2.0).max(0.0)).hypot((z.abs() - 2.0).max(0.0));
    let least = track(&results).into_iter().map(to_wall).fold(9.0, f64::min);
    assert!(least > 0.4 && (least - results["clearance_m"].as_f64().unwrap()).abs() < 0.02, "{least}");
}

fn it_keeps_above_the_ground_unless_told_otherwise(desk: &Desk) {
    // A wall on a strip of seabed, and a stray point far below. The shortest way is under the strip.
    let mut table = "x_m,y_m,z_m\n0,0,-9\n".to_owned();
    for y in (-25..=25).map(|step| f64::from(step) / 5.0) {
        table.extend((-3..=3).map(|step| format!("{},{y},0\n", f64::from(step) / 5.0)));
        table.extend((1..=25).map(|step| format!("0,{y},{}\n", f64::from(step) / 5.0)));
    }
    desk.write("seabed.csv", &table);

    let lowest = |flags: &str| {
        let results =
            desk.json(&format!("inspect --cloud seabed.csv --start -4,0,0.8 --goal 4,0,0.8 --mode nav{flags}"));
        column(&results["waypoints"], "z_m").into_iter().fold(9.0, f64::min)
    };
    assert!(lowest("") > 0.4 && lowest(" --known") > 0.4);
    assert!(lowest(" --known --heights -5,9") < -0.4);
}

fn a_run_that_broke_its_clearance_fails_though_it_arrived(desk: &Desk) {
    write_plate(desk);
    for (push, named) in [("0.7, 0, 0", "of the structure"), ("0, 0, -0.9", "--heights")] {
        desk.write("knock.toml", &format!("inspect_simulator.pushes = [[0, {push}]]"));
        let way = "--cloud plate.csv --start -1,0,0 --goal -3,0,0 --mode nav --known";
        let outcome = desk.run(&format!("inspect {way} --config knock.toml --json"));
        assert!(outcome.status == 1 && outcome.stderr.contains("broke its clearance"), "{}", outcome.stderr);
        assert!(outcome.stderr.contains(named), "{}", outcome.stderr);
        assert_eq!(serde_json::from_str::<Value>(&outcome.stdout).unwrap()["reached"], true);
    }
}

fn a_sensor_is_one_more_entry_and_its_name_stays_text(desk: &Desk) {
    write_plate(desk);
    let sonar =
        "[[inspect.sensors]]\nname = '<script>'\nfield_of_view_deg = [130, 20]\nrays = [128, 8]\nrange_m = 20\n";
    desk.write(
        "rig.toml",
        &format!(
            "{}\n{sonar}",
            desk.command("config").output().map(|it| String::from_utf8(it.stdout)).unwrap().unwrap()
        ),
    );
    let results = desk.json(&format!("inspect {WAY} --config rig.toml --out out"));
    assert!(results["sensors"][2]["name"] == "<script>" && results["sensors"][2]["seen_fraction"].as_f64() > Some(0.5));
    assert!(
        !desk.read("out/report.html").contains("<script") && desk.read("out/report.html").contains("&#60;script&#62;")
    );
}
