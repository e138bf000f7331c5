//! `drive --record` and `--replay`, and what bounds a drive's time and memory.

use serde_json::Value;

use crate::{
    Case,
    desk::{Desk, MAP},
    real_frames::folder,
    rovers::{spawn, wait_until},
};

pub const BOTH_CASES: &[Case] =
    cases![a_replay_decides_the_same, a_memory_limit_changes_no_plan_and_refuses_what_cannot_fit];
pub const CASES: &[Case] = cases![
    a_replay_stops_each_search_where_the_deadline_did,
    a_replay_has_the_belief_and_the_overhead_image,
    a_drive_with_no_mast_replays_and_its_steps_can_be_scored,
    a_replay_with_other_settings_says_where_it_parts,
    a_killed_drive_replays_and_its_recording_is_kept,
    a_recording_of_version_1_opens_and_a_newer_one_is_refused,
];
pub const REAL_CASES: &[Case] = cases![nav2s_recording_gives_a_path_that_plan_takes];

fn record(desk: &Desk, settings: &str, flags: &str) -> String {
    desk.write("small.toml", &format!("camera.size_px = [320, 240]\nmap.resolution_m = 0.02\n{settings}"));
    format!("drive {MAP} --config small.toml --nodes 60 --record --out out {flags}")
}

fn without_times(mut results: Value) -> Value {
    results["steps"].as_array_mut().unwrap().iter_mut().for_each(|step| step["compute_s"] = Value::Null);
    results["timing"] = Value::Null;
    results["replay"] = Value::Null;
    results["device"] = Value::Null;
    results
}

#[track_caller]
fn assert_replays(desk: &Desk, recorded: Value) {
    let replayed = desk.json("drive --replay out/run.mcap --threads 3");
    assert_eq!(replayed["replay"], serde_json::json!({"same_decisions": true, "cut_off": false}));
    assert_eq!(without_times(replayed), without_times(recorded));
}

fn a_replay_decides_the_same(desk: &Desk) {
    let faults = "simulator = {stall_chance = 0.1, drop_chance = 0.1}";
    let recorded = desk.json(&record(desk, faults, "--path path.csv --metric jv"));
    assert!(recorded["retries"].as_u64() > Some(0));
    assert_replays(desk, recorded);
}

fn a_replay_stops_each_search_where_the_deadline_did(desk: &Desk) {
    let recorded = desk.json(&record(desk, "", "--path path.csv --deadline 0.001"));
    assert!(recorded["reached"] == true && recorded["steps"][1]["cut_short"] == true);
    assert_replays(desk, recorded);

    let [ample, none] =
        ["--deadline 3000", ""].map(|flag| desk.json(&record(desk, "", &format!("--path path.csv {flag}"))));
    assert_eq!(without_times(ample), without_times(none));
}

fn a_drive_with_no_mast_replays_and_its_steps_can_be_scored(desk: &Desk) {
    let cameras = "base.cameras = [{name = 'ahead'}, {name = 'left', pan_deg = 90, size_px = [300, 200]}]";
    for steer in ["yaw", "cameras"] {
        let recorded = desk.json(&record(desk, cameras, &format!("--start 3,6 --goal 4.5,6 --steer {steer}")));
        assert!(
            recorded["reached"] == true && recorded["steer"] == steer && recorded["failed_steps"] == 0,
            "{recorded}"
        );
        let last = recorded["steps"].as_array().unwrap().last().unwrap();
        let yaw = last["true"]["heading_deg"].as_f64().unwrap() + last["pan_deg"].as_f64().unwrap();
        assert!(yaw > 15.0, "it looks north, at the texture: {last}");
        assert!(recorded["masts"]["fixed"].is_object() && recorded["masts"]["fixed_steep"].is_null());
        desk.json(&format!("score {MAP} --config small.toml --views out/steps.csv --metric jf"));
        assert_replays(desk, recorded);
        std::fs::remove_dir_all(desk.file("out")).unwrap();
    }
}

fn a_replay_has_the_belief_and_the_overhead_image(desk: &Desk) {
    desk.json(&record(desk, "", "--start 3,7 --goal 3.6,7 --metric jv"));
    let recorded =
        desk.json(&record(desk, "", "--start 3,7 --goal 4,7.5 --metric jv --overhead --belief out/map.belief"));
    assert_eq!(recorded["overhead_found"], true);
    std::fs::remove_file(desk.file("out/map.belief")).unwrap();
    assert_replays(desk, recorded);
}

fn a_replay_with_other_settings_says_where_it_parts(desk: &Desk) {
    desk.json(&record(desk, "", "--path path.csv --metric jv"));
    let outcome = desk.run("drive --replay out/run.mcap --seed 5 --json");
    assert!(
        outcome.status == 1 && outcome.stderr.contains("diverged: before stop 1, it asked for"),
        "{}",
        outcome.stderr
    );
    assert!(outcome.stdout.contains("\"same_decisions\":false"));
    desk.run("drive --replay path.csv").assert_fails(2, &["not an MCAP file"]);
    desk.run("drive --replay out/run.mcap --yard 2").assert_fails(2, &["--yard"]);

    let failed = desk.run(&record(desk, "simulator.stall_chance = 1", "--path path.csv"));
    assert_eq!(failed.status, 1);
    assert_eq!(
        desk.run("drive --replay out/run.mcap --json").json()["stopped"],
        "the mast failed after 4 tries: it stalled"
    );
}

fn a_killed_drive_replays_and_its_recording_is_kept(desk: &Desk) {
    let mut child = spawn(desk, &record(desk, "", "--start 1,6 --goal 11,6 --metric jv --backend cpu"));
    wait_until(|| desk.file("out/run.mcap").metadata().is_ok_and(|file| file.len() > 1_500_000));
    child.kill().and_then(|()| child.wait()).unwrap();
    let replayed = desk.json("drive --replay out/run.mcap");
    assert_eq!(replayed["replay"], serde_json::json!({"same_decisions": true, "cut_off": true}));
    assert!(replayed["reached"] == false && replayed["steps"][1].is_object());
    assert_eq!(desk.json("info out/run.mcap")["cut_off"], true);

    let kept = std::fs::read(desk.file("out/run.mcap")).unwrap();
    desk.json(&record(desk, "", "--start 3,6 --goal 3.3,6 --metric jv"));
    assert!(std::fs::read(desk.file("out/run-1.mcap")).unwrap() == kept);
}

fn a_recording_of_version_1_opens_and_a_newer_one_is_refused(desk: &Desk) {
    let stored = include_bytes!("../stored/recording-1.mcap");
    std::fs::write(desk.file("old.mcap"), stored).unwrap();
    let replayed: Value = serde_json::from_str(&desk.run("drive --replay old.mcap --json").stdout).unwrap();
    assert!(replayed["steps"][0]["true"]["x_m"] == 5.0 && replayed["replay"]["cut_off"] == false);
    assert!(replayed["replay"]["same_decisions"] == true && replayed["reached"] == true);
    assert_eq!(desk.json("info old.mcap")["topics"].as_array().unwrap().len(), 11);

    for (text, words) in [(&b"version\x01\0\0\x001"[..], "version \"2\""), (b"\nheight_m = 1", "settings are damaged")]
    {
        let mut changed = stored.to_vec();
        let at = stored.windows(text.len()).position(|it| it == text).unwrap();
        changed[at + text.len() - 1] = b'2';
        std::fs::write(desk.file("new.mcap"), changed).unwrap();
        desk.run("drive --replay new.mcap").assert_fails(2, &["new.mcap", words]);
    }
}

fn a_memory_limit_changes_no_plan_and_refuses_what_cannot_fit(desk: &Desk) {
    desk.write("small.toml", "camera.size_px = [320, 240]");
    let plan = format!("plan {MAP} --path path.csv --nodes 40 --config small.toml");
    assert_eq!(desk.json(&format!("{plan} --memory-limit 16M --threads 2"))["steps"], desk.json(&plan)["steps"]);
    image::GrayImage::new(3000, 3000).save(desk.file("map.png")).unwrap();
    desk.run(&format!("{plan} --memory-limit 0.05G")).assert_fails(2, &["memory limit is 51 MiB", "3000 x 3000 cells"]);
}

fn nav2s_recording_gives_a_path_that_plan_takes(desk: &Desk) {
    std::fs::copy(folder().unwrap().join("recordings/nav2_turtlebot.mcap"), desk.file("nav2.mcap")).unwrap();
    let about = desk.json("info nav2.mcap");
    assert!(about["poses"] == 2639 && (about["length_m"].as_f64().unwrap() - 34.3219).abs() < 1e-3);
    let plan = "plan --map map.png --resolution 0.05 --origin -8,-15 --path nav2.mcap --metric jv --nodes 400";
    let steps = desk.json(plan)["steps"].as_array().unwrap().clone();
    for (step, [x, y]) in [(&steps[0], [-2.80191663, 1.09779015]), (&steps[steps.len() - 1], [0.210056801, 1.73845475])]
    {
        assert!((step["x_m"].as_f64().unwrap() - x).hypot(step["y_m"].as_f64().unwrap() - y) < 1e-6, "{step}");
    }
    desk.run(&format!("{plan} --path-topic /tf")).assert_fails(2, &["/amcl_pose", "/odom"]);
    desk.run("drive --replay nav2.mcap").assert_fails(2, &["not written by `drive --record`"]);
}
