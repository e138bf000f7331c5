//! `rocks detect`, `rocks train` and `rocks evaluate`.

use image::{GrayImage, RgbImage};

use crate::{
    Case,
    desk::{Desk, column},
};

pub const CASES: &[Case] = cases![
    a_blank_tiny_or_saturated_image_has_no_rocks,
    a_detector_is_trained_judged_on_other_groups_and_used,
    a_bad_model_or_folder_is_named,
    models_of_version_1_open,
];

fn speckle(x: u32, y: u32) -> u8 {
    let mixed = (y * 4099 + x).wrapping_mul(2_654_435_761);
    ((mixed ^ mixed >> 15).wrapping_mul(2_246_822_519) >> 28) as u8
}

fn centre(number: u32) -> [f64; 2] {
    [50.0 + f64::from(number * 37 % 90), 45.0 + f64::from(number * 23 % 70)]
}

/// Each image has one ball on sand.
fn write_examples(desk: &Desk, names: &[&str]) {
    for (number, name) in (0..).zip(names) {
        let [a, b] = centre(number);
        let file = |kind: &str| {
            std::fs::create_dir_all(desk.file(kind)).unwrap();
            desk.file(&format!("{kind}/{name}.png"))
        };
        let is_rock = |x: u32, y: u32| (f64::from(x) - a).hypot(f64::from(y) - b) < 22.0;
        let shade = |x, y| {
            speckle(x + 200 * number, y) + if is_rock(x, y) { (90.0 + 2.5 * (a - f64::from(x))) as u8 } else { 150 }
        };
        GrayImage::from_fn(192, 160, |x, y| [shade(x, y)].into()).save(file("set/images")).unwrap();
        GrayImage::from_fn(192, 160, |x, y| [255 * u8::from(is_rock(x, y))].into()).save(file("set/masks")).unwrap();
    }
}

fn a_blank_tiny_or_saturated_image_has_no_rocks(desk: &Desk) {
    let images = [
        RgbImage::new(640, 480),
        RgbImage::from_pixel(1280, 960, [150, 120, 90].into()),
        RgbImage::from_pixel(560, 500, [255; 3].into()),
        RgbImage::from_fn(560, 500, |x, y| [255 - speckle(x / 9, y / 9) / 6; 3].into()),
        RgbImage::from_fn(560, 500, |x, y| [120 + speckle(x, y) / 4; 3].into()),
        RgbImage::from_fn(560, 500, |x, y| [if x.abs_diff(280).max(y.abs_diff(250)) < 40 { 0 } else { 255 }; 3].into()),
        RgbImage::from_fn(16, 12, |x, y| [16 * speckle(x, y); 3].into()),
        RgbImage::new(1, 1),
    ];
    for (case, image) in images.iter().enumerate() {
        image.save(desk.file("image.png")).unwrap();
        for method in ["network", "cascades"] {
            let answer = desk.json(&format!("rocks detect image.png --method {method} --out out"));
            assert_eq!(answer["rocks"], serde_json::json!([]), "{method}, case {case}");
        }
    }
}

fn a_detector_is_trained_judged_on_other_groups_and_used(desk: &Desk) {
    write_examples(desk, &["<b>sol9_1", "sol009_2", "sol10_1", "sol11_1", "sol100_1"]);
    for method in ["network", "cascades"] {
        let trained = desk.json(&format!("rocks train set --method {method} --steps 130 --hold-out 1/3 --out out"));
        assert_eq!(trained["held_out"], serde_json::json!(["<b>sol9_1", "sol009_2", "sol100_1"]));
        let (kept, own): (Vec<_>, Vec<_>) = desk.list("out").into_iter().partition(|name| name.contains("-1."));
        assert_eq!(own, ["curve.csv", "evaluation.json", "report.html", "rocks.model", "training.json"]);
        assert_eq!(kept.len(), if method == "cascades" { own.len() } else { 0 }, "the first model is kept");
        assert!(desk.read("out/report.html").contains("&#60;b&#62;sol9_1"));
        let judged = desk.json("rocks evaluate set --model out/rocks.model --part 1/3");
        assert!(
            judged["curve"] == trained["evaluation"]["curve"] && judged["sought"] == 3 && judged["method"] == method
        );

        let found = desk.json("rocks detect set/images/sol100_1.png --model out/rocks.model --threshold 0.05");
        let [x, y, width, height] = ["x", "y", "width", "height"].map(|name| column(&found["rocks"], name)[0]);
        // Cascades are never taught that a part of a rock is not one, so their box need only be centred on it.
        let near = if method == "network" { 12.0 } else { 22.0 };
        assert!((x + width / 2.0 - centre(4)[0]).hypot(y + height / 2.0 - centre(4)[1]) < near, "{found}");
    }
}

fn a_bad_model_or_folder_is_named(desk: &Desk) {
    write_examples(desk, &["1", "2"]);
    std::fs::write(desk.file("cut.model"), &include_bytes!("../stored/network-1.model")[..9000]).unwrap();
    for (words, expected) in [
        ("detect path.csv", &["path.csv", "not a PNG"][..]),
        ("detect map.png --model map.png", &["map.png", "not a rock detector"]),
        ("detect map.png --model cut.model", &["cut.model", "cut short"]),
        ("detect map.png --threshold 1.5", &["--threshold"]),
        ("train . --out out", &["images/NAME"]),
        ("train set --steps 0 --out out", &["--steps"]),
        ("train set --hold-out 1/3 --out out", &["there are 2"]),
    ] {
        desk.run(&format!("rocks {words}")).assert_fails(2, expected);
    }
    ["1", "2"]
        .iter()
        .for_each(|name| GrayImage::new(192, 160).save(desk.file(&format!("set/masks/{name}.png"))).unwrap());
    desk.run("rocks train set --out out").assert_fails(2, &["mark no rock"]);
    assert!(desk.run("rocks evaluate set").stderr.contains("mark no rock"));
    let white = GrayImage::from_pixel(192, 160, [70].into());
    ["1", "2"].iter().for_each(|name| white.save(desk.file(&format!("set/masks/{name}.png"))).unwrap());
    desk.run("rocks evaluate set").assert_fails(2, &["mark no ground"]);
    GrayImage::new(160, 192).save(desk.file("set/masks/2.png")).unwrap();
    desk.run("rocks train set --out out").assert_fails(2, &["masks/2.png", "160 x 192"]);
    std::fs::remove_file(desk.file("set/masks/2.png")).unwrap();
    desk.run("rocks evaluate set").assert_fails(2, &["2.png has no mask"]);
}

/// The boxes are those that the release which wrote the files gave.
fn models_of_version_1_open(desk: &Desk) {
    write_examples(desk, &["1"]);
    let boxes = [("network", [32.0, 24.0, 40.0, 44.0, 0.8992]), ("cascades", [40.0, 25.0, 40.0, 40.0, 0.6973])];
    for (method, expected) in boxes {
        let stored = format!("{}/tests/stored/{method}-1.model", env!("CARGO_MANIFEST_DIR"));
        std::fs::copy(stored, desk.file("old.model")).unwrap();
        let answer = desk.json("rocks detect set/images/1.png --model old.model --threshold 0.05");
        let found = ["x", "y", "width", "height", "score"].map(|name| column(&answer["rocks"], name)[0]);
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "{found:?}");
    }
}
