//! Maps that a world file georeferences.

use viewcast_core::{GreyImage, Map};
use viewcast_formats::{FormatError, MapOptions, encode_map_png, encode_png, encode_world_file, read_map};

use crate::support::{assert_refused, texture, utf16};

/// Over 4 x 2 pixels, the lower-left corner is at (500000, 4100000).
const WORLD: &str = "0.5\n0\n0\n-0.5\n500000.25\n4100000.75\n";

fn image() -> GreyImage {
    GreyImage::new(4, 2, texture(8)).unwrap()
}

fn beside(files: &[(&str, &[u8])], resolution: Option<f64>, origin: Option<[f64; 2]>) -> Result<Map, FormatError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in [("map.png", encode_png(&image()).as_slice())].iter().chain(files) {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let mut options = MapOptions::default();
    options.resolution = resolution;
    options.origin = origin;
    read_map(&folder.path().join("map.png"), &options)
}

fn place(text: &str, resolution: Option<f64>, origin: Option<[f64; 2]>) -> Result<(f64, [f64; 2]), FormatError> {
    beside(&[("map.pgw", text.as_bytes())], resolution, origin).map(|map| (map.resolution(), map.origin()))
}

#[test]
fn a_world_file_gives_the_centre_of_the_top_left_pixel_under_any_name_and_spelling() {
    let spellings = [
        ("map.pgw", WORLD.into()),
        ("map.PGW", WORLD.replace('\n', "  \r\n\r\n").into()),
        ("map.pngw", WORLD.replace('.', ",").into()),
        ("map.wld", utf16(&format!("\u{feff}{WORLD}"), u16::to_le_bytes)),
    ];
    for (name, bytes) in spellings {
        let map = beside(&[(name, &bytes)], None, None).unwrap();
        assert_eq!((map.resolution(), map.origin()), (0.5, [500_000.0, 4_100_000.0]), "{name}");
    }
}

#[test]
fn a_resolution_that_agrees_keeps_the_place_and_only_both_options_replace_it() {
    assert_eq!(place(WORLD, Some(0.502), None).unwrap(), (0.5, [500_000.0, 4_100_000.0]));
    assert_refused(place(WORLD, Some(2.0), None), "0.500000 x 0.500000 m, but --resolution is 2");
    assert_eq!(place(WORLD, None, Some([1.0, 2.0])).unwrap(), (0.5, [1.0, 2.0]));
    assert_eq!(place(WORLD, Some(2.0), Some([1.0, 2.0])).unwrap(), (2.0, [1.0, 2.0]));
    assert_eq!(place("nonsense", Some(2.0), Some([1.0, 2.0])).unwrap(), (2.0, [1.0, 2.0]));
}

#[test]
fn a_small_map_that_may_be_in_degrees_or_in_metres_needs_a_flag() {
    let text = "0.0625 0 0 -0.0625 77.03125 18.09375";
    assert_refused(place(text, None, None), "--body, such as moon, or --resolution 0.0625");
    assert_eq!(place(text, Some(0.0625), None).unwrap(), (0.0625, [77.0, 18.0]));
}

#[test]
fn a_world_file_that_is_malformed_or_in_unknown_degrees_is_refused() {
    for (text, expected) in [
        ("0.5 0.5 0.5 0.5 9 9", "no area"),
        ("0.00001 0 0 -0.00001 77.4 18.4", "give --body"),
        ("0.5 0 0 -0.5 9", "has 5 numbers"),
        ("", "has 0 numbers"),
        ("0.5\n0\n0\n-0.5\n500,000\n9", "line 5"),
        ("0.5\n0\n0\n-0.5\n9\nNaN", "line 6"),
        ("0.5 0 0 -0.5 1e300 9", "origin"),
    ] {
        assert_refused(place(text, None, None), expected);
    }
    assert_refused(beside(&[("map.pgw", WORLD.as_bytes()), ("map.prj", b"GEOGCS[\"WGS 84\"]")], None, None), "degrees");
}

#[test]
fn a_written_map_is_read_back_with_its_mask_and_place() {
    let mask = GreyImage::new(4, 2, vec![255, 0, 255, 255, 0, 255, 255, 255]).unwrap();
    let map = Map::new(image(), 0.5).unwrap().with_origin([500_000.0, 4_100_000.0]).unwrap().with_mask(mask).unwrap();
    assert_eq!(encode_world_file(&map), WORLD);
    assert_eq!(beside(&[("map.png", &encode_map_png(&map)), ("map.pgw", WORLD.as_bytes())], None, None).unwrap(), map);
}
