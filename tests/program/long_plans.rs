//! Stopping `plan`, resuming it and exporting its tree.

use std::{
    process::{Child, Command, Stdio},
    time::Duration,
};

use serde_json::Value;

use crate::{
    Case,
    desk::{Desk, MAP, column},
};

pub const CASES: &[Case] = cases![
    a_time_limit_gives_a_whole_plan_and_resuming_ends_at_the_unbroken_one,
    a_killed_plan_resumes_to_the_unbroken_one,
    an_interrupt_gives_the_best_plan_so_far,
    a_stop_before_any_whole_plan_says_so,
    another_jobs_checkpoint_is_neither_used_nor_lost,
    a_checkpoint_of_version_1_is_still_known_for_its_job,
    the_tree_holds_the_plan_and_is_a_view_list,
];

const CHECKPOINT: &str = "out/plan.checkpoint";

fn plan(desk: &Desk, flags: &str) -> String {
    desk.write("small.toml", "[camera]\nsize_px = [200, 150]\n");
    format!("plan {MAP} --path path.csv --config small.toml {flags}")
}

fn a_time_limit_gives_a_whole_plan_and_resuming_ends_at_the_unbroken_one(desk: &Desk) {
    let unbroken = desk.any_plan(&plan(desk, "--nodes 150"));
    let mut edges = Vec::new();
    // A limit that has passed already lets each run score one batch.
    let last = loop {
        let answer = desk.any_plan(&plan(desk, "--nodes 150 --time-limit 1e-9 --resume --out out"));
        assert_eq!(column(&answer["steps"], "x_m").last(), Some(&4.5));
        assert_eq!(answer["resumed_edges"], edges.last().copied().unwrap_or(0));
        edges.push(answer["edges"].as_u64().unwrap());
        if answer["stopped"] != "time_limit" {
            break answer;
        }
        assert!(desk.read("out/report.html").contains("stopped early") && edges.len() < 20);
    };
    assert!(edges.len() > 3 && last["stopped"].is_null(), "{edges:?}");
    assert_eq!(desk.any_plan(&plan(desk, "--nodes 150 --time-limit 1e-9 --resume --out out"))["steps"], last["steps"]);
    desk.any_plan(&plan(desk, "--metric jv --out out"));
    assert!(!desk.file("out/plan.checkpoint.old").exists(), "a finished one is not worth keeping");
    assert_eq!((&last["steps"], &last["edges"]), (&unbroken["steps"], &unbroken["edges"]));
}

/// Returns once the run has stored a whole batch of scores.
fn under_way(desk: &Desk, flags: &str) -> Child {
    let mut command = desk.command(&plan(desk, &format!("{flags} --out out --json --backend cpu --threads 1")));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    while desk.file(CHECKPOINT).metadata().map_or(0, |file| file.len()) < 12_000 {
        assert_eq!(child.try_wait().unwrap(), None, "it ended too soon");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

fn a_killed_plan_resumes_to_the_unbroken_one(desk: &Desk) {
    let mut child = under_way(desk, "--nodes 700");
    child.kill().and_then(|()| child.wait()).unwrap();
    let resumed = desk.any_plan(&plan(desk, "--nodes 700 --resume --out out"));
    let unbroken = desk.any_plan(&plan(desk, "--nodes 700"));
    assert!((1..unbroken["edges"].as_u64().unwrap()).contains(&resumed["resumed_edges"].as_u64().unwrap()));
    assert_eq!((&resumed["steps"], &resumed["cost"]), (&unbroken["steps"], &unbroken["cost"]));
}

fn an_interrupt_gives_the_best_plan_so_far(desk: &Desk) {
    for signal in ["INT", "TERM"].into_iter().filter(|_| cfg!(unix)) {
        let child = under_way(desk, "--nodes 100000");
        desk.run(&plan(desk, "--nodes 100000 --out out")).assert_fails(2, &["in use"]);
        // Twice, as `timeout` does.
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {0}; kill -{signal} {0}", child.id())])
            .status()
            .unwrap();
        let output = child.wait_with_output().unwrap();
        let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(output.status.success() && answer["stopped"] == "interrupt");
        assert!(answer["expected_error_m"].is_f64() && answer["nodes"].as_u64() < Some(100_000));
        std::fs::remove_file(desk.file(CHECKPOINT)).unwrap();
    }
}

fn a_stop_before_any_whole_plan_says_so(desk: &Desk) {
    // More steps than one batch holds.
    desk.write("fine.toml", "[plan]\nmin_step_m = 0\nmax_step_m = 0.001\n");
    desk.write("path.csv", "x_m,y_m\n3,6\n6,6\n");
    let words = format!("plan {MAP} --path path.csv --config fine.toml --metric jv --nodes 9000 --time-limit 1e-9");
    desk.run(&words).assert_fails(3, &["no plan yet", "time limit"]);
    // No edge is worth scoring, since none lies on a way to the end.
    desk.write("fine.toml", "[plan]\nmax_target_shift_m = 0.01\n");
    desk.run(&words).assert_fails(3, &["no plan yet"]);
    for limit in ["0", "-1", "nan", "1e30", "soon"] {
        desk.run(&plan(desk, &format!("--time-limit {limit}"))).assert_fails(2, &["--time-limit"]);
    }
}

fn another_jobs_checkpoint_is_neither_used_nor_lost(desk: &Desk) {
    desk.any_plan(&plan(desk, "--time-limit 1e-9 --out out"));
    let stored = std::fs::read(desk.file(CHECKPOINT)).unwrap();
    for (flags, input) in [("--seed 1", "settings"), ("--metric jd", "settings"), ("--origin 0.5,0", "map")] {
        desk.run(&plan(desk, &format!("{flags} --resume --out out"))).assert_fails(2, &["another job", input]);
    }
    assert!(desk.run(&plan(desk, "--metric jv --out out")).stderr.contains("plan.checkpoint.old"));
    assert_eq!(std::fs::read(desk.file("out/plan.checkpoint.old")).unwrap(), stored);
}

fn a_checkpoint_of_version_1_is_still_known_for_its_job(desk: &Desk) {
    const JOB: [u64; 3] = [0x686f_bb88_5c6f_1679, 0xaf8f_3da3_c15f_6fd3, 0x5f7c_ab8a_c3fc_9c9d];
    let header = [&b"viewcast checkpoint\n\x01\0\0\0"[..], JOB.map(u64::to_le_bytes).as_flattened()].concat();
    std::fs::create_dir(desk.file("out")).and_then(|()| std::fs::write(desk.file(CHECKPOINT), header)).unwrap();
    assert!(desk.any_plan(&plan(desk, "--metric jv --resume --out out"))["stopped"].is_null());
}

fn the_tree_holds_the_plan_and_is_a_view_list(desk: &Desk) {
    let answer = desk.any_plan(&plan(desk, "--metric jv --nodes 90 --tree --out out"));
    let csv = desk.read("out/tree.csv");
    let rows: Vec<Vec<&str>> = csv.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let number = |row: &[&str], field: usize| row[field].parse::<f64>().unwrap();
    for row in rows.iter().filter(|row| !row[1].is_empty()) {
        let before = number(&rows[number(row, 1) as usize], 9);
        assert!(row[8].is_empty() || (before + number(row, 8) - number(row, 9)).abs() < 1e-9, "{row:?}");
    }
    let mut planned: Vec<_> =
        rows.iter().filter(|row| row[10] == "true").map(|row| (number(row, 2), number(row, 6))).collect();
    planned.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert_eq!(planned.into_iter().map(|it| it.1).collect::<Vec<_>>(), column(&answer["steps"], "pan_deg"));
    assert_eq!(
        desk.json(&format!("score {MAP} --views out/tree.csv --metric jv"))["views"].as_array().unwrap().len(),
        90
    );
}
