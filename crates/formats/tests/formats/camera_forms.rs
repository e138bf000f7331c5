//! Calibrations that are not ROS's YAML.

use viewcast_core::{Cahvor, Calibration, Camera, Lens};
use viewcast_formats::{CameraFile, read_calibration, read_camera};

use crate::support::{assert_refused, with_file};

const XML: &str = r#"<?xml version="1.0"?>
<opencv_storage><!-- flags -->
<ImageSize>640 480</ImageSize>
<CameraMat type_id="opencv-matrix"><rows>3</rows><cols>3</cols><dt>d</dt>
  <data>500. 0. 320.5 0.
    5.1e+002 240.25 0. 0. 1.</data></CameraMat>
<DistCoeff><_>0.1</_><_>0.2</_><_>0</_><_>0</_><_>0.3</_></DistCoeff>
</opencv_storage>"#;

const CHAIN: &str = "\
%YAML:1.0 # a remark
cam0: &first
  camera_model: pinhole
  intrinsics: [500, 510,
320.5, 240.25]
  resolution: [640, 480]
  distortion_model: radtan
  distortion_coeffs: [0.1, 0.2, 0, 0]
cam1:
  <<: *first
  distortion_model: equidistant
  T_cn_cnm1:
  - [0.96, 0, 0.28, -0.2]
  - [0, 1, 0, 0.01]
  - [-0.28, 0, 0.96, 0.03]
  - [0, 0, 0, 1]
cam2: {camera_model: omni, intrinsics: [1.7, 500, 510, 320, 240], resolution: [640, 480]}
";

const OST: &str = "# oST version 5.0 parameters\n\n[image]\n\nwidth\n640\n\nheight\n480\n\n[narrow_stereo]\n\ncamera matrix\n\
                   500 0 320.5\n0 510 240.25\n0 0 1\n\ndistortion\n0.1 0.2 0 0 0.3\n";

/// It looks along x, with z down.
const CAHV: &str = "Model = CAHV = perspective, linear\nDimensions = 640 480\nC = 1 2 3\nA = 1 0 0\nH = 320.5 500 0\n\
                    V = 240.25 0 510\nHs = 500\nS =\n 0 0 0\n";

fn expected() -> Camera {
    Camera::new(640, 480, [500.0, 510.0], [320.5, 240.25]).unwrap()
}

#[test]
fn each_form_gives_the_same_camera_and_no_other_when_it_is_cut() {
    let mrcal = format!("{CAHV}LENSMODEL_OPENCV5 = 0.1 0.2 0 0 0.3\n");
    let nested = "image_size: {width: 640, height: 480}\nmtx: [[500, 0, 320.5], [0, 510, 240.25], [0, 0, 1]]\ndist: [[0.1, 0.2, 0, 0, 0.3]]";
    let stereo = "%YAML:1.0\nimage_width:640\nimage_height:480\nwhen: \"a:b\"\nmore: { x:1, y:[ 2 ] }\n// a remark\nR: [1, 2, 3]\n\
                  M1: [500, 0, 320.5, 0, 510, 240.25, 0, 0, 1]\nD1: [0.1, 0.2, 0, 0, 0.3]\n";
    assert_refused(with_file(nested.replace("dist:", "dist_terms:"), read_calibration), "dist_terms may be the lens's");
    for text in [XML, OST, &mrcal, nested, stereo] {
        let found = with_file(text, read_calibration).unwrap();
        assert_eq!(
            (found.raw(), found.lens()),
            (&expected(), Lens::RadialTangential([0.1, 0.2, 0., 0., 0.3, 0., 0., 0.]))
        );
    }
    for text in [XML, OST, CHAIN, nested] {
        for length in 0..text.len() {
            assert!(with_file(&text[..length], read_camera).ok().is_none_or(|it| it == expected()), "cut at {length}");
        }
    }
}

#[test]
fn a_chain_gives_each_camera_and_a_rectified_pair() {
    let file = with_file(CHAIN, CameraFile::read).unwrap();
    assert_eq!((file.names(), file.camera(Some("CAM1")).unwrap()), (vec!["cam0", "cam1", "cam2"], expected()));
    assert_eq!(file.lens(Some("1")).unwrap(), Lens::Equidistant([0.1, 0.2, 0.0, 0.0]));
    assert_refused(file.camera(Some("cam2")), "line 17: camera_model must be pinhole");
    assert_refused(file.camera(Some("3")), "has no camera \"3\"");

    let raw = ["cam0", "cam1"].map(|it| file.calibration(Some(it)).unwrap());
    let left_from_right = file.mounting(Some("cam1"));
    let left_from_right = left_from_right.unwrap().unwrap();
    let [left, right] = Calibration::side_by_side(raw.clone(), left_from_right).unwrap();
    assert!((right.baseline() - 0.041f64.sqrt()).abs() < 1e-12);
    // A point on one row of both rectified images must be where the two real cameras' rays meet.
    let pixels = [left.project([0.3, 0.2, 2.0]).unwrap(), right.project([0.3 - right.baseline(), 0.2, 2.0]).unwrap()];
    let nearer = |[x, y]: [f64; 2], _| {
        let at = raw[0].project([x, y, 1.0]).unwrap();
        [x + (pixels[0][0] - at[0]) / 500.0, y + (pixels[0][1] - at[1]) / 510.0]
    };
    let [x, y] = (0..40).fold([0.0; 2], nearer);
    let point = [x, y, 1.0].map(|part| part * (4.13 / (x * x + y * y + 1.0)).sqrt());
    let seen = raw[1].project(left_from_right.inverse().apply(point)).unwrap();
    assert!((seen[0] - pixels[1][0]).hypot(seen[1] - pixels[1][1]) < 1e-6);
    assert!(Calibration::side_by_side(raw, left_from_right.inverse()).is_err());
}

/// The pixels are those of JPL's own `cmod` library, through cycahvore.
#[test]
fn a_cahvore_model_projects_as_jpls_library_does() {
    let c = [1.0, 2.0, 3.0];
    let a = [1.0, 0.0, 0.0];
    let h = [320.5, 500.0, 0.0];
    let v = [240.25, 3.0, 510.0];
    let o = [0.99995, 0.006, 0.008];
    let r = [0.001, -0.02, 0.004];
    let e = [0.002, 0.003, 0.001];
    for (name, linearity, near, far) in [
        ("CAHVORE1 = ", 1.0, [691.4888, -9.7305], [690.8157, -9.2657]),
        ("CAHVORE2 = ", 0.0, [624.0940, 36.8024], [623.7192, 37.0612]),
        ("CAHVORE3,0.37 = ", 0.37, [631.5778, 31.6353], [631.1743, 31.9138]),
        ("CAHVORE3,-0.5 = ", -0.5, [617.5004, 41.3550], [617.1502, 41.5968]),
    ] {
        let model = Cahvor::new([c, a, h, v, o, r]).unwrap().with_pupil(e, linearity).unwrap();
        let text = CAHV.replace("CAHV = ", name).replace("0 510", "3 510")
            + "O = 0.99995 0.006 0.008\nR = 0.001 -0.02 0.004\nE = 0.002 0.003 0.001";
        let lens = with_file(text, read_calibration).unwrap();
        for (found, [x, y]) in [(model.project([1.2, 2.15, 2.9]), near), (lens.project([0.75, -0.5, 1.0]), far)] {
            assert!(found.is_some_and(|it| (it[0] - x).hypot(it[1] - y) < 1e-3), "{name}: {found:?}");
        }
    }
}

#[test]
fn a_model_that_is_incomplete_or_mirrored_is_refused() {
    assert_eq!(with_file(CAHV, read_calibration).unwrap().lens(), Lens::Pinhole);
    for (from, to, expected) in [
        ("Dimensions = 640 480\n", "", "no line `Dimensions"),
        ("640", "640.5", "whole"),
        ("CAHV =", "CAHVOR =", "no line `O"),
        ("0 510", "0 -510", "mirrored"),
        ("A = 1 0 0", "A = 1 0", "line 4: A must have 3 numbers"),
        ("Hs =", "H =", "line 7: H is given twice"),
    ] {
        assert_refused(with_file(CAHV.replace(from, to), read_camera), expected);
    }
}
