//! ROS maps, arrays and GeoTIFFs of Viewcast's own as maps.

use proptest::prelude::*;
use viewcast_core::{GreyImage, Map};
use viewcast_formats::{MapFile, MapOptions, Track, encode_array, encode_map_geotiff, read_map};

use crate::support::{assert_refused, map, seeded, texture, with_file};

fn ros(image: &[u8], more: &str) -> Result<Map, viewcast_formats::FormatError> {
    with_file(image, |file| {
        std::fs::write(file.with_extension("yaml"), format!("image: input\nresolution: 0.5\n{more}")).unwrap();
        read_map(&file.with_extension("yaml"), &MapOptions::default())
    })
}

#[test]
fn a_ros_map_is_placed_and_only_an_occupancy_grid_has_unknown_cells() {
    let grid = b"P2\n# made here\n3 1\n255\n0 205 254\n";
    let origin = "origin: [-10, 4, 0]\n";
    let mask = |more: &str| ros(grid, &format!("{origin}{more}")).unwrap().mask().map(|mask| mask.pixels().to_vec());
    assert_eq!(ros(grid, origin).map(|map| (map.origin(), map.resolution())).unwrap(), ([-10.0, 4.0], 0.5));
    assert_eq!((mask(""), mask("mode: raw")), (Some(vec![255, 0, 255]), Some(vec![255, 0, 0])));
    assert_eq!([mask("free_thresh: 0.25"), mask("negate: 1"), mask("mode: scale")], [None, None, None]);
    assert!(ros(b"P5 4 1 255 \x00\xcd\x80\xfe", origin).unwrap().mask().is_none());

    let turned = ros(b"P2 4 1 255 1 2 3 4 ", "origin: [10, 20, 1.5707963267948966]").unwrap();
    assert_eq!((turned.image().pixels(), turned.origin()), (&[4, 3, 2, 1][..], [9.5, 20.0]));
    assert_eq!(ros(grid, "origin: [1, 2, -nan]").unwrap().origin(), [1.0, 2.0]);
    assert_refused(ros(grid, ""), "has no origin");
    assert_refused(ros(b"x,y", origin), "the image that the ROS map names");
}

#[test]
fn a_maps_levels_do_not_depend_on_the_unit_of_its_numbers() {
    let levels = |values: &[f64]| map(&encode_array(&[1, values.len()], values)).unwrap().image().pixels().to_vec();
    for step in 0..100 {
        let unit = 1.01e-4 * 1.23_f64.powi(step);
        let shares = [0.11, 0.25, 0.81, 0.3137, 0.4729, 0.5581, 0.6943];
        assert_eq!(levels(&shares.map(|share| share * unit))[..3], [0, 51, 255], "{unit}");
    }
    // Ground that varies by a tenth of its brightness is not stretched to more than a fifth of the range.
    assert_eq!(levels(&[0.279, 0.31]), [102, 153]);
    assert_eq!(levels(&[-25.0, -21.0, -5.0]), [0, 51, 255]);

    // An 8-bit picture is the same in any type.
    for step in [1.0 / 255.0, 1.0, 256.0, 257.0] {
        assert_eq!(levels(&[51.0, 60.0, 74.0].map(|level| level * step)), [51, 60, 74]);
    }
    assert_eq!(map(&encode_array(&[1, 3], &[f64::NAN, -9999.0, 7.0])).unwrap().mask().unwrap().pixels(), [0, 0, 255]);
    assert_refused(map(&encode_array(&[2, 2, 5], &[0.0; 20])), "shape [2, 2, 5]");
}

#[test]
fn a_system_that_would_be_misplaced_is_refused() {
    let open = |projection: &str| {
        with_file("P2 1 1 255 9 ", |file| {
            std::fs::write(file.with_extension("wld"), "1 0 0 -1 50 50").unwrap();
            std::fs::write(file.with_extension("prj"), projection).unwrap();
            let map = MapFile::open(file, &MapOptions::default())?;
            let track = with_file("lon,lat\n-2,52\n-2,52.001", |file| Track::of_path(file, &Default::default()))?;
            map.footprint().and_then(|_| track.on_map(map.georeference()))
        })
    };
    assert!(open("EPSG:27700").is_ok());
    assert_refused(open("+proj=tmerc +lat_0=49 +lon_0=-2 +ellps=airy"), "ogr2ogr");
    assert_refused(
        open(r#"GEOGCS["Paris",DATUM["a",SPHEROID["b",6378249,293]],UNIT["Grad",0.0157079]]"#),
        "not in degrees",
    );
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_geotiff_comes_back_as_it_was_written(width in 1..70usize, rows in 1..70usize, x in 1.7e6..2.2e6f64, y in 5e5..7e5f64, cell in 0.05..30.0f64) {
        let image = GreyImage::new(width, rows, texture(width * rows).iter().map(|grey| grey | 1).collect()).unwrap();
        let map = Map::new(image, cell).unwrap().with_origin([x, y]).unwrap();
        let place = with_file("P2 1 1 255 9 ", |file| {
            std::fs::write(file.with_extension("wld"), "1 0 0 -1 6000000 2100000").unwrap();
            std::fs::write(file.with_extension("prj"), "EPSG:2227").unwrap();
            MapFile::open(file, &MapOptions::default()).unwrap().georeference().unwrap().clone()
        });
        let back = with_file(encode_map_geotiff(&map, &place), |file| read_map(file, &MapOptions::default())).unwrap();
        prop_assert_eq!(back.image(), map.image());
        prop_assert!((back.origin()[0] - x).hypot(back.origin()[1] - y) < 1e-6 && (back.resolution() - cell).abs() < 1e-8);
    }
}
