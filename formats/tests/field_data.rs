//! Real images as maps, against the grey that GDAL and OpenCV make of them.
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
    ("rasters/RGBA.uint16.tif", [634, 411], Some(127316), 156.00),
    ("rasters/rgb-byte-tenth.tif", [79, 71], Some(3788), 59.91),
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
    read_map(file, &options)
}

fn known_pixels(map: &Map) -> Vec<u8> {
    let is_known = |index: usize| map.mask().is_none_or(|mask| mask.pixels()[index] != 0);
    map.image().pixels().iter().enumerate().filter(|&(index, _)| is_known(index)).map(|(_, &pixel)| pixel).collect()
}
