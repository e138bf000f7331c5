//! A folder holds one run's whole set, and what cannot be computed again is never replaced.

use std::{collections::BTreeMap, fs::File};

use crate::{
    Case,
    desk::{Desk, MAP, VIEW_COLUMNS},
};

pub const CASES: &[Case] = cases![
    a_drives_whole_set_is_kept_whatever_runs_there_next,
    a_folder_in_use_is_refused,
    a_plan_leaves_nothing_of_the_last_and_a_failed_one_leaves_all,
    a_users_own_file_is_kept,
    a_drive_is_kept_from_a_plan_that_reads_its_settings_or_its_map,
    a_command_that_reads_a_runs_results_leaves_them_in_place,
    fewer_views_leave_none_of_the_earlier,
    resuming_names_the_setting_that_changed,
];

const DRIVE: &str =
    "drive --map map.png --resolution 0.02 --start 3,8 --goal 3.5,8 --metric jv --config small.toml --out out";
const PLAN: &str = "plan --map map.png --resolution 0.02 --path path.csv --metric jv --nodes 40 --out out";
const SMALL: &str = "camera.size_px = [160, 120]\nmap.resolution_m = 0.04";

fn contents(desk: &Desk) -> BTreeMap<String, Vec<u8>> {
    let read = |name: String| (name.clone(), std::fs::read(desk.file(&format!("out/{name}"))).unwrap());
    desk.list("out").into_iter().map(read).collect()
}

fn a_drives_whole_set_is_kept_whatever_runs_there_next(desk: &Desk) {
    desk.write("small.toml", SMALL);
    let mut sets = Vec::new();
    for next in [format!("{DRIVE} --record"), format!("{DRIVE} --seed 1"), PLAN.into()] {
        desk.json(&next);
        let mut set = contents(desk);
        set.retain(|name, _| !name.contains('-'));
        sets.push(set);
    }

    assert!(
        sets[0].contains_key("run.mcap") && !sets[1].contains_key("run.mcap") && !sets[2].contains_key("map.belief")
    );
    let held = contents(desk);
    for (number, set) in (1..).zip(&sets[..2]) {
        assert!(set.contains_key("map.belief"));
        for (name, bytes) in set {
            assert!(held[&name.replacen('.', &format!("-{number}."), 1)] == *bytes, "{name}");
        }
    }
}

fn a_folder_in_use_is_refused(desk: &Desk) {
    desk.write("small.toml", SMALL);
    std::fs::create_dir(desk.file("out")).unwrap();
    let other_run = File::open(desk.file("out")).unwrap();
    other_run.lock().unwrap();
    for words in [&format!("{DRIVE} --record"), DRIVE, PLAN, "inspect --out out"] {
        desk.run(words).assert_fails(2, &["in use by another run"]);
    }
    assert!(desk.list("out").is_empty());
}

fn a_plan_leaves_nothing_of_the_last_and_a_failed_one_leaves_all(desk: &Desk) {
    desk.json(&format!("{PLAN} --tree"));
    desk.write("out/plan.geojson", "{}");
    let first = contents(desk);
    desk.write("tight.toml", "plan.max_target_shift_m = 0.01");
    desk.run(&format!("{PLAN} --config tight.toml")).assert_fails(3, &["max_target_shift_m"]);
    assert!(contents(desk) == first);

    desk.json(PLAN);
    assert_eq!(desk.list("out"), ["plan.checkpoint", "plan.json", "report.html", "settings.toml", "steps.csv"]);
}

fn a_users_own_file_is_kept(desk: &Desk) {
    std::fs::create_dir(desk.file("out")).unwrap();
    desk.write("out/settings.toml", "# Mine");
    desk.json(PLAN);
    assert_eq!(desk.read("out/settings-1.toml"), "# Mine");

    // A plan has no such files, and a survey of a cube that nothing places has no map.tif.
    for name in ["map.tif", "mosaic.pgw"] {
        desk.write(&format!("out/{name}"), name);
    }
    desk.write("out/survey.json", "{}");
    let cube: Vec<f64> = (0..20 * 20 * 8).map(|at| 0.3 + 0.01 * f64::from(at % 8 * (at / 8 % 20)).sqrt()).collect();
    std::fs::write(desk.file("cube.npy"), viewcast_formats::encode_array(&[20, 20, 8], &cube)).unwrap();
    desk.json("survey --cube cube.npy --resolution 1 --budget 100 --search greedy --out out");
    let held = contents(desk);
    assert!(["map.tif", "mosaic.pgw"].iter().all(|name| held.values().any(|bytes| bytes == name.as_bytes())));
}

fn a_drive_is_kept_from_a_plan_that_reads_its_settings_or_its_map(desk: &Desk) {
    desk.write("small.toml", SMALL);
    let on_its_map = "plan --map out/map.png --path short.csv --nodes 20 --out out";
    desk.write("short.csv", "x_m,y_m\n3,8\n3.5,8\n");
    for next in [&format!("{PLAN} --config out/settings.toml"), on_its_map] {
        desk.json(DRIVE);
        let driven = contents(desk);
        for _ in 0..2 {
            desk.any_plan(next);
        }
        let held = contents(desk);
        assert!(driven.iter().all(|(_, bytes)| held.values().any(|kept| kept == bytes)), "{next}");
        std::fs::remove_dir_all(desk.file("out")).unwrap();
    }
}

fn a_command_that_reads_a_runs_results_leaves_them_in_place(desk: &Desk) {
    desk.json(PLAN);
    let planned = contents(desk);
    for _ in 0..2 {
        desk.json(&format!("score {MAP} --views out/steps.csv --metric jv --out out"));
    }
    let held = contents(desk);
    assert!(["plan.json", "steps.csv", "report.html"].iter().all(|&name| held[name] == planned[name]));
    assert!(held["settings-1.toml"] == planned["settings.toml"]);
}

fn fewer_views_leave_none_of_the_earlier(desk: &Desk) {
    for (count, flags) in [(3, "--depth"), (1, "")] {
        desk.write("views.csv", &(VIEW_COLUMNS.to_owned() + &"3,8,0,0,30\n".repeat(count)));
        desk.json(&format!("render {MAP} --views views.csv --out out {flags}"));
    }
    assert_eq!(desk.list("out"), ["mask_00000.png", "view_00000.png"]);
}

fn resuming_names_the_setting_that_changed(desk: &Desk) {
    let lens = "camera = {lens = 'radial_tangential', distortion = [0.3, 0, 0, 0]}";
    for (first, second, key) in
        [(lens, "", "camera.lens"), ("", lens, "camera.lens"), ("", "mast.pan_deg = [-5, 80]", "mast.pan_deg")]
    {
        desk.write("rover.toml", first);
        desk.json(&format!("{PLAN} --config rover.toml"));
        // A run that is killed has written only its checkpoint.
        std::fs::remove_file(desk.file("out/settings.toml")).unwrap();
        desk.write("rover.toml", second);
        desk.run(&format!("{PLAN} --config rover.toml --resume")).assert_fails(2, &["another job", key]);
    }
}
