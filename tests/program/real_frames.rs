//! `align` and `mosaic` on real frames. Without `VIEWCAST_FIELD_DATA`, these are reported as ignored.

use std::path::PathBuf;

use serde_json::Value;

use crate::{
    Case,
    desk::{Desk, Outcome},
    mosaics::through,
};

pub const CASES: &[Case] = cases![
    hard_pairs_match_their_true_homographies,
    unrelated_photographs_do_not_align,
    the_descent_chain_agrees_with_a_direct_alignment,
    the_opportunity_frames_lie_where_they_point_and_can_be_planned_on,
];

pub fn folder() -> Option<PathBuf> {
    std::env::var_os("VIEWCAST_FIELD_DATA").map(|folder| std::path::absolute(folder).unwrap())
}

pub fn data(name: &str) -> PathBuf {
    folder().expect("VIEWCAST_FIELD_DATA is set").join(name)
}

fn all_in(name: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> = data(name).read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

fn run(desk: &Desk, words: &str, files: &[PathBuf]) -> Outcome {
    let mut command = desk.command(words);
    command.args(files).arg("--json");
    Outcome::of(command)
}

fn distance([x, y]: [f64; 2], [u, v]: [f64; 2]) -> f64 {
    (x - u).hypot(y - v)
}

fn hard_pairs_match_their_true_homographies(desk: &Desk) {
    for (scene, number, [right, bottom]) in [("graf", 6, [799.0, 639.0]), ("boat", 5, [849.0, 679.0])] {
        let file = |name: String| data(&format!("homography/{scene}/{name}"));
        let text = std::fs::read_to_string(file(format!("H1to{number}p"))).unwrap();
        let numbers: Vec<f64> = text.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let truth = Value::from_iter(numbers.chunks(3));
        let found = run(desk, "align", &[1, number].map(|number| file(format!("img{number}.png")))).json();
        let corners = [[0.0, 0.0], [right, 0.0], [right, bottom], [0.0, bottom]];
        let errors = corners.map(|corner| distance(through(&found["homography"], corner), through(&truth, corner)));
        assert!(errors.iter().sum::<f64>() / 4.0 < 3.0, "{scene}: {errors:?}");
    }
}

fn unrelated_photographs_do_not_align(desk: &Desk) {
    let files = ["graf", "boat"].map(|scene| data(&format!("homography/{scene}/img1.png")));
    run(desk, "align", &files).assert_fails(3, &["do not align"]);
}

fn the_descent_chain_agrees_with_a_direct_alignment(desk: &Desk) {
    let files = all_in("descent");
    let answer = run(desk, "mosaic --max-side 1000 --out out", &files).json();
    assert_eq!(answer["frames_used"], 25);
    // The last frame's centre reaches the map by 24 links, and by one alignment with the first frame.
    let direct = run(desk, "align", &[files[24].clone(), files[0].clone()]).json();
    let in_first = through(&direct["homography"], [399.5; 2]).map(|along| along - 399.5);
    let bulge = answer["distortion"].as_f64().unwrap() * distance(in_first, [0.0; 2]).powi(2) / (2.0 * 399.5 * 399.5);
    let straight = in_first.map(|along| 399.5 + along / (1.0 + bulge));
    let [first, last] = [0, 24].map(|frame| &answer["frames"][frame]["homography"]);
    let drift = distance(through(first, straight), through(last, [399.5; 2]));
    assert!(drift < 2.0, "{drift} cells");
}

fn the_opportunity_frames_lie_where_they_point_and_can_be_planned_on(desk: &Desk) {
    let answer = run(desk, "mosaic --resolution 0.02 --out out", &all_in("opportunity-panorama")).json();
    let number = |value: &Value| value.as_f64().unwrap();
    // The labels' own INSTRUMENT_AZIMUTH in the site's frame, which the reader does not use, from beside the rover.
    for (frame, azimuth) in [90.0, 126.0, -162.0, -126.0, -90.0].into_iter().enumerate() {
        let centre = &answer["frames"][frame]["centre_px"];
        let east = number(&answer["origin_m"][0]) + number(&centre[0]) * 0.02;
        let north = number(&answer["origin_m"][1]) + (number(&answer["height"]) - number(&centre[1])) * 0.02;
        let bearing = (east - 66.6).atan2(north - 73.9).to_degrees();
        assert!((bearing - azimuth).abs() < 5.0, "frame {frame} lies at {bearing} degrees");
    }
    desk.write("site.csv", "x_m,y_m\n64.5,71.5\n63.5,70.5\n");
    desk.json("plan --map out/mosaic.png --path site.csv --metric jv");
}
