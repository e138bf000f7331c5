//! `viewcast mount`. The map has texture north of y = 7 m only.

use crate::{
    Case,
    desk::{Desk, MAP, column},
    terrain::{number, write_camera},
};

pub const CASES: &[Case] =
    cases![the_best_mount_faces_the_texture_and_plans_as_forecast, each_rig_has_its_own_drift, bad_choices_are_refused];

fn the_best_mount_faces_the_texture_and_plans_as_forecast(desk: &Desk) {
    write_camera(desk, "");
    desk.write("path.csv", "x_m,y_m\n3,5\n4.5,5\n");
    desk.write("other.csv", "x_m,y_m\n6,5\n7.5,5\n");
    let found = desk.json(&format!("mount {MAP} --config rover.toml --path path.csv --path other.csv --out mount"));
    let drifts = column(&found["mounts"], "expected_drift_m");
    let best = &found["mounts"][0];
    assert!(
        drifts.is_sorted() && drifts.len() > 130 && drifts[0] < 0.5 * number(&found["current"]["expected_drift_m"])
    );
    assert!((60.0..=120.0).contains(&number(&best["pan_deg"])), "{best}");
    assert_eq!(desk.read("mount/mounts.csv").lines().count(), drifts.len() + 1);

    let plan = desk.json(&format!("plan {MAP} --config mount/mount.toml --path path.csv"));
    assert!(column(&plan["steps"], "pan_deg").iter().all(|&pan| pan == number(&best["pan_deg"])));
    assert!((number(&plan["expected_drift_m"]) / drifts[0] - 1.0).abs() < 0.35, "{plan} {best}");
}

fn each_rig_has_its_own_drift(desk: &Desk) {
    write_camera(desk, "");
    desk.write("path.csv", "x_m,y_m\n3,9\n6,9\n");
    let choices = "--pans 0 --tilts 45 --heights 1,2 --fields-of-view 40,80 --baselines 0.03,0.3";
    let found = desk.json(&format!("mount {MAP} --config rover.toml --path path.csv {choices}"));
    let mut drifts = column(&found["mounts"], "expected_drift_m");
    drifts.dedup();
    assert_eq!(drifts.len(), 8);
    assert_eq!(found["mounts"][0]["baseline_m"], 0.3);
}

fn bad_choices_are_refused(desk: &Desk) {
    let mount = format!("mount {MAP} --path path.csv");
    desk.run(&format!("{mount} --tilts 30,100")).assert_fails(2, &["--tilts", "100"]);
    desk.run(&format!("{mount} --heights -1")).assert_fails(2, &["--heights"]);
    desk.run(&format!("{mount} --baselines 0,0.3")).assert_fails(2, &["--baselines", "all 0"]);
    let over_nothing = format!("{mount} --pans -90 --tilts 60 --heights 1.4 --fields-of-view 60 --baselines 0.3");
    let outcome = desk.run(&over_nothing);
    assert!(outcome.status == 3 && outcome.stderr.contains("even the best mount"), "{}", outcome.stderr);
    desk.write("path.csv", "x_m,y_m\n3,9\n60,9\n");
    desk.run(&mount).assert_fails(2, &["off the map"]);
}
