//! Calibrations in ROS's YAML.

use viewcast_core::{Camera, Lens};
use viewcast_formats::{FormatError, read_calibration, read_camera};

use crate::support::{assert_refused, utf16, with_file};

const CALIBRATION: &str = "\
image_width: 640
image_height: 480
camera_name: mast
camera_matrix:
  rows: 3
  cols: 3
  data: [500., 0, 320.5,
         0, 5.1e+2, 240.25, 0, 0, 1]
distortion_model: plumb_bob
projection_matrix:
  data: [400, 0, 300, 0, 0, 400, 200, 0, 0, 0, 1, 0]
";

const ROS1_ECHO: &str = "\
header:
  stamp:
    secs: 1
  frame_id: ''
height: 480
width: 640
D: []
K: [500.0, 0.0, 320.5, 0.0, 510.0, 240.25, 0.0, 0.0, 1.0]
binning_x: 0
binning_y: 0
roi:
  x_offset: 0
  y_offset: 0
  height: 0
  width: 0
  do_rectify: False
---
";

fn camera(text: impl AsRef<[u8]>) -> Result<Camera, FormatError> {
    with_file(text, read_camera)
}

fn expected() -> Camera {
    Camera::new(640, 480, [500.0, 510.0], [320.5, 240.25]).unwrap()
}

#[test]
fn a_calibration_file_gives_its_camera_matrix_not_its_projection() {
    assert_eq!(camera(CALIBRATION).unwrap(), expected());
    assert_eq!(camera(utf16(&format!("\u{feff}{CALIBRATION}"), u16::to_le_bytes)).unwrap(), expected());
    assert_eq!(camera(CALIBRATION.replace(": ", ":\u{a0}")).unwrap(), expected());
    let opencv = format!("%YAML:1.0\n---\n{}", CALIBRATION.replace("_matrix:", "_matrix: !!opencv-matrix"));
    assert_eq!(camera(opencv).unwrap(), expected());
}

#[test]
fn a_matrix_of_another_resolution_is_refused() {
    let with_centre =
        |cx, cy| camera(format!("image_width: 640\nimage_height: 480\nK: [500, 0, {cx}, 0, 500, {cy}, 0, 0, 1]"));
    for [cx, cy] in [[960.0, 540.0], [641.0, 240.0], [320.0, -3.0], [632.0, 471.0], [160.0, 120.0], [0.5, 0.5]] {
        assert_refused(with_centre(cx, cy), "does not fit an image of 640 x 480");
    }
    assert_eq!(with_centre(330.0, 60.0).unwrap().centre(), [330.0, 60.0]);
}

#[test]
fn an_echo_gives_its_first_message_even_if_the_last_is_interrupted() {
    assert_eq!(camera(format!("{ROS1_ECHO}{ROS1_ECHO}K: [500.0, 0")).unwrap(), expected());
    let ros2 =
        "height: 480\nwidth: 640\nk:\n- 500.0\n- 0.0\n- 320.5\n- 0.0\n- 510.0\n- 240.25\n- 0.0\n- 0.0\n- 1.0\n---\n";
    assert_eq!(camera(ros2).unwrap(), expected());
}

#[test]
fn binning_and_a_region_of_interest_give_the_camera_of_the_published_images() {
    let cropped = ROS1_ECHO
        .replace("binning_x: 0\nbinning_y: 0", "binning_x: 2\nbinning_y: 2")
        .replace("x_offset: 0", "x_offset: 100")
        .replace("height: 0\n  width: 0", "height: 300\n  width: 400");
    assert_eq!(camera(&cropped).unwrap(), Camera::new(200, 150, [250.0, 255.0], [110.25, 120.125]).unwrap());
    assert_refused(camera(cropped.replace("x_offset: 100", "x_offset: 300")), "roi must lie within");
}

#[test]
fn a_matrix_that_is_not_a_calibrated_pinhole_is_refused() {
    for (matrix, expected) in [
        ("0, 0, 0, 0, 0, 0, 0, 0, 0", "uncalibrated"),
        ("1, 0, 0, 0, 1, 0, 0, 0, 1", "uncalibrated"),
        ("500, 0, 0, 0, 500, 0, 320, 240, 1", "row by row"),
        ("500, 90, 320, 0, 500, 240, 0, 0, 1", "must be [fx, 0, cx"),
        ("500, 500, 320, 240", "but has 4"),
        ("-500, 0, 320, 0, 500, 240, 0, 0, 1", "fx must be"),
        (".nan, 0, 320, 0, 500, 240, 0, 0, 1", "input"),
    ] {
        assert_refused(camera(format!("width: 640\nheight: 480\nk: [{matrix}]")), expected);
    }
}

#[test]
fn a_bad_file_names_the_key_or_the_line() {
    for (from, to, expected) in [
        ("image_height: 480\n", "", "has no image_height"),
        ("640", "640.5", "image_width must be a positive whole number"),
        ("640", "9000", "width must be from 1 to 8192"),
        ("camera_matrix", "calibration", "has no camera_matrix"),
        ("240.25", "240px", "line 8: camera_matrix has \"240px\""),
        ("camera_name: mast", "image_width: 320", "line 3"),
    ] {
        assert_refused(camera(CALIBRATION.replace(from, to)), expected);
    }
}

#[test]
fn a_file_cut_at_any_byte_never_gives_another_camera() {
    for text in [CALIBRATION, ROS1_ECHO] {
        for length in 0..text.len() {
            assert!(camera(&text[..length]).ok().is_none_or(|camera| camera == expected()), "cut at {length}");
        }
    }
}

#[test]
fn a_calibration_has_its_lens_and_its_projection() {
    let read = |more: &str| with_file(CALIBRATION.replace("distortion_model: plumb_bob", more), read_calibration);
    let lens = |model: &str, terms: &str| read(&format!("distortion_model: {model}\nD: [{terms}]")).map(|it| it.lens());
    assert_eq!(lens("plumb_bob", "1, 2, 3, 4, 5").unwrap(), Lens::RadialTangential([1., 2., 3., 4., 5., 0., 0., 0.]));
    assert_eq!(lens("equidistant", "0, 0, 0, 0").unwrap(), Lens::Equidistant([0.0; 4]), "that is no pinhole");
    assert_eq!(lens("plumb_bob", "").unwrap(), Lens::Pinhole);
    for (model, terms) in
        [("''", "1, 2, 3, 4"), ("omni", "1, 2, 3, 4"), ("plumb_bob", "1, 2"), ("equidistant", "1, 2, 3, 4, 5")]
    {
        assert_refused(lens(model, terms), "coefficients");
    }
    let binned = read("binning_x: 2\nbinning_y: 2").unwrap();
    assert_eq!((binned.raw().focal(), binned.rectified().focal()), ([250.0, 255.0], [200.0; 2]));
    assert_refused(read("R: [2, 0, 0, 0, 1, 0, 0, 0, 1]"), "not a rotation");
    assert_refused(read("distortion_model: plumb_bob\nbending: [1, 2, 3, 4, 5]"), "no distortion_coefficients");
    let right = with_file(CALIBRATION.replace("300, 0, 0", "300, -48, 0") + "D: []", read_calibration);
    assert_eq!(right.unwrap().baseline(), 0.12);
}
