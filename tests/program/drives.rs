//! `drive`.

use crate::{
    Case,
    desk::{Desk, MAP},
};

pub const CASES: &[Case] = cases![a_drive_on_a_draped_map_writes_a_map_that_plan_and_drive_take];
pub const CPU_CASES: &[Case] = cases![
    both_masts_stop_at_the_same_places_on_any_threads,
    a_safe_stop_writes_the_results_so_far,
    a_stored_plan_is_carried_out_by_each_kind_of_steering_and_replays,
    a_drive_that_cannot_start_names_the_cause,
];

fn drive(desk: &Desk, settings: &str, flags: &str) -> String {
    desk.write("small.toml", &format!("camera.size_px = [320, 240]\nmap.resolution_m = 0.02\n{settings}"));
    format!("drive {MAP} --config small.toml --nodes 50 --metric jv {flags}")
}

fn a_drive_on_a_draped_map_writes_a_map_that_plan_and_drive_take(desk: &Desk) {
    let answer = desk.json(&drive(desk, "", "--path path.csv --out out"));
    let last = answer["steps"].as_array().unwrap().last().unwrap();
    let [x, y, z] =
        ["x_m", "y_m", "z_m"].map(|key| last["true"][key].as_f64().unwrap() - last["estimated"][key].as_f64().unwrap());
    let drift = answer["drift_m"].as_f64().unwrap();
    assert!(
        answer["reached"] == true
            && answer["failed_steps"] == 0
            && drift < 0.02
            && (x.hypot(y).hypot(z) - drift).abs() < 1e-9
    );
    assert_eq!(
        desk.list("out"),
        ["drive.json", "map-dem.npy", "map.belief", "map.pgw", "map.png", "report.html", "settings.toml", "steps.csv"]
    );
    assert_eq!(
        desk.json("plan --map out/map.png --dem out/map-dem.npy --path path.csv --metric jv --nodes 50")["failed_steps"],
        0
    );

    let saved = std::fs::read(desk.file("out/map.belief")).unwrap();
    desk.json(&drive(desk, "", "--start 3,6 --goal 3.5,6 --belief out/map.belief --out out"));
    assert!(saved == std::fs::read(desk.file("out/map.belief")).unwrap() && desk.file("out/map-after.belief").exists());
}

fn both_masts_stop_at_the_same_places_on_any_threads(desk: &Desk) {
    let planned = desk.json(&drive(desk, "", "--path path.csv --threads 1"));
    let fixed = desk.json(&drive(desk, "", "--path path.csv --threads 3 --mast fixed"));
    assert_eq!((&planned["masts"], &planned["masts"]["fixed"]["drift_m"]), (&fixed["masts"], &fixed["drift_m"]));
    for (a, b) in planned["steps"].as_array().unwrap().iter().zip(fixed["steps"].as_array().unwrap()) {
        assert!(a["true"] == b["true"] && b["pan_deg"] == 0.0 && b["tilt_deg"] == 30.0, "{b}");
    }
}

fn a_safe_stop_writes_the_results_so_far(desk: &Desk) {
    for (settings, status, words, has_steps) in [
        ("simulator.stall_chance = 1", 1, "the mast failed after 4 tries", false),
        ("drive.obstacles_m = [[4.5, 6, 0.1]]", 3, "goal is nearer", true),
    ] {
        let outcome = desk.run(&drive(desk, settings, "--start 3,6 --goal 4.5,6 --out out --json"));
        let written: serde_json::Value = serde_json::from_str(&desk.read("out/drive.json")).unwrap();
        assert!(
            outcome.status == status && outcome.stderr.contains(words) && written["reached"] == false,
            "{}",
            outcome.stderr
        );
        assert!(desk.read("out/report.html").contains(words) && written["steps"][0].is_object() == has_steps);
    }
}

fn a_drive_that_cannot_start_names_the_cause(desk: &Desk) {
    for (settings, flags, word) in [
        ("", "--goal 99,6", "off the map"),
        ("", "--start 3,6 --goal 3,6.01", "goal_tolerance_m"),
        ("", "--start NaN,6", "--start"),
        ("", "--belief map.png", "not a map belief"),
        ("", "--plan path.csv", "heading"),
        ("drive.horizon_m = 0.1", "", "drive.horizon_m"),
        ("simulator.slip = 2", "", "simulator.slip"),
        ("base.body_m = [[-1, 1], [-1, 1], [0, 2]]", "", "base.body_m"),
    ] {
        desk.run(&drive(desk, settings, flags)).assert_fails(2, &[word]);
    }
}

fn a_stored_plan_is_carried_out_by_each_kind_of_steering_and_replays(desk: &Desk) {
    desk.write("north.csv", "x_m,y_m\n3,8.5\n5,8.5\n");
    let cameras =
        "base.cameras = [{name = 'ahead', size_px = [320, 240]}, {name = 'left', pan_deg = 90, size_px = [320, 240]}]";
    for (steer, file) in [("mast", "plan.json"), ("mast", "steps.csv"), ("yaw", "plan.json"), ("cameras", "plan.json")]
    {
        let drive = drive(desk, cameras, &format!("--plan plan/{file} --record --out out"));
        let plan = desk
            .json(&format!("plan {MAP} --config small.toml --path north.csv --nodes 60 --steer {steer} --out plan"));
        let driven = desk.json(&drive);
        let steps = driven["steps"].as_array().unwrap().len() - 1;
        let as_planned = driven["steps_as_planned"].as_u64().unwrap() as usize;
        assert!(driven["reached"] == true && driven["steer"] == steer && 2 * as_planned > steps, "{plan}\n{driven}");
        assert_eq!(desk.json("drive --replay out/run.mcap")["replay"]["same_decisions"], true);
    }
    desk.run(&drive(desk, "", "--plan out/drive.json"))
        .assert_fails(2, &["drive.json", "not the results of `plan` or `route`"]);
}
