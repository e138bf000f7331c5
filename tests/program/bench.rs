//! `bench`, with small images and batches.

use serde_json::Value;

use crate::{
    Case,
    desk::{Desk, Outcome, column},
};

pub const BOTH_CASES: &[Case] = cases![a_rate_comes_with_its_parity_and_a_plan_with_its_traffic];
pub const CASES: &[Case] = cases![
    the_papers_table_has_every_row_and_names_its_hardware,
    every_workload_has_answers_on_the_cpu_and_the_same_ones_by_auto,
    what_the_time_limit_leaves_out_is_named,
];

/// Enough pixels for odometry to succeed.
const SMALL: &str = "[camera]\nsize_px = [200, 150]\n[odometry]\nmax_features = 200\nmin_inliers = 6\n";
const TINY: &str = "[camera]\nsize_px = [48, 40]\n[odometry]\nmax_features = 16\n[plan]\nmax_neighbours = 1\n";

fn rows(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn the_papers_table_has_every_row_and_names_its_hardware(desk: &Desk) {
    desk.write("tiny.toml", TINY);
    let answer = desk.json("bench --runs 1 --only short-plans --config tiny.toml --out out");
    assert_eq!(column(&answer["results"], "nodes"), [50.0, 100.0, 250.0].repeat(4));
    assert!(rows(&answer["results"]).iter().all(|row| row["prepared_s"].is_f64() == (row["metric"] == "jv")));
    assert!(answer["hardware"]["cores"].as_u64() > Some(0) && answer["default_settings"] == false);

    let page = desk.read("out/report.html");
    let cpu = answer["hardware"]["cpu"].as_str().unwrap();
    assert!(page.matches("<circle").count() == 13 && page.contains(cpu) && page.contains("other hardware"));
    assert!(desk.read("out/bench.md").contains("\n| J_F, 250 nodes, yard "));
}

fn a_rate_comes_with_its_parity_and_a_plan_with_its_traffic(desk: &Desk) {
    desk.write("tiny.toml", TINY);
    let answer = desk.json("bench --runs 1 --max-batch 3 --only jf,ergodic,plan-250 --config tiny.toml --out out");
    let is_gpu = desk.backend == "gpu";
    let [device] = rows(&answer["devices"]) else { panic!("one backend was asked for") };
    assert!(answer["ok"] == true && device["start_up"]["first_answer_s"].as_f64() > Some(0.0));
    assert_eq!(answer["list_adapters_s"].is_f64(), is_gpu);
    assert_eq!(desk.read("out/bench.md").contains("say nothing of a GPU"), device["software"] == true);

    let [corners, ergodic] = rows(&device["rates"]) else { panic!("two rates were asked for") };
    for rate in [corners, ergodic] {
        let [batch, per_s, median_s] = ["batch", "per_s", "median_s"].map(|name| rate[name].as_f64().unwrap());
        assert!(batch <= 3.0 && (per_s * median_s - batch).abs() < 1e-9, "{rate}");
        assert_eq!(rate["parity"]["ok"] == true && rate["parity"]["compared"] == rate["batch"], is_gpu, "{rate}");
        assert_eq!(rate["gpu"]["downloaded_bytes"].as_f64() >= Some(4.0 * batch), is_gpu, "{rate}");
    }

    let plan = &device["plans"][0];
    assert!(plan["nodes"] == 250 && plan["edges"].as_u64() > Some(100), "{plan}");
    assert_eq!(plan["gpu"]["dispatches"].as_u64() > Some(0), is_gpu);
}

fn every_workload_has_answers_on_the_cpu_and_the_same_ones_by_auto(desk: &Desk) {
    let scores = ["jv", "jf", "features", "je", "drift"];
    let others = "gp,ergodic,ergodic-gradient,visibility";
    let parts = format!("checks,{},terrain-{},{others}", scores.join(","), scores.join(",terrain-"));
    desk.write("small.toml", SMALL);
    let flags = "--runs 1 --max-batch 4 --config small.toml --save-workloads --out out --json";
    let answer = Outcome::of(desk.command(&format!("bench --only {parts} {flags}"))).json();

    let [.., cpu, auto] = rows(&answer["devices"]) else { panic!("the CPU and auto are always measured") };
    assert!(answer["ok"] == true && cpu["backend"] == "cpu" && auto["backend"] == "auto", "{answer}");
    assert!(!rows(&cpu["checks"]).is_empty() && rows(&cpu["rates"]).len() == 14 && rows(&auto["rates"]).len() == 14);
    for rate in rows(&auto["rates"]) {
        assert!(rate["parity"]["ok"] == true && rate["mean_answer"].as_f64().unwrap_or(0.0) != 0.0, "{rate}");
    }
    assert!(desk.read("out/bench.md").contains("auto/best"));

    let saved: Value = serde_json::from_str(&desk.read("out/workloads.json")).unwrap();
    assert_eq!(rows(&saved["jf"]["x_y_yaw_tilt"]).len(), 4 * rows(&saved["jf"]["counts"]).len());
    assert_eq!(rows(&saved["ergodic"]["trajectories"]).len(), rows(&saved["ergodic"]["gradients"]).len());
}

fn what_the_time_limit_leaves_out_is_named(desk: &Desk) {
    let answer = desk.json("bench --time-limit 1e-6 --only jf,plan-100000 --out out");
    let skipped = rows(&answer["devices"][0]["skipped"]);
    assert_eq!(Vec::from_iter(skipped.iter().map(|step| &step["what"])), ["start-up", "jf", "plan-100000"]);
    assert!(answer["ok"] == true && desk.read("out/report.html").contains("plan-100000: the time limit was reached"));

    desk.run("bench --only everything").assert_fails(2, &["terrain-jf"]);
}
