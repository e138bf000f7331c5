//! Plans for other rovers than the default, and what is said when their steps fail.

use image::GrayImage;
use serde_json::Value;

use crate::{
    Case,
    desk::{Desk, column},
};

pub const CASES: &[Case] = cases![
    a_smaller_or_larger_world_gets_the_same_plan_to_scale,
    a_plan_whose_every_step_fails_exits_3_and_names_the_cause,
    a_checkpoint_with_unscaled_steps_still_resumes,
];

fn plan(desk: &Desk, settings: &str, [resolution, scale]: [f64; 2]) -> String {
    desk.write("rover.toml", &format!("camera.size_px = [240, 180]\n{settings}"));
    desk.write("path.csv", &format!("x_m,y_m\n{},{}\n{},{}\n", 3.0 * scale, 9.0 * scale, 4.5 * scale, 9.0 * scale));
    format!("plan --map map.png --resolution {resolution} --path path.csv --config rover.toml")
}

fn a_smaller_or_larger_world_gets_the_same_plan_to_scale(desk: &Desk) {
    let [usual, small, large] = [1.0, 0.125, 8.0].map(|scale| {
        let answer = desk.json(&plan(desk, &format!("camera.height_m = {}", 1.4 * scale), [0.02 * scale, scale]));
        assert!(answer["steps_at_risk"] == 0, "{answer}");
        [answer["expected_drift_m"].as_f64().unwrap() / scale, column(&answer["steps"], "x_m").len() as f64]
    });
    assert!((small[0] / usual[0] - 1.0).abs() < 0.25, "{small:?} {usual:?}");
    assert!([small, large].iter().all(|scaled| (scaled[1] - usual[1]).abs() <= 3.0), "{small:?} {usual:?} {large:?}");
}

fn a_plan_whose_every_step_fails_exits_3_and_names_the_cause(desk: &Desk) {
    let textured = image::open(desk.file("map.png")).unwrap().into_luma8();
    let check = |shade: &dyn Fn(u32, u32) -> u8, settings: &str, resolution: f64, [cause, words]: [&str; 2]| {
        GrayImage::from_fn(600, 600, |x, y| [shade(x, y)].into()).save(desk.file("map.png")).unwrap();
        let outcome = desk.run(&format!("{} --nodes 20 --json", plan(desk, settings, [resolution, 1.0])));
        let answer: Value = serde_json::from_str(&outcome.stdout).unwrap();
        assert!(outcome.status == 3 && outcome.stderr.contains(words), "{cause}: {}", outcome.stderr);
        assert_eq!(answer["failure_cause"], cause);
        answer
    };
    let gravel = |x: u32, y: u32| textured[(x, y % 250)][0];

    let bare = check(&|_, _| 128, "", 0.02, ["few_corners", "feature_threshold"]);
    assert!(bare["expected_error_m"].is_null() && bare["expected_drift_m"].as_f64() > Some(0.05));
    check(&|x, y| gravel(x, y) / 50, "", 0.02, ["dark_map", "too dark"]);
    check(&|x, y| 120 + gravel(x, y) / 16, "", 2.0, ["coarse_map", "too coarse"]);
    check(&gravel, "camera.baseline_m = 0.0001", 0.02, ["narrow_baseline", "baseline_m"]);
    check(&gravel, "camera.baseline_m = 8", 0.02, ["wide_baseline", "baseline_m"]);
    let far_apart = "camera.field_of_view_deg = [30, 22]\nmast = {pan_deg = [90, 90], start_pan_deg = 90, tilt_deg = [45, 45], \
                     start_tilt_deg = 45}\nplan = {min_step_m = 1.4, max_step_m = 1.6, max_target_shift_m = 2}\ncamera.baseline_m = 0.05";
    check(&|x, y| textured[(3 * x % 599, 3 * y % 250)][0], far_apart, 0.02, ["no_overlap", "max_step_m"]);
}

fn a_checkpoint_with_unscaled_steps_still_resumes(desk: &Desk) {
    let unscaled = "plan = {min_step_m = 0.15, max_step_m = 0.75, max_target_shift_m = 1}";
    let run = |settings: &str, flags: &str| {
        desk.any_plan(&format!(
            "{} --metric jv --out out {flags}",
            plan(desk, &format!("camera.height_m = 1\n{settings}"), [0.02, 1.0])
        ))
    };
    let first = run(unscaled, "");
    let resumed = run("", "--resume");
    assert!(resumed["resumed_edges"] == first["edges"] && resumed["steps"] == first["steps"]);
}
