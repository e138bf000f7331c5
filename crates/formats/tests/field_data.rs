//! Real images as maps and real elevation models, against what GDAL and OpenCV make of them.
//!
//! `VIEWCAST_FIELD_DATA` names the folder that holds the files. Without it, these tests are reported as ignored.

use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};
use viewcast_core::Map;
use viewcast_formats::{FormatError, MapOptions, read_map};

/// The size, the number of known cells if some are not, and the mean grey of the known ones.
const MAPS: &[(&str, [usize; 2], Option<usize>, f64)] = &[
    ("terrain/ESP_014038_1415.png", [612, 684], None, 138.76),
    ("terrain/ESP_020245_2190_crop.png", [1048, 1096], None, 103.80),
    ("terrain/ESP_031022_1415.png", [612, 684], None, 135.64),
    ("terrain/ESP_041121_1725_crop.png", [1120, 1176], None, 110.06),
    ("terrain/ESP_068360_1985.jpg", [1930, 1008], None, 103.88),
    ("terrain/PSP_005038_1935_crop.png", [1288, 1360], None, 146.87),
    ("terrain/jezero_regional.jpg", [4096, 3879], None, 90.93),
    ("rasters/AS15-M-0295_SML.png", [50, 50], None, 150.09),
    // Every known pixel is 10,000, and ground of one brightness is mid-grey.
    ("rasters/RGBA.uint16.tif", [634, 411], Some(127316), 128.00),
    ("rasters/rgb-byte-tenth.tif", [79, 71], Some(3788), 59.91),
];

/// A site's model, its columns and rows, its lowest and highest height, and the share of its cells that are known.
const MODELS: &[(&str, [usize; 2], [f64; 2], f64)] = &[
    ("relief/mars-landing-site/dem.tif", [1024, 1024], [-2.021, 1.579], 1.0),
    ("relief/mars-murray-buttes/dem.tif", [1024, 1024], [-2.851, 3.271], 1.0),
    ("relief/mars-marias-pass/dem.tif", [1024, 1024], [-1.497, 5.371], 1.0),
    ("relief/brighton-beach/dsm.tif", [859, 784], [156.119, 168.92], 0.40),
    ("relief/beach-marengo/dsm.tif", [287, 417], [-0.22, 11.728], 0.54),
];

fn main() -> std::process::ExitCode {
    let mut trials = Vec::new();
    for &(name, size, known_cells, mean) in MAPS {
        trials.push(trial("has_its_size_mask_and_brightness", name, move |file| {
            let map = map(file).unwrap();
            assert_eq!([map.image().width(), map.image().height()], size);
            let known = known_pixels(&map);
            assert_eq!(known.len(), known_cells.unwrap_or(size[0] * size[1]));
            let actual = known.iter().copied().map(f64::from).sum::<f64>() / known.len() as f64;
            assert!((actual - mean).abs() < 0.1, "the mean is {actual}, not {mean}");
        }));
    }
    for &(name, size, [lowest, highest], known_share) in MODELS {
        trials.push(trial("lies_under_its_orthophoto", name, move |file| {
            let mut options = MapOptions::default();
            options.dem = Some(file.into());
            let map = read_map(&file.with_file_name("ortho.tif"), &options).unwrap();
            let heights = map.heights().unwrap();
            assert_eq!(heights.size(), size);
            for axis in 0..2 {
                assert!((heights.origin()[axis] - map.origin()[axis]).abs() < map.resolution() / 2.0);
                assert!((heights.extent()[axis] - map.extent()[axis]).abs() < map.resolution());
            }

            let known = || heights.values().filter(|height| !height.is_nan());
            assert!((known().fold(f64::MAX, f64::min) - lowest).abs() < 0.01);
            assert!((known().fold(f64::MIN, f64::max) - highest).abs() < 0.01);
            assert!((known().count() as f64 / (size[0] * size[1]) as f64 - known_share).abs() < 0.01);
        }));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn trial(claim: &str, name: &str, check: impl FnOnce(&Path) + Send + 'static) -> Trial {
    let file = std::env::var_os("VIEWCAST_FIELD_DATA").map(|folder| PathBuf::from(folder).join(name));
    let ignored = file.is_none();
    Trial::test(format!("{name}::{claim}"), move || {
        let file = file.ok_or("VIEWCAST_FIELD_DATA is not set")?;
        assert!(file.is_file(), "{} is missing", file.display());
        check(&file);
        Ok(())
    })
    .with_ignored_flag(ignored)
}

fn map(file: &Path) -> Result<Map, FormatError> {
    let mut options = MapOptions::default();
    options.resolution = Some(1.0);
    options.origin = Some([0.0; 2]);
    read_map(file, &options)
}

fn known_pixels(map: &Map) -> Vec<u8> {
    let is_known = |index: usize| map.mask().is_none_or(|mask| mask.pixels()[index] != 0);
    map.image().pixels().iter().enumerate().filter(|&(index, _)| is_known(index)).map(|(_, &pixel)| pixel).collect()
}
