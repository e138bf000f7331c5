//! `rocks classify`, `rocks examples` and `rocks train-classifier`.

use image::GrayImage;

use crate::{Case, desk::Desk};

pub const CASES: &[Case] = cases![
    the_built_in_classifier_is_right_on_a_new_world,
    a_classifier_is_trained_on_folders_whatever_their_names,
    a_classifier_of_version_1_opens,
    a_bad_classifier_or_folder_is_named,
];

/// A square of one grey, or none, on speckled ground.
fn write_squares(desk: &Desk, class: &str, grey: Option<u8>, numbers: std::ops::Range<u32>) {
    std::fs::create_dir_all(desk.file(class)).unwrap();
    for number in numbers {
        let pixel = |x: u32, y: u32| {
            let is_inside = x.abs_diff(20 + number * 37 % 120) < 8 && y.abs_diff(20 + number * 23 % 80) < 8;
            let speckle = ((x * 7 + y * 13 + number).wrapping_mul(2_654_435_761) >> 29) as u8;
            [grey.filter(|_| is_inside).unwrap_or(120) + speckle].into()
        };
        GrayImage::from_fn(160, 120, pixel).save(desk.file(&format!("{class}/{number}.png"))).unwrap();
    }
}

fn the_built_in_classifier_is_right_on_a_new_world(desk: &Desk) {
    assert_eq!(desk.json("rocks examples --worlds 1 --seed 9 --each 40 --out set")["images"]["background"], 20);
    assert_eq!(desk.list("set"), ["background", "igneous", "sedimentary"]);
    let answer = desk.json("rocks classify --examples set");
    assert!(answer["right"].as_u64() >= Some(38), "{}", answer["confusion"]);
    desk.run("rocks examples --worlds 1 --out set").assert_fails(2, &["not empty"]);
}

fn a_classifier_is_trained_on_folders_whatever_their_names(desk: &Desk) {
    for (class, grey) in [("Background", None), ("=1+1", Some(40)), ("pale", Some(230))] {
        write_squares(desk, &format!("set/{class}"), grey, 0..6);
        write_squares(desk, &format!("new/{class}"), grey, 6..9);
    }
    write_squares(desk, "more/rock", Some(40), 10..12);
    write_squares(desk, "new/rock", Some(230), 10..12);
    assert_eq!(
        desk.json("rocks train-classifier set more --steps 150 --out out")["types"],
        serde_json::json!(["=1+1", "pale"])
    );
    assert_eq!(desk.json("rocks classify --examples new --model out/classifier.model --out labels")["accuracy"], 1.0);
    assert!(desk.read("labels/labels.csv").contains(",'=1+1,"));
    let found = &desk.json("rocks classify new/pale/6.png --model out/classifier.model")["images"][0];
    assert!((found["x"].as_f64().unwrap() - 122.0).hypot(found["y"].as_f64().unwrap() - 78.0) < 20.0, "{found}");

    let [one, three] = [1, 3].map(|threads| {
        desk.json(&format!("rocks train-classifier set --steps 2 --threads {threads} --out again"));
        std::fs::read(desk.file("again/classifier.model")).unwrap()
    });
    assert!(one == three);
    desk.run("rocks train-classifier more --out out").assert_fails(2, &["must be `background`"]);
}

/// The chance is the one that the release which wrote the file gave.
fn a_classifier_of_version_1_opens(desk: &Desk) {
    write_squares(desk, "dark", Some(70), 0..1);
    std::fs::write(desk.file("old.model"), include_bytes!("../stored/classifier-1.model")).unwrap();
    let found = &desk.json("rocks classify dark/0.png --model old.model")["images"][0];
    assert!((found["chances"]["igneous"].as_f64().unwrap() - 0.992_753).abs() < 1e-4, "{found}");
}

fn a_bad_classifier_or_folder_is_named(desk: &Desk) {
    let stored = include_bytes!("../stored/classifier-1.model");
    std::fs::write(desk.file("whole.model"), stored).unwrap();
    std::fs::write(desk.file("cut.model"), &stored[..stored.len() - 5]).unwrap();
    std::fs::write(desk.file("detector.model"), include_bytes!("../stored/cascades-1.model")).unwrap();
    write_squares(desk, "set/granite", None, 0..1);
    for (words, expected) in [
        ("classify map.png --model cut.model", &["cut.model", "cut short"][..]),
        ("classify map.png --model detector.model", &["a detector, not a classifier"]),
        ("detect map.png --model whole.model", &["a classifier, not a detector"]),
        ("classify map.png path.csv", &["path.csv", "not a PNG"]),
        ("classify set", &["--examples"]),
        ("classify --examples set", &["granite", "igneous"]),
        ("classify --examples set/granite", &["has no folders"]),
        ("examples --worlds 0 --out out", &["--worlds"]),
        ("examples --crops set --out out", &["images/NAME"]),
    ] {
        desk.run(&format!("rocks {words}")).assert_fails(2, expected);
    }
}
