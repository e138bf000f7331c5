//! `align` and `mosaic`, and planning on what they make.

use image::{GrayImage, imageops};
use serde_json::Value;

use crate::{Case, desk::Desk};

pub const CASES: &[Case] = cases![
    align_gives_the_homography_from_a_to_b,
    images_that_do_not_align_exit_3_and_bad_ones_2,
    a_mosaic_of_plain_frames_reports_strays_and_carries_its_scale,
    a_mosaic_of_rover_frames_lies_in_the_site_and_can_be_planned_on,
];

/// Saves 240 x 200 pixels of the desk's textured ground.
fn crop(desk: &Desk, name: &str, left: u32, top: u32) -> GrayImage {
    let map = image::open(desk.file("map.png")).unwrap().into_luma8();
    let part = imageops::crop_imm(&map, left, top, 240, 200).to_image();
    part.save(desk.file(name)).unwrap();
    part
}

/// Where a homography in JSON takes a point.
pub fn through(homography: &Value, [x, y]: [f64; 2]) -> [f64; 2] {
    let rows: [[f64; 3]; 3] = serde_json::from_value(homography.clone()).unwrap();
    let [u, v, w] = rows.map(|row| row[0] * x + row[1] * y + row[2]);
    [u / w, v / w]
}

fn align_gives_the_homography_from_a_to_b(desk: &Desk) {
    crop(desk, "a.png", 0, 0);
    imageops::rotate90(&crop(desk, "b.png", 50, 20)).save(desk.file("b.png")).unwrap();
    let answer = desk.json("align a.png b.png");
    let [x, y] = through(&answer["homography"], [100.0, 60.0]);
    assert!((x - 159.0).hypot(y - 50.0) < 0.05, "{x}, {y}");
    assert!(answer["inliers"].as_u64().unwrap() > 50);
    assert_eq!(desk.json("align a.png b.png --threads 1")["homography"], answer["homography"]);
}

fn images_that_do_not_align_exit_3_and_bad_ones_2(desk: &Desk) {
    crop(desk, "a.png", 0, 0);
    crop(desk, "other.png", 300, 0);
    crop(desk, "blank.png", 0, 300);
    GrayImage::new(5, 5).save(desk.file("tiny.png")).unwrap();
    desk.run("align a.png other.png --json").assert_fails(3, &["a.png and other.png do not align"]);
    desk.run("align blank.png a.png").assert_fails(3, &["first image has too little texture"]);
    desk.run("align a.png tiny.png").assert_fails(2, &["tiny.png", "5 x 5"]);
    desk.run("align a.png path.csv").assert_fails(2, &["path.csv"]);
    desk.run("mosaic a.png blank.png --out out").assert_fails(3, &["no mosaic"]);
    desk.run("mosaic a.png tiny.png --out out").assert_fails(2, &["tiny.png", "5 x 5"]);
    desk.run("mosaic a.png --out out --resolution -1").assert_fails(2, &["resolution"]);
    desk.run("mosaic a.png --out out --range 3").assert_fails(2, &["--range", "PDS3"]);
    assert!(desk.list("out").is_empty());
}

fn a_mosaic_of_plain_frames_reports_strays_and_carries_its_scale(desk: &Desk) {
    crop(desk, "a.png", 0, 0);
    crop(desk, "<b>.png", 0, 300);
    crop(desk, "c.png", 120, 40);
    let answer = desk.json("mosaic a.png <b>.png c.png --resolution 0.02 --out out");
    assert_eq!(desk.list("out"), ["mosaic.json", "mosaic.pgw", "mosaic.png", "report.html"]);
    assert_eq!((&answer["frames"][1]["used"], &answer["frames"][2]["aligned_to"]), (&false.into(), &0.into()));
    let page = desk.read("out/report.html");
    assert!(page.contains("&#60;b&#62;.png") && !page.contains("<b>") && page.contains("too little texture"));

    let map = viewcast::formats::read_map(&desk.file("out/mosaic.png"), &Default::default()).unwrap();
    assert!((map.extent()[0] - 7.2).abs() < 0.03 && (map.extent()[1] - 4.8).abs() < 0.03, "{:?}", map.extent());
    assert_eq!([0, map.image().width() - 1].map(|column| map.mask().unwrap().pixels()[column]), [255, 0]);
    desk.run("mosaic out/mosaic.png --out out").assert_fails(2, &["is an input"]);

    let unscaled = desk.run("mosaic a.png --out out --json");
    assert!(unscaled.stderr.contains("scale is not known") && unscaled.json()["resolution_m"].is_null());
    assert_eq!(desk.list("out"), ["mosaic.json", "mosaic.png", "report.html"]);
    desk.run("plan --map out/mosaic.png --path path.csv").assert_fails(2, &["--resolution"]);
}

/// A camera 2 m up that looks straight down, 3 m ahead of a rover that faces east: it sees 4.8 x 4 m.
fn write_rover_frame(desk: &Desk, name: &str, model: &str) {
    let label = format!(
        "PDS_VERSION_ID = PDS3\n^IMAGE = 1025 <BYTES>\nINSTRUMENT_HOST_ID = MER2\n\
         GROUP = ROVER_COORDINATE_SYSTEM\nORIGIN_OFFSET_VECTOR = (200,100,0)\n\
         REFERENCE_COORD_SYSTEM_NAME = SITE_FRAME\n\
         ORIGIN_ROTATION_QUATERNION = (0.707107,0,0,0.707107)\nEND_GROUP\n\
         GROUP = GEOMETRIC_CAMERA_MODEL\nMODEL_TYPE = {model}\nREFERENCE_COORD_SYSTEM_NAME = ROVER_FRAME\n\
         MODEL_COMPONENT_1 = (3,0,-1.71)\nMODEL_COMPONENT_2 = (0,0,1)\n\
         MODEL_COMPONENT_3 = (100,0,119.5)\nMODEL_COMPONENT_4 = (0,100,99.5)\nEND_GROUP\n\
         OBJECT = IMAGE\nLINES = 200\nLINE_SAMPLES = 240\n\
         SAMPLE_TYPE = UNSIGNED_INTEGER\nSAMPLE_BITS = 8\nEND_OBJECT\nEND\n"
    );
    std::fs::write(desk.file(name), [format!("{label:1024}").as_bytes(), &crop(desk, "a.png", 0, 0)].concat()).unwrap();
}

fn a_mosaic_of_rover_frames_lies_in_the_site_and_can_be_planned_on(desk: &Desk) {
    write_rover_frame(desk, "a.img", "CAHV");
    write_rover_frame(desk, "fisheye.img", "CAHVORE");
    let answer = desk.json("mosaic a.img --resolution 0.02 --out out");
    // At this resolution the map is the frame itself, whose centre is 103 m east and 200 m north.
    let [column, row] = through(&desk.json("align a.img out/mosaic.png")["homography"], [119.5, 99.5]);
    let [west, south] = [0, 1].map(|axis| answer["origin_m"][axis].as_f64().unwrap());
    let x = west + (column + 0.5) * 0.02;
    let y = south + (answer["height"].as_f64().unwrap() - row - 0.5) * 0.02;
    assert!((x - 103.0).hypot(y - 200.0) < 0.002, "{x}, {y}");

    desk.write("site.csv", "x_m,y_m\n101,200\n101.6,200\n");
    assert_eq!(desk.json("plan --map out/mosaic.png --path site.csv --nodes 30")["failed_steps"], 0);
    desk.run("mosaic a.img fisheye.img --out out")
        .assert_fails(2, &["fisheye.img", "MODEL_COMPONENT_5", "--ignore-poses"]);
    desk.run("mosaic a.img a.png --out out").assert_fails(2, &["a.png: has no pose"]);
    assert_eq!(desk.json("mosaic a.img fisheye.img a.png --ignore-poses --out out")["frames_used"], 3);
}
