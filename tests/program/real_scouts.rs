//! `scout` on an orbital image of Jezero crater.

use crate::{Case, desk::Desk, real_frames::folder};

pub const CASES: &[Case] = cases![on_jezero_more_pictures_and_a_better_camera_gain_more];

fn on_jezero_more_pictures_and_a_better_camera_gain_more(desk: &Desk) {
    let image = image::open(folder().unwrap().join("terrain/jezero_regional.jpg")).unwrap();
    image
        .crop_imm((image.width() - 800) / 2, (image.height() - 800) / 2, 800, 800)
        .save(desk.file("crop.png"))
        .unwrap();
    let mission = "--resolution 0.2 --start 20,20 --goal 140,140 --take-off 30,70 --landing 120,140";
    let first = desk.json(&format!("scout --map crop.png {mission} --images 0 --out out"));
    assert!(first["path_length_m"].as_f64() > Some(180.0), "it keeps to the delta, and off the smooth floor");
    let [high, low] = ["high", "low"].map(|camera| {
        [1, 2, 3].map(|images| {
            let belief = "--mean out/mean.npy --variance out/variance.npy";
            let words = format!("scout {belief} {mission} --images {images} --copter-camera {camera}");
            desk.json(&words)["reduction_pct"].as_f64().unwrap()
        })
    });
    assert!(high.is_sorted_by(|a, b| a < b) && low.is_sorted_by(|a, b| a < b), "{high:?} {low:?}");
    assert!(high.iter().zip(low).all(|(&high, low)| high > low));
}
