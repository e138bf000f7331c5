//! `eval ergodic`, `cover` and `explore`.

use std::f64::consts::PI;

use image::GrayImage;
use viewcast_formats::{encode_array, read_array};

use crate::{
    Case,
    desk::{Desk, column},
};

pub const BOTH_CASES: &[Case] = cases![
    a_metric_is_the_one_worked_out_by_hand,
    arrays_of_one_and_three_axes_are_laid_out_as_maps,
    a_users_density_gets_a_path_that_scores_as_it_says,
    a_search_writes_what_it_found,
];
pub const CASES: &[Case] =
    cases![ergodic_bad_input_is_named, a_search_is_the_same_on_any_threads_and_from_its_settings];

const SMALL: &str = "[explore]\nextent_m = [20, 16]\nstart_m = [3, 3]\nmodes = 6\nstarts = 16\nrefined = 2\n\
                     iterations = 5\n[explore_simulator]\nrocks = 8";

fn save(desk: &Desk, name: &str, shape: &[usize], values: &[f64]) {
    std::fs::write(desk.file(name), encode_array(shape, values)).unwrap();
}

fn numbers(values: &serde_json::Value) -> Vec<f64> {
    serde_json::from_value(values.clone()).unwrap()
}

/// With two modes an axis, a point in the south-west corner has every cosine at 1, and one in the middle at 0.
fn a_metric_is_the_one_worked_out_by_hand(desk: &Desk) {
    GrayImage::from_fn(1, 2, |_, row| [if row == 0 { 200 } else { 0 }].into()).save(desk.file("north.png")).unwrap();
    // Enough of them that the file is read in several parts.
    save(
        desk,
        "paths.npy",
        &[3 * 400, 300, 2],
        &[[0.0, 0.0].repeat(300), [2.0, 2.5].repeat(300), [2.0, 3.75].repeat(300)].concat().repeat(400),
    );
    let flags =
        "--density north.png --extent 4,5 --modes 2 --trajectories paths.npy --gradient --coefficients --out out";
    let answer = desk.json(&format!("eval ergodic {flags}"));
    let half = 0.5f64.sqrt();
    let single = 2.0 / 20.0 * 2f64.powf(-1.5);
    let double = 4.0 / 20.0 * 3f64.powf(-1.5);
    let expected = [single * (1.0 + (1.0 + half).powi(2)) + double, single * 0.5, 0.0];
    let metrics = numbers(&answer["metric"]);
    assert!(metrics.len() == 1200 && metrics.iter().zip(expected.iter().cycle()).all(|(a, b)| (a - b).abs() < 1e-6));

    let [gradient, own, target] =
        ["gradient", "coefficients", "target"].map(|name| read_array(&desk.file(&format!("out/{name}.npy"))).unwrap());
    assert_eq!((gradient.shape, own.shape, target.shape), (vec![1200, 300, 2], vec![1200, 2, 2], vec![2, 2]));
    assert!((gradient.values[601] + 2.0 * single * half * PI / 5.0 / 300.0).abs() < 1e-9);
    assert!(own.values[8..12].iter().zip(&target.values).all(|(a, b)| (a - b).abs() < 1e-6));
}

fn arrays_of_one_and_three_axes_are_laid_out_as_maps(desk: &Desk) {
    // Layer 1, row 0 and column 3, in cells of 1 m.
    save(desk, "box.npy", &[2, 3, 4], &(0..24).map(|at| f64::from(at == 15)).collect::<Vec<_>>());
    save(desk, "in-box.npy", &[2, 1, 3], &[13.5, 2.5, 0.5, 13.5, 0.5, 0.5]);
    save(desk, "line.npy", &[4], &[0.0, 1.0, 0.0, 0.0]);
    save(desk, "on-line.npy", &[2, 1, 1], &[1.5, 2.5]);
    for flags in [
        "--density box.npy --extent 4,3,2 --origin 10,0,-1 --modes 4,3,2 --trajectories in-box.npy",
        "--density line.npy --extent 4 --trajectories on-line.npy",
    ] {
        let metrics = numbers(&desk.json(&format!("eval ergodic {flags}"))["metric"]);
        assert!(metrics[0] < 1e-10 && metrics[1] > 0.01, "{flags}: {metrics:?}");
    }
    for flags in ["--density box.npy --extent 4,3,2 --modes 3", "--density line.npy --extent 4"] {
        desk.json(&format!("cover {flags} --steps 5 --out out"));
        assert!(!desk.read("out/report.html").contains("NaN,"));
    }
}

fn a_users_density_gets_a_path_that_scores_as_it_says(desk: &Desk) {
    let domain = "--density map.png --extent 12,12 --modes 6";
    let answer = desk.json(&format!("cover {domain} --start 0,0 --heading 45 --steps 20 --step 2 --out out"));
    let [x, y] = ["x_m", "y_m"].map(|name| column(&answer["path"], name));
    save(desk, "path.npy", &[21, 2], &x.into_iter().zip(y).flat_map(<[f64; 2]>::from).collect::<Vec<_>>());
    let scored = numbers(&desk.json(&format!("eval ergodic {domain} --trajectories path.npy"))["metric"]);
    assert!((scored[0] / answer["metric"].as_f64().unwrap() - 1.0).abs() < 1e-3 && scored[0] < 2e-4, "{scored:?}");
    viewcast::formats::read_path(&desk.file("out/path.csv")).unwrap();
}

fn a_search_writes_what_it_found(desk: &Desk) {
    desk.write("small.toml", SMALL);
    let answer = desk.json("explore --config small.toml --prior map.png --budget 100 --out out");
    assert_eq!(
        desk.list("out"),
        ["detections.csv", "explore.json", "information.npy", "path.csv", "report.html", "settings.toml"]
    );
    let places = |rows| column(rows, "x_m").into_iter().zip(column(rows, "y_m"));
    let found =
        places(&answer["rocks"]).map(|(x, y)| places(&answer["detections"]).any(|(a, b)| (x - a).hypot(y - b) <= 5.0));
    assert!(found.zip(answer["rocks"].as_array().unwrap()).all(|(found, rock)| rock["found"] == found));
    let stops: Vec<_> = places(&answer["path"]).collect();
    let length: f64 = stops.array_windows().map(|[a, b]| (a.0 - b.0).hypot(a.1 - b.1)).sum();
    assert!(
        (length - answer["path_length_m"].as_f64().unwrap()).abs() < 1e-6 && answer["rocks_found"].as_u64() > Some(0)
    );
    assert!(
        answer["baselines"][0]["camera_policy"] == "fixed" && answer["baselines"][1]["images"].as_u64() >= Some(10)
    );
    assert!(desk.read("out/report.html").contains("simulation, not a field trial"));
}

fn a_search_is_the_same_on_any_threads_and_from_its_settings(desk: &Desk) {
    desk.write("small.toml", SMALL);
    let first = desk.json("explore --config small.toml --budget 80 --seed 4 --no-baselines --threads 1 --out out");
    let again = desk.json("explore --config out/settings.toml --no-baselines --threads 3");
    assert!(["rocks", "detections", "path"].iter().all(|&field| first[field] == again[field]));
    assert_eq!(desk.json("explore --config small.toml --budget 0 --out none")["images"], 0);

    desk.write("broken.toml", &format!("{SMALL}\ndrop_chance = 1.0"));
    let broken = desk.run("explore --config broken.toml");
    assert!(broken.status == 1 && broken.stderr.contains("camera") && broken.stdout.contains("Random, failed"));
}

fn ergodic_bad_input_is_named(desk: &Desk) {
    for (name, value) in [("good", 1.0), ("negative", -1.0), ("nan", f64::NAN), ("zero", 0.0)] {
        save(desk, &format!("{name}.npy"), &[2, 1], &[0.0, value]);
    }
    save(desk, "paths.npy", &[1, 1, 2], &[1.0; 2]);
    save(desk, "empty.npy", &[3, 0, 2], &[]);
    for (name, last) in [("outside", 2.5), ("holed", f64::NAN)] {
        save(desk, &format!("{name}.npy"), &[50_000, 3, 2], &[vec![1.0; 299_999], vec![last]].concat());
    }
    for (density, paths, flags, words) in [
        ("negative", "paths", "", &["negative.npy", "negative at [1, 0]"][..]),
        ("nan", "paths", "", &["nan.npy", "NaN"]),
        ("zero", "paths", "", &["sums to zero"]),
        ("good", "empty", "", &["empty.npy", "is empty"]),
        ("good", "good", "", &["(trajectories, points, 2)"]),
        ("good", "outside", "", &["trajectory 49999", "point 2", "outside"]),
        ("good", "holed", "", &["trajectory 49999", "point 2", "NaN"]),
        ("good", "paths", "--modes 100000", &["--modes", "256"]),
        ("good", "paths", "--origin 1", &["--origin"]),
    ] {
        let command = format!("eval ergodic --density {density}.npy --extent 2,2 --trajectories {paths}.npy {flags}");
        desk.run(&command).assert_fails(2, words);
    }
    desk.write("far.toml", "explore.start_m = [500, 1]");
    for (command, words) in [
        ("cover --density good.npy --extent 2,0", &["--extent"][..]),
        ("cover --density good.npy --extent 2,2 --start 3,1", &["--start"]),
        ("cover --density good.npy --extent 2,2 --steps 0", &["--steps"]),
        ("cover --density good.npy --extent 2,2 --step -1", &["--step"]),
        ("cover --density good.npy --extent 2", &["good.npy", "--extent has 1"]),
        ("explore --budget -1", &["--budget"]),
        ("explore --prior zero.npy", &["zero.npy", "sums to zero"]),
        ("explore --config far.toml", &["explore.start_m"]),
    ] {
        desk.run(&format!("{command} --out out")).assert_fails(2, words);
    }
    assert!(!desk.file("out").exists());
}
