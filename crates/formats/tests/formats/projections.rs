//! Lengths on a map are those of the ground, whatever its projection does to them.

use viewcast_formats::{FormatError, MapFile, MapOptions, PlacedMap, Track, encode_map_geotiff, read_map};

use crate::support::{assert_refused, with_file};

const MARS_RADIUS: f64 = 3_396_190.0;

/// 40 x 40 pixels of one unit, with this lower-left corner.
fn open(system: &str, [x, y]: [f64; 2]) -> MapFile {
    with_file([&b"P5 40 40 255 "[..], &[90; 1600]].concat(), |file| {
        let world_file = format!("1 0 0 -1 {} {}", x + 0.5, y + 39.5);
        std::fs::write(file.with_extension("wld"), world_file).unwrap();
        std::fs::write(file.with_extension("prj"), system).unwrap();
        MapFile::open(file, &MapOptions::default()).unwrap()
    })
}

fn length_on(map: &MapFile, path: &str) -> f64 {
    let track = with_file(path, |file| Track::of_path(file, &Default::default())).unwrap();
    track.on_map(map.georeference()).unwrap().into_path().unwrap().length()
}

#[test]
fn three_metres_of_ground_are_three_in_web_mercator() {
    let map = open("EPSG:3857", [1_113_190.0, 8_399_730.0]);
    // At 60 degrees north, a degree is 55,800 m east and 111,412 m north.
    let paths = [
        format!("lon,lat\n10,60\n{},60\n", 10.0 + 3.0 / 55_800.0),
        format!("lon,lat\n10,60\n10,{}\n", 60.0 + 3.0 / 111_412.0),
        "x_m,y_m\n1113195,8399738\n1113200.985,8399738\n".into(),
        "x_m,y_m\n1,1\n4,1\n".into(),
    ];
    for path in paths {
        assert!((length_on(&map, &path) - 3.0).abs() < 0.005, "{} m for {path}", length_on(&map, &path));
    }
    assert_eq!(map.read(None).unwrap().map.image().width(), 40);
}

#[test]
fn a_projection_that_squeezes_or_shears_the_ground_is_undone() {
    let [longitude, latitude] = [40_f64, 50.0].map(f64::to_radians);
    for (method, x) in [("eqc", longitude), ("sinu", longitude * latitude.cos())] {
        let corner = [x, latitude].map(|radians| radians * MARS_RADIUS - 20.0);
        let file = open(&format!("+proj={method} +R={MARS_RADIUS}"), corner);
        for [east, north] in [[5.0, 0.0], [0.0, 5.0], [3.0, 4.0], [-3.0, 4.0]] {
            let [x, y] = [east / latitude.cos(), north].map(|metres: f64| (metres / MARS_RADIUS).to_degrees());
            let length = length_on(&file, &format!("lon,lat\n40,50\n{},{}\n", 40.0 + x, 50.0 + y));
            assert!((length - 5.0).abs() < 1e-3, "{length} m in {method}");
        }

        // A result goes back to where the map's own coordinates have it.
        let PlacedMap { map, georeference, .. } = file.read(None).unwrap();
        let place = georeference.unwrap();
        let stored = with_file(encode_map_geotiff(&map, &place), |file| MapFile::open(file, &MapOptions::default()));
        let [x, a, b, y, c, d] = stored.unwrap().geotransform().unwrap();
        let [columns, rows] = [map.image().width(), map.image().height()].map(|side| side as f64);
        let expected = place.to_file([map.origin()[0] + map.extent()[0], map.origin()[1]]);
        assert!((x + a * columns + b * rows - expected[0]).hypot(y + c * columns + d * rows - expected[1]) < 1e-6);
    }
}

#[test]
fn utm_keeps_its_coordinates() {
    let footprint = open("EPSG:32633", [200_000.0, 5_400_000.0]).footprint().unwrap();
    assert_eq!((footprint.origin, footprint.pixel), ([200_000.0, 5_400_000.0], [1.0; 2]));
}

#[test]
fn ground_far_from_the_middle_of_a_very_wide_map_is_refused() {
    let read_at = |y: f64| -> Result<_, FormatError> {
        with_file([&b"P5 40 40 255 "[..], &[90; 1600]].concat(), |file| {
            std::fs::write(file.with_extension("wld"), "0.05 0 0 -0.05 10 61").unwrap();
            std::fs::write(file.with_extension("prj"), "EPSG:4326").unwrap();
            let mut options = MapOptions::default();
            options.area = Some([[5e4, y], [5.1e4, y + 1e3]]);
            read_map(file, &options)
        })
    };
    assert!(read_at(110e3).is_ok());
    assert_refused(read_at(10e3), "gdal_translate -projwin");
}
