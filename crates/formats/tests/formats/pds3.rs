//! PDS3 labels and samples.

use proptest::prelude::*;
use viewcast_formats::{FormatError, Frame, read_frame};

use crate::support::{assert_refused, map, seeded, with_file};

const LABEL: &str = r#"PDS_VERSION_ID = PDS3
/* A comment with END and "a quote */
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 8
FILE_RECORDS = 258
^IMAGE = 257
INSTRUMENT_HOST_ID = "MER1"
NOTE = "Text over
END
  lines"
GROUP = THUMBNAIL_REQUEST_PARMS
  LINES = 64
END_GROUP
GROUP = ROVER_COORDINATE_SYSTEM
  ORIGIN_OFFSET_VECTOR = (7.5 <m>, -2 <m>,
                          1e-1 <m>)
  ORIGIN_ROTATION_QUATERNION = (0.6,0,0,0.8)
  REFERENCE_COORD_SYSTEM_INDEX = 195
  REFERENCE_COORD_SYSTEM_NAME = SITE_FRAME
END_GROUP = ROVER_COORDINATE_SYSTEM
GROUP = GEOMETRIC_CAMERA_MODEL
  MODEL_TYPE = CAHVOR
  MODEL_COMPONENT_1 = (0,0,-1)
  MODEL_COMPONENT_2 = (1,0,0)
  MODEL_COMPONENT_3 = (2,100,0)
  MODEL_COMPONENT_4 = (1,0,100)
  MODEL_COMPONENT_5 = (1,0,0)
  MODEL_COMPONENT_6 = (0,0.5,0)
  REFERENCE_COORD_SYSTEM_NAME = ROVER_FRAME
END_GROUP = GEOMETRIC_CAMERA_MODEL
OBJECT = IMAGE
  LINES = 2
  LINE_SAMPLES = 4
  SAMPLE_TYPE = MSB_INTEGER
  SAMPLE_BITS = 16
  MISSING_CONSTANT = 0.0
END_OBJECT = IMAGE
END
"#;
const COUNTS: [u16; 8] = [0, 10, 100, 500, 1000, 1280, 2000, 2550];
const GREYS: [u8; 8] = [0, 1, 10, 50, 100, 128, 200, 255];

fn product(label: &str, samples: &[u8]) -> Vec<u8> {
    [format!("{:2048}", label.replace('\n', "\r\n")).as_bytes(), samples].concat()
}

fn samples() -> Vec<u8> {
    COUNTS.map(u16::to_be_bytes).concat()
}

fn changed(from: &str, to: &str) -> Result<Frame, FormatError> {
    assert!(LABEL.contains(from));
    with_file(product(&LABEL.replace(from, to), &samples()), read_frame)
}

#[test]
fn a_product_gives_its_image_mask_and_pose() {
    let frame = changed("", "").unwrap();
    assert_eq!((frame.image.width(), frame.image.pixels()), (4, GREYS.as_slice()));
    assert_eq!(frame.mask.unwrap().pixels(), [0, 255, 255, 255, 255, 255, 255, 255]);
    let pose = frame.pose.unwrap().unwrap();
    assert_eq!((pose.position(), pose.attitude()), ([7.5, -2.0, 0.1], [0.6, 0.0, 0.0, 0.8]));
    assert_eq!((pose.rover(), pose.site()), ("MER1", Some(195)));
    assert_eq!(pose.camera().project([2.0, 1.0, -1.0]), Some([58.25, 1.0]));
    let linear = changed("= CAHVOR", "= CAHV").unwrap().pose.unwrap().unwrap();
    assert_eq!(linear.camera().project([2.0, 1.0, -1.0]), Some([52.0, 1.0]));
}

#[test]
fn every_sample_type_and_layout_gives_the_same_image() {
    let prefixed = samples().chunks(8).flat_map(|line| [&[9; 4], line].concat()).collect();
    for (kind, bits, bytes) in [
        ("LSB_UNSIGNED_INTEGER", "16", COUNTS.map(u16::to_le_bytes).concat()),
        ("UNSIGNED_INTEGER", "8", GREYS.to_vec()),
        ("PC_REAL", "32", COUNTS.map(|count| (f32::from(count) / 1e4).to_le_bytes()).concat()),
        ("MSB_INTEGER", "32", COUNTS.map(|count| i32::from(count).to_be_bytes()).concat()),
        ("MSB_INTEGER", "16 LINE_PREFIX_BYTES = 4", prefixed),
        ("MSB_INTEGER", "16 BANDS = 3 BAND_STORAGE_TYPE = BAND_SEQUENTIAL", samples().repeat(3)),
    ] {
        let label = LABEL.replace("MSB_INTEGER", kind).replace("BITS = 16", &format!("BITS = {bits}"));
        assert_eq!(with_file(product(&label, &bytes), read_frame).unwrap().image.pixels(), GREYS, "{kind} {bits}");
    }
    assert_eq!(changed("= 257", "= 2049 <BYTES>").unwrap().image.pixels(), GREYS);
}

#[test]
fn a_detached_label_finds_its_image_in_either_case() {
    with_file(LABEL.replace("= 257", "= (\"FRAME.IMG\", 2)"), |label| {
        assert_refused(read_frame(label), "FRAME.IMG");
        std::fs::write(label.with_file_name("frame.img"), [vec![7; 8], samples()].concat()).unwrap();
        assert_eq!(read_frame(label).unwrap().image.pixels(), GREYS);
    });
}

#[test]
fn an_image_that_cannot_be_read_names_its_key() {
    for (from, to, expected) in [
        ("LINES = 2", "LINES = 3", "cut short"),
        ("LINES = 2", "LINES = 99999999999", "LINES must be"),
        ("LINES = 2", "LINES = -2", "line 32"),
        ("LINES = 2", "", "IMAGE has no LINES"),
        ("LINES = 2", "LINES = 2 ENCODING_TYPE = HUFFMAN", "compressed"),
        ("MSB_INTEGER", "VAX_REAL", "SAMPLE_TYPE"),
        ("BITS = 16", "BITS = 12", "SAMPLE_BITS"),
        ("= 257", "= 0", "count from 1"),
        ("= 257", "= 2", "into the label"),
        ("IMAGE\nEND", "IMAGE", "no END"),
    ] {
        assert_refused(changed(from, to), expected);
    }
    assert_refused(with_file(product(LABEL, &[&b"\r"[..], &samples()].concat()), read_frame), "as binary");
    assert!(map(&product(LABEL, &samples())).is_ok());
}

#[test]
fn the_rovers_group_is_found_under_each_missions_name() {
    let pose = |name: &str| changed("ROVER_COORDINATE_SYSTEM", name).unwrap().pose.unwrap().unwrap();
    for name in ["ROVER_COORD_SYSTEM_PARMS", "ROVER_COORDINATE_SYSTEM_PARMS", "ROVER_COORD_SYSTEM"] {
        assert_eq!(pose(name), pose("ROVER_COORDINATE_SYSTEM"));
    }
}

#[test]
fn a_pose_that_cannot_be_used_says_why_and_leaves_the_image() {
    for (from, to, expected) in [
        ("= CAHVOR", "= CAHVORE", "has no MODEL_COMPONENT_7"),
        ("= ROVER_FRAME", "= MAST_FRAME", "must be ROVER_FRAME"),
        ("(0.6,0,0,0.8)", "(0,0,0,0)", "quaternion"),
        ("(2,100,0)", "(2,\"N/A\",0)", "MODEL_COMPONENT_3"),
        ("7.5 <m>", "7.5 <km>", "metres"),
        ("GEOMETRIC_CAMERA_MODEL", "OTHER", "no GEOMETRIC_CAMERA_MODEL"),
    ] {
        assert_refused(changed(from, to).unwrap().pose.unwrap(), expected);
    }
}

#[test]
fn a_product_cut_anywhere_is_refused() {
    let whole = product(LABEL, &samples());
    for length in (0..whole.len()).step_by(7).chain([whole.len() - 8, whole.len() - 1]) {
        assert!(with_file(&whole[..length], read_frame).is_err(), "{length} bytes");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_damaged_label_never_panics(damage in prop::collection::vec((0..LABEL.len(), any::<u8>()), 1..4)) {
        let mut bytes = product(LABEL, &samples());
        damage.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        prop_assert!(with_file(bytes, read_frame).err().is_none_or(|error| error.is_bad_input()));
    }
}
