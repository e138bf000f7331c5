//! The readers on real files, against the values that GDAL, OpenCV, PyYAML, NumPy, pyASDReader, plyfile and pypcd4
//! read from them.
//!
//! `VIEWCAST_FIELD_DATA` names the folder that holds the files. Without it, these tests are reported as ignored.

use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};
use viewcast_core::{Camera, Map};
use viewcast_formats::{FormatError, MapOptions, read_camera, read_cloud, read_map, read_spectrum};

/// The name, the size, the focal lengths and the principal point.
type Calibration = (&'static str, [usize; 2], [f64; 2], [f64; 2]);

const CAMERAS: [Calibration; 4] = [
    ("plumb_bob_oak_left", [1280, 720], [800.40414, 799.68286], [638.37063, 360.37479]),
    ("plumb_bob_rovio_euroc_cam0", [752, 480], [458.654, 457.296], [367.215, 248.375]),
    ("rational_tier4_camera1", [2880, 1860], [1519.73395, 1527.10726], [1413.20018, 945.6712]),
    (
        "equidistant_rovio_p22021",
        [752, 480],
        [470.3492376936415, 468.5354540935562],
        [369.1539326770507, 243.7389899263136],
    ),
];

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

const REFUSED_MAPS: [(&str, &str); 4] = [
    ("rasters/f32nan_data.tif", "floating-point"),
    ("rasters/float_raster_with_nodata.tif", "floating-point"),
    ("rasters/mmgis_missionDEM.tif", "floating-point"),
    ("rasters/rotated.tif", "north-up"),
];

/// The valid channels, and the reflectance at 550, 1000 and 2200 nm.
const SPECTRA: [(&str, usize, [f64; 3]); 7] = [
    ("44231B009-1-FW300000.asd", 2151, [0.200845297, 0.383570995, 0.398208602]),
    ("v6sample00000.asd", 2151, [0.838715695, 0.878999151, 0.587197749]),
    ("v7sample00003.asd", 2151, [0.852098975, 0.89299552, 0.581980318]),
    ("basalt_fresh_br93-46b.24252.asc", 453, [0.091457, 0.101277, 0.0961555]),
    ("basalt_weathered_br93-43.24263.asc", 453, [0.128798, 0.152191, 0.151091]),
    ("pyroxene.basalt.cu01_20a.26360.asc", 2151, [0.15733, 0.170772, 0.199695]),
    ("stonewall_playa.26390.asc", 2151, [0.361111, 0.542198, 0.484658]),
];

/// The finite points, and their centroid.
const CLOUDS: [(&str, usize, [f64; 3]); 5] = [
    ("bun0.pcd", 397, [-0.02908094, 0.1026527, 0.02730196]),
    ("car6.pcd", 10031, [-37.39373, -64.56174, -6.295993]),
    ("milk_color.pcd", 13704, [-0.05621017, -0.136754, 0.7742286]),
    ("orbslam3_MapPoints.ply", 16427, [1.333991, 0.03746134, -1.120075]),
    ("svin_gopro_map.ply", 41516, [-1.305814, -3.907994, -0.5081762]),
];

fn main() -> std::process::ExitCode {
    let mut trials = Vec::new();
    for (name, [width, height], focal, centre) in CAMERAS {
        trials.push(trial("gives_its_camera_matrix", &format!("cameras/{name}.yaml"), move |file| {
            assert_eq!(read_camera(file).unwrap(), Camera::new(width, height, focal, centre).unwrap());
        }));
    }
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
    for (name, expected) in REFUSED_MAPS {
        trials.push(trial("is_refused_with_advice", name, move |file| {
            let message = map(file).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }));
    }
    for (name, channels, reflectances) in SPECTRA {
        trials.push(trial("gives_its_reflectance", &format!("spectra/{name}"), move |file| {
            let spectrum = read_spectrum(file).unwrap();
            assert_eq!(spectrum.valid().count(), channels);
            for (nanometres, expected) in [550.0, 1000.0, 2200.0].into_iter().zip(reflectances) {
                assert!((spectrum.at(nanometres).unwrap() - expected).abs() < 1e-6, "at {nanometres} nm");
            }
        }));
    }
    for (name, points, centroid) in CLOUDS {
        trials.push(trial("gives_its_points", &format!("clouds/{name}"), move |file| {
            let cloud = read_cloud(file).unwrap();
            assert_eq!(cloud.points().len(), points);
            assert!(
                cloud
                    .centroid()
                    .unwrap()
                    .iter()
                    .zip(centroid)
                    .all(|(own, expected)| (own / expected - 1.0).abs() < 1e-6)
            );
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
