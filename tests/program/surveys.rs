//! `survey`, `eval gp` and `info`.

use serde_json::Value;
use viewcast_formats::{encode_array, read_array};

use crate::{
    Case,
    desk::{Desk, Outcome, column},
};

pub const BOTH_CASES: &[Case] =
    cases![a_cube_is_mapped_from_its_samples_alone, eval_gp_gives_what_is_worked_out_by_hand];
pub const CASES: &[Case] = cases![
    the_built_in_site_is_surveyed_the_same_on_any_threads_and_from_its_settings,
    a_rover_that_cannot_be_in_time_exits_3_and_keeps_its_map,
    ground_with_no_usable_spectrum_gives_a_blank_map_and_a_warning,
    a_surveys_bad_input_is_named,
    an_orbital_image_of_other_ground_is_refused,
    eval_gp_flags_a_singular_path_and_names_bad_input,
    info_counts_a_spectrums_valid_channels,
];

const CUBE: &str = "survey --cube <b>.npy --resolution 2 --origin 1000,-50 --budget 400 --search greedy";
const KERNEL: &str = "--lengthscales 2,1e6 --psi1 0 --psi2 3";

fn write_array(desk: &Desk, name: &str, shape: &[usize], values: impl Iterator<Item = f64>) {
    std::fs::write(desk.file(name), encode_array(shape, &values.collect::<Vec<_>>())).unwrap();
}

/// 40 columns and 16 rows. The middle band of each cell is `share` of its number.
fn write_cube(desk: &Desk, share: impl Fn(usize) -> f64) {
    write_array(desk, "<b>.npy", &[16, 40, 5], (0..640).flat_map(|cell| [0.0, 0.2, share(cell), 0.9, 1.0]));
}

fn a_cube_is_mapped_from_its_samples_alone(desk: &Desk) {
    let share =
        |cell: usize| if cell.is_multiple_of(37) { f64::NAN } else { f64::from(cell % 40 + 2 * (cell / 40) < 35) };
    write_cube(desk, share);
    write_array(desk, "image.npy", &[8, 20], (0..160).map(|pixel| f64::from(pixel % 20 + 2 * (pixel / 20) < 17)));
    let words = format!("{CUBE} --orbital image.npy --out out");
    let answer = desk.json(&words);
    let map = read_array(&desk.file("out/map.npy")).unwrap();
    assert!(answer["reached"] == true && answer["unusable_spectra"].as_u64() > Some(0) && map.shape == [16, 40]);
    assert!(answer["correlation"].as_f64() > Some(0.9) && answer["drift_m"].as_f64() < Some(1e-9));

    let classes = read_array(&desk.file("out/classes.npy")).unwrap().values;
    let known: Vec<usize> = (0..640).filter(|&cell| !share(cell).is_nan()).collect();
    let agreement = known.iter().filter(|&&cell| classes[cell] == share(cell)).count() as f64 / known.len() as f64;
    assert!((answer["accuracy"].as_f64().unwrap() - agreement.max(1.0 - agreement)).abs() < 1e-12);

    let places = column(&answer["samples"], "x_m").into_iter().zip(column(&answer["samples"], "y_m"));
    let sampled: Vec<[f64; 2]> = places.map(|(x, y)| [(x - 1000.0) / 2.0, (-18.0 - y) / 2.0]).collect();
    let is_sampled = |cell: usize| {
        sampled.iter().any(|[column, row]| {
            (column - (cell % 40) as f64 - 0.5).abs().max((row - (cell / 40) as f64 - 0.5).abs()) < 0.51
        })
    };
    write_cube(desk, |cell| if is_sampled(cell) || share(cell).is_nan() { share(cell) } else { 0.5 });
    assert!(desk.json(&words)["correlation"].as_f64() < Some(0.6));
    assert_eq!(read_array(&desk.file("out/map.npy")).unwrap(), map);
    assert!(desk.read("out/report.html").contains("survey of &#60;b&#62;.npy"));
}

fn the_built_in_site_is_surveyed_the_same_on_any_threads_and_from_its_settings(desk: &Desk) {
    let first = desk.json("survey --seed 3 --orbital-resolution 15 --budget 1100 --threads 1 --out first");
    let again = desk.json("survey --config first/settings.toml --threads 3 --out again");
    assert!(["path", "samples", "accuracy", "model"].iter().all(|&field| first[field] == again[field]));
    assert!(first["elapsed_s"].as_f64() <= Some(1100.0) && first["drift_m"].as_f64() > Some(0.0));
    assert!(first["accuracy"].as_f64() > Some(0.7) && first["calibrations"] == 2, "{}", first["accuracy"]);
    let names = [
        "classes.npy",
        "map.npy",
        "path.csv",
        "report.html",
        "samples.csv",
        "settings.toml",
        "survey.json",
        "variance.npy",
    ];
    assert_eq!(desk.list("first"), names);
    assert_eq!(desk.read("first/samples.csv").lines().count(), 1 + column(&first["samples"], "value").len());
    assert!(!desk.read("first/report.html").contains("NaN"));
    assert!(viewcast::formats::read_path(&desk.file("first/path.csv")).is_ok());
}

fn a_rover_that_cannot_be_in_time_exits_3_and_keeps_its_map(desk: &Desk) {
    desk.run("survey --budget 900").assert_fails(3, &["--budget", "909.1 s"]);
    desk.write("stuck.toml", "survey_simulator.delays_s = [[300, 900]]");
    let outcome = desk.run("survey --strategy coverage --config stuck.toml --out out --json");
    let answer: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert!(
        outcome.status == 3 && outcome.stderr.contains("ran out") && answer["reached"] == false,
        "{}",
        outcome.stderr
    );
    assert!(desk.read("out/report.html").contains("Late, so straight"));
}

fn ground_with_no_usable_spectrum_gives_a_blank_map_and_a_warning(desk: &Desk) {
    for value in [0.3, f64::NAN] {
        write_array(desk, "<b>.npy", &[16, 40, 5], (0..3200).map(|_| value));
        let outcome = desk.run(&format!("{CUBE} --out out --json"));
        assert!(outcome.json()["accuracy"].is_null() && outcome.stderr.contains("flat"), "{}", outcome.stderr);
        assert!(read_array(&desk.file("out/map.npy")).unwrap().values.iter().all(|&mean| mean == 0.0));
        assert!(!desk.read("out/report.html").contains("NaN"));
    }
}

fn a_surveys_bad_input_is_named(desk: &Desk) {
    write_cube(desk, |_| 0.5);
    desk.write("four.txt", "400\n500\n600\n800\n");
    desk.write("far.txt", "1100\n1200\n1300\n1400\n1500\n");
    for (flags, words) in [
        ("--start 0,0", &["--start", "off the map"][..]),
        ("--goal 1000,-34", &["from the start to the goal"]),
        ("--half-width -1", &["--half-width"]),
        ("--wavelengths four.txt", &["<b>.npy", "must be 5"]),
        ("--wavelengths far.txt", &["survey.band_edges_nm", "1100 to 1500"]),
        ("--orbital path.csv", &["path.csv", "not a PNG"]),
    ] {
        desk.run(&format!("{CUBE} {flags}")).assert_fails(2, words);
    }
    desk.run("survey --budget 1e6").assert_fails(2, &["--budget"]);
    desk.run("survey --clay four.txt").assert_fails(2, &["four.txt", "two"]);
}

fn an_orbital_image_of_other_ground_is_refused(desk: &Desk) {
    write_cube(desk, |cell| f64::from(cell % 40 < 17));
    desk.run(&format!("{CUBE} --orbital map.png")).assert_fails(2, &["map.png", "not of the same ground"]);

    // The image is then 120 m wide, and the cube 80 m.
    for (world_file, flags) in [
        ("0.2 0 0 -0.2 5000 0", "--origin 1000,-50"),
        ("0.2 0 0 -0.2 1020 0", "--origin 1000,-50"),
        ("0.2 0 0 -0.2 990 0", ""),
    ] {
        desk.write("map.pgw", world_file);
        let outcome = desk.run(&format!("survey --cube <b>.npy --resolution 2 --orbital map.png {flags}"));
        outcome.assert_fails(2, &["map.png", "the cube covers [80.0, 32.0] m", "--origin"]);
    }
    assert_eq!(desk.json(&format!("{CUBE} --orbital map.png --strategy transect"))["reached"], true);
}

fn eval_gp_gives_what_is_worked_out_by_hand(desk: &Desk) {
    desk.write("train.csv", "x,zinc,t\n1000000,8,5\n");
    desk.write("at.csv", "T,x\n5,1000002\n");
    write_array(desk, "paths.npy", &[1, 1, 2], [1_000_002.0, 5.0].into_iter());
    let answer = desk.json(&format!(
        "eval gp --train train.csv --value zinc --predict at.csv --candidates paths.npy {KERNEL} --noise-var 1"
    ));
    let cross = 3.0 * (-0.5f64).exp();
    let evidence = -8.0 - 0.5 * (4.0 * std::f64::consts::TAU).ln();
    let variance = 3.0 - cross * cross / 4.0;
    for (found, expected) in [
        (&answer["mean"][0], 2.0 * cross),
        (&answer["variance"][0], variance),
        (&answer["logdet"][0], (variance + 1.0).ln()),
        (&answer["log_evidence"], evidence),
    ] {
        assert!((found.as_f64().unwrap() - expected).abs() < 1e-5, "{answer}");
    }
    assert_eq!(answer["finished_on_cpu"], 0);
}

fn eval_gp_flags_a_singular_path_and_names_bad_input(desk: &Desk) {
    desk.write("none.csv", "x,t\n");
    write_array(desk, "paths.npy", &[2, 2, 2], [0.0, 0.0, 90.0, 0.0, 1.0, 1.0, 1.0, 1.0].into_iter());
    let eval = |rest: &str| desk.run(&format!("eval gp --train none.csv --candidates paths.npy {rest}"));
    let outcome = eval(&format!("{KERNEL} --noise-var 0 --json"));
    let answer = outcome.json();
    assert!((answer["logdet"][0].as_f64().unwrap() - 9f64.ln()).abs() < 1e-12 && answer["logdet"][1].is_null());
    assert!(answer["singular"][0] == 1 && outcome.stderr.contains("--noise-var"));

    eval(&format!("{KERNEL} --noise-var -1")).assert_fails(2, &["--noise-var must be"]);
    eval("--lengthscales 1 --psi1 0 --psi2 1 --noise-var 1").assert_fails(2, &["--lengthscales has 1", "none.csv"]);
    eval("--value y --fit").assert_fails(2, &["none.csv", "named \"y\""]);
    write_array(desk, "paths.npy", &[2, 3, 2], (0..12).map(|at| if at == 11 { f64::NAN } else { 0.0 }));
    eval(&format!("{KERNEL} --noise-var 1")).assert_fails(2, &["paths.npy", "[1, 2]", "NaN"]);
}

fn info_counts_a_spectrums_valid_channels(desk: &Desk) {
    desk.write("rock.csv", "um,r\n0.4,1\n0.5,2\n0.6,3\n0.65,\n0.8,4\n0.9,5\n");
    let answer = Outcome::of(desk.command("info rock.csv --json")).json();
    assert!(answer["kind"] == "spectrum" && answer["bands"] == 5 && answer["survey_bands"][2] == 3.0, "{answer}");
}
