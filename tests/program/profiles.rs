//! `rocks profile` and `rocks export`.

use std::{process::Stdio, time::Duration};

use rusqlite::{Connection, OpenFlags};
use serde_json::Value;

use crate::{
    Case,
    desk::{Desk, Outcome, column},
};

pub const CASES: &[Case] = cases![
    a_profile_is_the_same_on_any_threads_and_from_its_settings_and_keeps_the_last_catalogue,
    a_kill_loses_no_spectrum,
    a_catalogue_of_version_1_is_exported_whole,
    a_profiles_bad_input_is_named,
];

const STORED: &[u8] = include_bytes!("../stored/catalogue-1.sqlite");
const EXPORTS: [&str; 4] = ["attempts.csv", "rocks.csv", "rocks.geojson", "spectra.csv"];

fn export(desk: &Desk, words: &str) -> Outcome {
    Outcome::of(desk.command(&format!("rocks export {words} --json")))
}

fn a_profile_is_the_same_on_any_threads_and_from_its_settings_and_keeps_the_last_catalogue(desk: &Desk) {
    let first = desk.json("rocks profile --seed 3 --length 3 --budget 150 --method cascades --threads 1 --out out");
    assert!(first["reached"] == true && first["rocks_measured"].as_u64() >= Some(2), "{}", first["attempts"]);
    assert!(first["baseline"]["reached"] == true && first["baseline"]["missed"].as_u64() >= Some(4));
    let tables = EXPORTS.map(|name| desk.read(&format!("out/{name}")));
    let report = desk.read("out/report.html");
    assert!(report.contains("simulat") && !report.contains(">NaN") && !report.contains("\"NaN"));

    let again = desk.json("rocks profile --config out/settings.toml --threads 3 --out out");
    assert!(["rocks", "attempts", "path", "catalogue"].iter().all(|&field| first[field] == again[field]));
    assert_eq!(export(desk, "out/catalogue-1.sqlite --out kept").json()["rocks"], first["rocks"]);
    assert!(EXPORTS.map(|name| desk.read(&format!("kept/{name}"))) == tables);
}

fn a_kill_loses_no_spectrum(desk: &Desk) {
    let channels = || {
        let connection =
            Connection::open_with_flags(desk.file("out/catalogue.sqlite"), OpenFlags::SQLITE_OPEN_READ_ONLY).ok()?;
        connection.query_row("SELECT count(*) FROM spectra", [], |row| row.get::<_, usize>(0)).ok()
    };
    // The baseline does little but write, so most kills fall inside a transaction.
    let words = "rocks profile --strategy periodic --length 200 --budget 400000 --backend cpu --out out";
    for delay in [0, 1, 3, 7] {
        std::fs::create_dir(desk.file("out")).unwrap();
        desk.write("out/rocks.csv", "of an earlier profile");
        let mut child = desk.command(words).stdout(Stdio::null()).spawn().unwrap();
        let stored = loop {
            assert!(child.try_wait().unwrap().is_none());
            match channels() {
                Some(count @ 1..) => break count,
                _ => std::thread::sleep(Duration::from_millis(5)),
            }
        };
        if delay == 0 {
            desk.run("rocks profile --length 1 --out out").assert_fails(2, &["in use by another run"]);
        }
        std::thread::sleep(Duration::from_millis(delay));
        child.kill().and(child.wait()).unwrap();
        assert!(!desk.file("out/rocks.csv").exists() && desk.read("out/settings.toml").contains("400000"));

        let answer = export(desk, "out --out kept").json();
        let rows = desk.read("kept/spectra.csv");
        let each = rows.lines().filter(|row| row.starts_with("1,")).count();
        assert!(answer["reached"] == false && each > 10 && rows.lines().count() > stored);
        assert_eq!(rows.lines().count() - 1, each * column(&answer["attempts"], "basalt").len());
        std::fs::remove_dir_all(desk.file("out")).unwrap();
    }
}

fn a_catalogue_of_version_1_is_exported_whole(desk: &Desk) {
    std::fs::write(desk.file("old.sqlite"), STORED).unwrap();
    let answer = export(desk, "old.sqlite --origin -115.8,34.5 --heading 90 --out out").json();
    let connection = Connection::open(desk.file("old.sqlite")).unwrap();
    for table in ["rocks", "attempts", "spectra"] {
        let rows: usize = connection.query_row(&format!("SELECT count(*) FROM {table}"), [], |row| row.get(0)).unwrap();
        assert!(rows > 1 && desk.read(&format!("out/{table}.csv")).lines().count() == 1 + rows, "{table}");
    }
    // Metres in a degree of longitude and of latitude there, by WGS 84.
    let scale = [91_838.0, 110_931.0];
    let features = serde_json::from_str::<Value>(&desk.read("out/rocks.geojson")).unwrap();
    for (at, (x, y)) in column(&answer["rocks"], "x_m").into_iter().zip(column(&answer["rocks"], "y_m")).enumerate() {
        let [longitude, latitude] =
            [0, 1].map(|axis| features["features"][at]["geometry"]["coordinates"][axis].as_f64().unwrap());
        assert!(((longitude + 115.8) * scale[0] + y).hypot((latitude - 34.5) * scale[1] - x) < 0.002);
    }
}

fn a_profiles_bad_input_is_named(desk: &Desk) {
    desk.write("far.toml", "rocks.sight_m = [5, 2]");
    desk.write("slow.toml", "rocks_simulator.image_s = 3");
    desk.write("flat.csv", "400,0.2\n700,0.2\n1000,0.2\n");
    desk.write("percent.csv", "400,20\n700,25\n1000,20\n");
    desk.run("rocks profile --budget 499").assert_fails(3, &["--budget", "500 s"]);
    for (flags, words) in [
        ("--length -1", &["--length"][..]),
        ("--config far.toml", &["rocks.sight_m"]),
        ("--config slow.toml", &["image_s", "rocks.timeout_s"]),
        ("--clay percent.csv", &["clay", "percent"]),
        ("--basalt flat.csv --clay flat.csv", &["--basalt and --clay", "differ in shape"]),
    ] {
        desk.run(&format!("rocks profile {flags} --out out")).assert_fails(2, words);
    }
    assert!(!desk.file("out").exists());

    export(desk, "map.png").assert_fails(2, &["map.png", "not a catalogue"]);
    for (change, words) in [
        ("PRAGMA user_version = 2", "version is 2"),
        ("PRAGMA application_id = 0", "not a catalogue"),
        ("DROP TABLE spectra", "lacks one of its tables"),
    ] {
        std::fs::write(desk.file("changed.sqlite"), STORED).unwrap();
        Connection::open(desk.file("changed.sqlite")).unwrap().execute_batch(change).unwrap();
        export(desk, "changed.sqlite").assert_fails(2, &[words]);
    }
    for length in [STORED.len() / 2, STORED.len() - 4096, STORED.len() - 8] {
        std::fs::write(desk.file("cut.sqlite"), &STORED[..length]).unwrap();
        export(desk, "cut.sqlite").assert_fails(2, &["cut.sqlite", "cannot be read"]);
    }
}
