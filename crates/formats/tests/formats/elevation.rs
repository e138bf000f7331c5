//! Elevation models, against the planes that they were made from.

use std::{io::Cursor, path::PathBuf};

use tempfile::TempDir;
use tiff::{
    encoder::{TiffEncoder, colortype},
    tags::Tag,
};
use viewcast_core::{GreyImage, Heights};
use viewcast_formats::{FormatError, MapFile, MapOptions, encode_array, encode_png, read_map, summarise_heights};

use crate::support::{assert_refused, texture};

const UTM_12: [[u16; 2]; 2] = [[1024, 1], [3072, 32612]];
const CALIFORNIA_IN_FEET: [[u16; 2]; 2] = [[1024, 1], [3072, 2227]];
const DEGREES: [[u16; 2]; 2] = [[1024, 2], [2048, 4326]];
/// The lower-left corner of the map, on the zone's central meridian at the equator.
const CORNER: [f64; 2] = [500_000.0, 0.0];

/// Of metres from the map's corner. It is deep, so that a reader that rounds to 32 bits is off.
fn plane(x: f64, y: f64) -> f64 {
    -4500.0 + 0.11 * x - 0.23 * y
}

/// A GeoTIFF of 64-bit floats.
#[derive(Clone)]
struct GeoTiff {
    size: [usize; 2],
    /// In GDAL's order.
    transform: [f64; 6],
    keys: Vec<[u16; 2]>,
    texts: Vec<(u16, &'static str)>,
}

impl GeoTiff {
    fn new(size: [usize; 2], transform: [f64; 6], keys: &[[u16; 2]]) -> Self {
        Self { size, transform, keys: keys.into(), texts: Vec::new() }
    }

    /// 20 x 10 m.
    fn map(keys: &[[u16; 2]]) -> Vec<u8> {
        Self::new([40, 20], [CORNER[0], 0.5, 0.0, CORNER[1] + 10.0, 0.0, -0.5], keys).of(|x, _| x.fract())
    }

    /// 200 x 100 m round the map, in oblong cells that are off its grid.
    fn model(keys: &[[u16; 2]]) -> Self {
        Self::new([100, 80], [CORNER[0] - 90.3, 2.0, 0.0, CORNER[1] + 50.1, 0.0, -1.25], keys)
    }

    /// `value` is of the file's coordinates of a cell's centre.
    fn of(&self, value: impl Fn(f64, f64) -> f64) -> Vec<u8> {
        let [x, a, b, y, c, d] = self.transform;
        let [columns, rows] = self.size;
        let centres = (0..columns * rows).map(|cell| [cell % columns, cell / columns].map(|at| at as f64 + 0.5));
        let values: Vec<_> = centres.map(|[u, v]| value(x + a * u + b * v, y + c * u + d * v)).collect();

        let mut bytes = Cursor::new(Vec::new());
        let mut file = TiffEncoder::new(&mut bytes).unwrap();
        let mut image = file.new_image::<colortype::Gray64Float>(columns as u32, rows as u32).unwrap();
        let matrix = [a, b, 0.0, x, c, d, 0.0, y, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
        image.encoder().write_tag(Tag::ModelTransformationTag, &matrix[..]).unwrap();
        let entries = self.keys.iter().flat_map(|&[key, value]| [key, 0, 1, value]);
        let directory: Vec<u16> = [1, 1, 0, self.keys.len() as u16].into_iter().chain(entries).collect();
        image.encoder().write_tag(Tag::GeoKeyDirectoryTag, &directory[..]).unwrap();
        for &(tag, text) in &self.texts {
            image.encoder().write_tag(Tag::from_u16_exhaustive(tag), text).unwrap();
        }
        image.write_data(&values).unwrap();
        bytes.into_inner()
    }

    fn of_plane(&self) -> Vec<u8> {
        self.of(|x, y| plane(x - CORNER[0], y - CORNER[1]))
    }
}

struct Site {
    folder: TempDir,
    options: MapOptions,
}

impl Site {
    fn new(map: &[u8]) -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap(), options: MapOptions::default() };
        site.write("map", map);
        site
    }

    /// A PNG of 20 x 10 m that nothing places.
    fn plain() -> Self {
        let mut site = Self::new(&encode_png(&GreyImage::new(40, 20, texture(800)).unwrap()));
        site.options.resolution = Some(0.5);
        site
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let file = self.folder.path().join(name);
        std::fs::write(&file, bytes).unwrap();
        file
    }

    fn heights(&self, model: impl AsRef<[u8]>) -> Result<Heights, FormatError> {
        let mut options = self.options.clone();
        options.dem = Some(self.write("model", model));
        read_map(&self.folder.path().join("map"), &options).map(|map| map.heights().unwrap().clone())
    }
}

/// `world` takes metres from the map's corner to the world.
#[track_caller]
fn assert_is_plane(heights: &Heights, world: impl Fn([f64; 2]) -> [f64; 2], tolerance: f64) {
    for [x, y] in [[0.0, 0.0], [20.0, 10.0], [3.3, 8.1], [17.2, 0.9]] {
        let found = heights.at(world([x, y])).unwrap();
        assert!((found - plane(x, y)).abs() < tolerance, "{found} at {x},{y} is not {}", plane(x, y));
    }
}

fn in_utm([x, y]: [f64; 2]) -> [f64; 2] {
    [x + CORNER[0], y + CORNER[1]]
}

#[test]
fn a_georeferenced_model_keeps_its_grid_and_only_the_part_under_the_map() {
    let site = Site::new(&GeoTiff::map(&UTM_12));
    let south_up = GeoTiff::new([100, 80], [CORNER[0] - 90.3, 2.0, 0.0, CORNER[1] - 50.1, 0.0, 1.25], &UTM_12);
    // The same zone, spelled out by its projection and its datum.
    let spelled_out = GeoTiff::model(&[[1024, 1], [2048, 4326], [3074, 16012]]);
    for model in [GeoTiff::model(&UTM_12), GeoTiff::model(&[]), south_up, spelled_out] {
        let heights = site.heights(model.of_plane()).unwrap();
        assert_is_plane(&heights, in_utm, 1e-5);
        assert_eq!(heights.spacing(), [2.0, 1.25]);
        assert!(heights.size().iter().all(|&side| side < 18), "{heights:?}");
    }
}

#[test]
fn a_model_follows_a_map_that_is_moved_or_rescaled() {
    for (origin, resolution) in
        [(Some([3.0, -7.0]), None), (Some([0.0; 2]), Some(1.0)), (Some([3.0, -7.0]), Some(0.25))]
    {
        let mut site = Site::new(&GeoTiff::map(&UTM_12));
        site.options.origin = origin;
        site.options.resolution = resolution;
        let [west, south] = origin.unwrap_or_default();
        let scale = resolution.unwrap_or(0.5) / 0.5;

        let heights = site.heights(GeoTiff::model(&UTM_12).of_plane()).unwrap();
        assert_is_plane(&heights, |[x, y]| [west + scale * x, south + scale * y], 1e-5);
    }
}

#[test]
fn a_model_in_web_mercator_lies_under_its_map_in_true_metres() {
    // At 60 degrees north, where a metre of ground is about two of the projection.
    let keys = [[1024, 1], [3072, 3857]];
    let west = 1_113_195.0;
    let south = 8_399_738.0;
    let site = Site::new(&GeoTiff::new([40, 20], [west, 1.0, 0.0, south + 20.0, 0.0, -1.0], &keys).of(|x, _| x % 2.0));
    let model = GeoTiff::new([100, 80], [west - 50.0, 2.0, 0.0, south + 50.0, 0.0, -1.25], &keys);
    let heights = site.heights(model.of(|x, y| plane((x - west) / 2.0, (y - south) / 2.0))).unwrap();
    assert_is_plane(&heights, |place| place, 0.01);
}

#[test]
fn a_model_that_is_turned_or_in_degrees_is_resampled_into_place() {
    let site = Site::new(&GeoTiff::map(&UTM_12));
    let turned = GeoTiff::new([200, 200], [CORNER[0] - 130.0, 0.8, 0.6, CORNER[1] + 20.0, 0.6, -0.8], &UTM_12);
    assert_is_plane(&site.heights(turned.of_plane()).unwrap(), in_utm, 1e-4);

    // At the equator, times UTM's scale on its central meridian.
    let [east, north] = [111_319.491, 110_574.276].map(|metres| metres * 0.9996);
    for meridian in [-111.0, 249.0] {
        let model = GeoTiff::new([100, 100], [meridian - 5e-4, 1e-5, 0.0, 5e-4, 0.0, -1e-5], &DEGREES);
        let heights = site.heights(model.of(|x, y| plane((x - meridian) * east, y * north))).unwrap();
        assert_is_plane(&heights, in_utm, 1e-3);
    }
}

#[test]
fn an_array_covers_the_maps_whole_file_in_any_layout() {
    let values: Vec<f64> = (0..15).map(|cell| plane(f64::from(cell % 5) * 4.0, -f64::from(cell / 5))).collect();
    let c_order = encode_array(&[3, 5], &values);
    let columns: Vec<f64> = (0..15).map(|index| values[index % 3 * 5 + index / 3]).collect();
    let mut fortran = encode_array(&[3, 5], &columns);
    let at = fortran.windows(5).position(|word| word == b"False").unwrap();
    fortran[at..at + 5].copy_from_slice(b"True ");

    for (site, origin) in [(Site::plain(), [0.0; 2]), (Site::new(&GeoTiff::map(&UTM_12)), CORNER)] {
        let expected = Heights::new([5, 3], values.clone(), [4.0, 10.0 / 3.0], origin).unwrap();
        for array in [&c_order, &fortran, &encode_array(&[1, 3, 5], &values)] {
            let heights = site.heights(array).unwrap();
            assert!(heights.values().eq(expected.values()));
            for place in [[2.5, 1.0], [13.0, 6.0]].map(|[x, y]| [x + origin[0], y + origin[1]]) {
                assert!((heights.at(place).unwrap() - expected.at(place).unwrap()).abs() < 1e-6);
            }
        }
    }
}

#[test]
fn an_array_is_cropped_to_the_window_of_a_large_map() {
    let mut bytes = Cursor::new(Vec::new());
    let pixels = vec![90; 8192 * 4100];
    TiffEncoder::new(&mut bytes).unwrap().write_image::<colortype::Gray8>(8192, 4100, &pixels).unwrap();
    let mut site = Site::new(bytes.get_ref());
    site.options.resolution = Some(1.0);
    site.options.area = Some([[5000.0, 1000.0], [5020.0, 1010.0]]);

    let height = |cell: u32| {
        plane((f64::from(cell % 256) + 0.5) * 32.0 - 5000.0, (99.5 - f64::from(cell / 256)) * 41.0 - 1000.0)
    };
    let heights = site.heights(encode_array(&[100, 256], &(0..25_600).map(height).collect::<Vec<_>>())).unwrap();
    assert_is_plane(&heights, |[x, y]| [x + 5000.0, y + 1000.0], 1e-4);
    assert!(heights.size().iter().all(|&side| side < 20), "{heights:?}");
}

#[test]
fn scales_offsets_and_units_give_metres() {
    let site = Site::new(&GeoTiff::map(&UTM_12));
    let stored = |model: &GeoTiff, number: fn(f64) -> f64| model.of(|x, y| number(plane(x - CORNER[0], y - CORNER[1])));
    let with_key = |key| GeoTiff::model(&[UTM_12[0], UTM_12[1], key]);
    assert_is_plane(&site.heights(stored(&with_key([4099, 9002]), |m| m / 0.3048)).unwrap(), in_utm, 1e-5);
    assert_is_plane(&site.heights(stored(&with_key([4096, 6360]), |m| m * 3937.0 / 1200.0)).unwrap(), in_utm, 1e-5);

    let mut scaled = GeoTiff::model(&UTM_12);
    scaled.texts.push((
        42112,
        r#"<GDALMetadata><Item name="OFFSET" sample="0" role="offset">-400</Item>
        <Item name="SCALE" sample="0" role="scale">0.25</Item>
        <Item name="UNITTYPE" sample="0" role="unittype">cm</Item></GDALMetadata>"#,
    ));
    assert_is_plane(&site.heights(stored(&scaled, |m| (100.0 * m + 400.0) * 4.0)).unwrap(), in_utm, 1e-5);

    site.write("model.aux.xml", "<PAMDataset><PAMRasterBand><UnitType>km</UnitType></PAMRasterBand></PAMDataset>");
    assert_is_plane(&site.heights(stored(&scaled, |m| (m / 1e3 + 400.0) * 4.0)).unwrap(), in_utm, 1e-5);
}

#[test]
fn a_grid_in_feet_has_heights_in_feet_unless_it_says_otherwise() {
    let site = Site::new(&GeoTiff::map(&CALIFORNIA_IN_FEET));
    let height = |keys: &[[u16; 2]]| site.heights(GeoTiff::model(keys).of(|_, _| 3937.0)).unwrap().values().next();
    assert_eq!(height(&CALIFORNIA_IN_FEET), Some(1200.0));
    assert_eq!(height(&[CALIFORNIA_IN_FEET[0], CALIFORNIA_IN_FEET[1], [4096, 5703]]), Some(3937.0));

    let mut model = GeoTiff::model(&UTM_12);
    model.texts.push((
        42112,
        r#"<GDALMetadata><Item name="UNITTYPE" sample="0" role="unittype">feet above sea level</Item></GDALMetadata>"#,
    ));
    let heights = Site::new(&GeoTiff::map(&UTM_12)).heights(model.of(|_, _| 1250.0)).unwrap();
    assert_eq!(heights.values().next(), Some(381.0));
}

#[test]
fn declared_and_undeclared_fills_are_holes() {
    let values = [0.0, -4500.0, -8000.0, -10_000.0, -9999.0, -32_768.0, -3.4e38, f64::INFINITY];
    let heights = Site::plain().heights(encode_array(&[1, 8], &values)).unwrap();
    assert_eq!(heights.values().filter(|height| !height.is_nan()).collect::<Vec<_>>(), values[..3]);

    let site = Site::new(&GeoTiff::map(&UTM_12));
    let mut model = GeoTiff::model(&UTM_12);
    model.texts.push((42113, "7"));
    let bytes = model.of(|x, _| if x < CORNER[0] + 10.0 { 7.0 } else { 8.0 });
    let heights = site.heights(&bytes).unwrap();
    assert_eq!([5.0, 15.0].map(|x| heights.at(in_utm([x, 5.0]))), [None, Some(8.0)]);

    let summary = summarise_heights(&site.write("whole", bytes)).unwrap();
    assert_eq!((summary.range, summary.known_share), (Some([8.0; 2]), 0.5));
}

fn product(image: &str, samples: &[i16]) -> Vec<u8> {
    let label = format!(
        "PDS_VERSION_ID = PDS3\n^IMAGE = 513 <BYTES>\nOBJECT = IMAGE\nSAMPLE_TYPE = MSB_INTEGER\nSAMPLE_BITS = 16\n\
         {image}\nEND_OBJECT = IMAGE\nEND\n"
    );
    format!("{label:512}").into_bytes().into_iter().chain(samples.iter().flat_map(|it| it.to_be_bytes())).collect()
}

#[test]
fn a_pds3_product_has_its_scale_offset_unit_and_missing_constant() {
    let image = "LINES = 2\nLINE_SAMPLES = 2\nLINE_PREFIX_BYTES = 2\nSCALING_FACTOR = 0.5\nOFFSET = -4\n\
                 UNIT = KILOMETER\nMISSING_CONSTANT = 5";
    let heights = Site::plain().heights(product(image, &[99, 1, -2, 99, 5, 8])).unwrap();
    assert_eq!(format!("{:?}", heights.values().collect::<Vec<_>>()), "[-3500.0, -5000.0, NaN, 0.0]");
}

#[test]
fn what_cannot_give_the_maps_heights_is_refused_by_name() {
    let site = Site::new(&GeoTiff::map(&UTM_12));
    let far = GeoTiff::new([4, 4], [0.0, 2.0, 0.0, 8.0, 0.0, -2.0], &UTM_12);
    assert_refused(site.heights(far.of_plane()), "model: the elevation model misses the map");
    assert_refused(site.heights(GeoTiff::model(&[[1024, 1], [3072, 32613]]).of_plane()), "misses the map");
    assert_refused(Site::plain().heights(GeoTiff::model(&UTM_12).of_plane()), "--origin");
    assert_refused(site.heights(GeoTiff::model(&UTM_12).of(|_, _| -9999.0)), "only holes");
    assert_refused(site.heights(GeoTiff::new([4, 4], [0.0, 1.0, 1.0, 8.0, 1.0, 1.0], &[]).of_plane()), "no area");

    let mut colour = Cursor::new(Vec::new());
    TiffEncoder::new(&mut colour).unwrap().write_image::<colortype::RGB16>(1, 1, &[1, 2, 3]).unwrap();
    assert_refused(site.heights(colour.get_ref()), "colour image");
    assert_refused(site.heights(encode_array(&[2, 2, 3], &[0.5; 12])), "colour image");
    let mut grey = Cursor::new(Vec::new());
    TiffEncoder::new(&mut grey).unwrap().write_image::<colortype::Gray8>(1, 1, &[1]).unwrap();
    assert_refused(site.heights(grey.get_ref()), "it is an image");

    assert_refused(site.heights(encode_array(&[1 << 40, 1 << 40], &[0.0])), "cut short");
    assert_refused(site.heights(product("LINES = 9999999999\nLINE_SAMPLES = 9999999999", &[1])), "cut short");
    assert_refused(site.heights(encode_array(&[1, 300_000], &vec![0.0; 300_000])), "the limit is");
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    let site = Site::plain();
    for whole in [encode_array(&[2, 2], &[1.0; 4]), product("LINES = 1\nLINE_SAMPLES = 2", &[1, 2])] {
        assert!(site.heights(&whole).is_ok());
        assert!((0..whole.len()).all(|length| site.heights(&whole[..length]).is_err()));
    }
}

#[test]
fn heights_are_told_from_pictures_in_floats() {
    let site = Site::plain();
    let seems_heights = |name: &str, low: f64, high: f64| {
        let file = site.write(name, encode_array(&[1, 2], &[low, high]));
        MapFile::open(&file, &site.options).unwrap().read(None).unwrap().evidence_of_heights.is_some()
    };
    assert!(seems_heights("jezero.npy", -2600.0, -2500.0));
    assert!(seems_heights("siteDSM.npy", 20.0, 200.0));
    assert!(seems_heights("dtm_1m.npy", 156.0, 168.0));

    assert!(!seems_heights("dtm_ortho.npy", 0.05, 0.08));
    assert!(!seems_heights("dtm_ortho.npy", 20.5, 200.5));
    assert!(!seems_heights("tandem.npy", -25.0, -5.0));
    assert!(!seems_heights("kelvin.npy", 280.0, 310.0));
}
