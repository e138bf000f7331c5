//! `plan` and `demo`, and the files that they write.

use serde_json::Value;

use crate::{
    Case,
    desk::{Desk, MAP, Outcome, column},
};

pub const CASES: &[Case] = cases![
    every_metric_turns_the_mast_to_the_texture,
    the_settings_written_give_the_same_plan_on_any_threads,
    the_steps_written_are_a_view_list,
    bare_ground_gives_a_plan_with_its_steps_flagged,
    in_a_turn_the_fixed_mast_stops_often_enough_to_work,
    the_fixed_mast_may_pass_bare_ground_in_a_long_turn_as_the_plan_does,
    a_turn_onto_bare_ground_fails_only_the_fixed_mast,
    an_infeasible_plan_names_the_limit_that_binds,
    a_file_name_stays_text_in_the_report,
    the_demo_prints_the_command_that_repeats_it,
];

fn plan(flags: &str) -> String {
    format!("plan {MAP} --path path.csv --nodes 60 {flags}")
}

fn every_metric_turns_the_mast_to_the_texture(desk: &Desk) {
    for metric in ["je", "jd", "jf", "jv"] {
        let answer = desk.json(&plan(&format!("--metric {metric}")));
        let pans = column(&answer["steps"], "pan_deg");
        assert!(pans[0] == 0.0 && pans[pans.len() - 1] > 10.0, "{metric}: {pans:?}");
        assert_eq!((&answer["nodes"], &answer["failed_steps"]), (&60.into(), &0.into()));
    }
}

fn the_settings_written_give_the_same_plan_on_any_threads(desk: &Desk) {
    desk.write("mine.toml", "[mast]\npan_deg = [-20, 50]\n[camera]\nsize_px = [320, 240]\n");
    let first = desk.json(&plan("--config mine.toml --seed 7 --threads 1 --out first"));
    assert_eq!(desk.list("first"), ["plan.checkpoint", "plan.json", "report.html", "settings.toml", "steps.csv"]);
    let again = desk.json(&format!("plan {MAP} --path path.csv --config first/settings.toml --threads 3"));
    assert_eq!(first["steps"], again["steps"]);
    assert!(column(&first["steps"], "pan_deg").iter().all(|&pan| pan <= 50.0));
    assert_ne!(first["steps"], desk.json(&plan("--config mine.toml --seed 8"))["steps"]);
}

fn the_steps_written_are_a_view_list(desk: &Desk) {
    let planned = desk.json(&plan("--metric je --out out"));
    desk.write("pairs.csv", "from,to\n0,1\n");
    let scored = desk.json(&format!("score {MAP} --views out/steps.csv --pairs pairs.csv"));
    let expected = column(&planned["steps"], "cost")[1];
    let found = column(&scored["pairs"], "error_m")[0];
    assert!((found / expected - 1.0).abs() < 0.05, "{expected} and {found}");
}

fn bare_ground_gives_a_plan_with_its_steps_flagged(desk: &Desk) {
    desk.write("path.csv", "x_m,y_m\n5,1.5\n5,0.5\n");
    desk.write("narrow.toml", "[mast]\npan_deg = [-5, 5]\n");
    let outcome = desk.run(&plan("--config narrow.toml --out out --json"));
    let steps = outcome.any_plan()["steps"].as_array().unwrap()[1..].to_vec();
    assert!(steps.iter().all(|step| step["at_risk"] == true && step["expected_error_m"].is_null()));
    assert!(outcome.stderr.contains("every step") && desk.read("out/report.html").contains("odometry fails"));
    assert!(desk.read("out/report.html").contains("<title>expected to fail</title>"), "the route shows it");
}

fn in_a_turn_the_fixed_mast_stops_often_enough_to_work(desk: &Desk) {
    desk.write("path.csv", "x_m,y_m,heading_deg\n6,7,50\n6,7,130\n");
    let answer = desk.json(&plan("--metric jv"));
    assert!(column(&answer["steps"], "t_s").len() <= 3 && answer["fixed_mast"]["failed_steps"] == 0, "{answer}");
}

fn the_fixed_mast_may_pass_bare_ground_in_a_long_turn_as_the_plan_does(desk: &Desk) {
    // Both ends face the texture, and the way between them faces bare ground.
    desk.write("path.csv", "x_m,y_m,heading_deg\n6,6,100\n6,6,200\n6,6,320\n6,6,80\n");
    let answer = desk.json(&plan("--metric jv"));
    assert!(answer["fixed_mast"]["failed_steps"] == 0 && answer["failed_steps"] == 0, "{answer}");
}

fn a_turn_onto_bare_ground_fails_only_the_fixed_mast(desk: &Desk) {
    desk.write("path.csv", "x_m,y_m,heading_deg\n6,6,130\n6,6,230\n");
    let answer = desk.json(&plan("--metric jv --out out"));
    assert!(answer["fixed_mast"]["failed_steps"].as_u64() > Some(0) && answer["failed_steps"] == 0, "{answer}");

    // The path has no length, and may leave no drift to take a share of.
    let page = desk.read("out/report.html");
    assert!(answer["gain"].is_f64() && !page.contains("NaN%") && !page.contains("distance along the path"));
}

fn an_infeasible_plan_names_the_limit_that_binds(desk: &Desk) {
    desk.write("tight.toml", "[plan]\nsearch_window_s = 0.5\n");
    desk.run(&plan("--config tight.toml --out out")).assert_fails(3, &["plan.search_window_s"]);
    assert_eq!(desk.list("out"), [""; 0]);
}

fn a_file_name_stays_text_in_the_report(desk: &Desk) {
    let name = "<script>&.png";
    std::fs::copy(desk.file("map.png"), desk.file(name)).unwrap();
    desk.json(&format!("plan --map {name} --resolution 0.02 --path path.csv --metric jv --out out"));
    let page = desk.read("out/report.html");
    assert!(page.contains("&#60;script&#62;&#38;.png") && !page.contains("<script"));
}

fn the_demo_prints_the_command_that_repeats_it(desk: &Desk) {
    desk.write("small.toml", "[camera]\nsize_px = [320, 240]\n");
    let summary = desk.run("demo --nodes 250 --seed 2 --config small.toml").stdout;
    let demo: Value = serde_json::from_str(&desk.read("viewcast-demo/plan.json")).unwrap();
    assert!(demo["expected_drift_m"].as_f64() < demo["fixed_mast"]["expected_drift_m"].as_f64());
    assert!(desk.read("viewcast-demo/report.html").contains("contours every"));

    let words = summary.lines().find_map(|line| line.trim().strip_prefix("viewcast ")).unwrap();
    let mut again = desk.command(&format!("{words} --json"));
    again.current_dir(desk.file("viewcast-demo"));
    assert_eq!(Outcome::of(again).json()["steps"], demo["steps"]);
}
