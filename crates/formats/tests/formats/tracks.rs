//! Paths and views as TUM, KITTI and GeoJSON.

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};
use proptest::prelude::*;
use viewcast_core::{Path, wrap_angle};
use viewcast_formats::{FormatError, Track, TrackOptions, Up, read_path, read_path_on, read_views};

use crate::support::{assert_refused, seeded, with_file};

fn path(text: &str) -> Result<Path, FormatError> {
    with_file(text, read_path)
}

fn places(path: &Path) -> Vec<[f64; 2]> {
    path.waypoints().iter().map(|at| [at.x, at.y]).collect()
}

fn line(coordinates: &str) -> String {
    format!(r#"{{"type": "LineString", "coordinates": {coordinates}}}"#)
}

fn collection(features: &[(&str, &str)]) -> String {
    let feature =
        |(own, shape): &(&str, &str)| format!(r#"{{"type": "Feature", "properties": {{{own}}}, "geometry": {shape}}}"#);
    format!(
        r#"{{"type": "FeatureCollection", "features": [{}]}}"#,
        features.iter().map(feature).collect::<Vec<_>>().join(",")
    )
}

proptest! {
    #![proptest_config(seeded(100))]

    /// An arc that starts northwards, written as a body's poses, as a camera's in the same world, and as odometry's.
    #[test]
    fn poses_give_the_same_drive_in_each_frame(bend in -0.3..0.3f64, tilt in 0.0..0.8f64, frame in 0..3, is_tum: bool) {
        let optical = Matrix3::new(0.0, 0.0, 1.0, -1.0, 0.0, 0.0, 0.0, -1.0, 0.0);
        let (mut text, mut place, mut expected) = (String::from("# remark\n"), Vector3::zeros(), Vec::new());
        for step in 0..10 {
            let heading = std::f64::consts::FRAC_PI_2 + bend * f64::from(step);
            let body = Rotation3::from_euler_angles(0.0, if frame == 1 { tilt } else { 0.0 }, heading);
            let world = if frame == 2 { Matrix3::new(1.0, 0.0, 0.0, 0.0, 0.0, -1.0, 0.0, 1.0, 0.0) } else { Matrix3::identity() };
            let (turn, at) = (world * body * if frame == 0 { Matrix3::identity() } else { optical }, world * place);
            let q = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(turn));
            let matrix = (0..3).flat_map(|row| [turn[(row, 0)], turn[(row, 1)], turn[(row, 2)], at[row]]);
            let row: Vec<f64> = if is_tum { vec![step.into(), at.x, at.y, at.z, q.i, q.j, q.k, q.w] } else { matrix.collect() };
            text += &(row.iter().map(|it| format!("{it:e}")).collect::<Vec<_>>().join(" ") + "\n");
            expected.push([place.x, place.y, heading]);
            place += Vector3::new(heading.cos(), heading.sin(), 0.0);
        }
        for (found, [x, y, heading]) in path(&text).unwrap().waypoints().iter().zip(expected) {
            prop_assert!((found.x - x).hypot(found.y - y) < 1e-9 && found.time.is_some() == is_tum);
            prop_assert!(wrap_angle(found.heading.unwrap() - heading).abs() < 1e-9);
        }
        let looks_down = with_file(&text, read_views).unwrap()[3].tilt;
        prop_assert!((looks_down - tilt * f64::from(frame == 1)).abs() < 1e-9);
    }

    #[test]
    fn numbers_come_back_exactly_and_a_cut_changes_only_the_last_place(points in prop::collection::vec([400.0..1e7f64, -1e7..1e7f64], 2..6)) {
        let rows = |row: fn(usize, f64, f64) -> String| points.iter().enumerate().map(|(at, &[x, y])| row(at, x, y)).collect::<String>();
        let (csv, tum) = (format!("x,y\n{}", rows(|_, x, y| format!("{x},{y}\n"))), rows(|at, x, y| format!("{at} {x} {y} 0 0 0 0 1\n")));
        for text in [csv, tum, line(&format!("{points:?}"))] {
            prop_assert_eq!(&places(&path(&text).unwrap()), &points);
            for cut in (0..text.len()).filter(|_| points.len() == 3 && points[0][0] < 2e6).filter_map(|length| path(&text[..length]).ok()) {
                prop_assert!(points.starts_with(places(&cut).split_last().unwrap().1));
            }
        }
    }
}

#[test]
fn rows_of_poses_are_checked_and_their_stamps_are_tidied() {
    let stamps =
        path("1403636579000000000 0 0 0 0 0 0 1\n1403636579000000000 0 1 0 0 0 0 1\n1403636581000000000,1,0,0,0,0,0,1")
            .unwrap();
    assert!(stamps.waypoints().len() == 2 && (stamps.waypoints()[1].time.unwrap() - 1_403_636_581.0).abs() < 1e-6);
    assert_refused(path("0 0 0 0 0 0 0 1\n1 1 0 0 0 0 0 9\n"), "line 2: with no header, rows of 8");
    assert_refused(path("5 0 0 0 0 0 0 1\n1 1 0 0 0 0 0 1\n"), "line 2: time must increase");
    assert_refused(path("0 0 0 0 0 0 0 1\n1 nan 0 0 0 0 0 1\n"), "not a finite number");
    assert_refused(path(&"1 2 3 4 5 6 7 8 9 10 11 12\n".repeat(2)), "KITTI");
    assert_eq!(path("# x_m y_m a b c d e f\n0 0 0 0 0 0 0 1\n3 4 0 0 0 0 0 1\n").unwrap().length(), 5.0);
    let upright = TrackOptions { up: Some(Up::Z), ..Default::default() };
    let climb = with_file("0 0 0 0 0 0 0 1\n1 0 1 9 0 0 0 1\n", |file| Track::of_path(file, &upright)).unwrap();
    assert_eq!(climb.into_path().unwrap().length(), 1.0);
}

#[test]
fn a_header_tells_the_order_of_a_quaternion() {
    for (header, turn) in [
        (
            "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []",
            "0.8,0,0,0.6",
        ),
        ("timestamp tx ty tz qx qy qz qw variance", "0,0,0.6,0.8,nan"),
    ] {
        let heading =
            path(&format!("{header}\n0,0,0,0,{turn}\n1,1,1,0,{turn}")).unwrap().waypoints()[0].heading.unwrap();
        assert!((heading - 2.0 * 0.75f64.atan()).abs() < 1e-12, "{header}");
    }
    assert_refused(path("lat,lon,heading\n50,9,0\n50.001,9,0"), "compass");
}

#[test]
fn degrees_become_metres_and_need_a_georeferenced_map() {
    // A degree north is 111,412 m there, and one east is 55,800.
    for text in [line("[[11, 60], [11.001, 60], [11.001, 60.001]]"), "Lat;Lon\n60;11\n60;11,001\n60,001;11,001".into()]
    {
        let [x, y] = places(&path(&text).unwrap())[2];
        assert!((x - 55.8).hypot(y - 111.412) < 0.002, "{x}, {y}");
        assert_refused(
            with_file(text, |file| Track::of_path(file, &Default::default())?.on_map(None)),
            "no coordinate system",
        );
    }
    assert!(path(&line("[[77.3, 18.4], [78, 18.4]]")).unwrap().length() > 70e3);
    assert_refused(path("X,Y\n11,60\n11.001,60"), "seems to be in degrees");
    assert_eq!(path(&line("[[2, 1], [5, 5]]")).unwrap().length(), 5.0);
    let feet =
        line("[[6e6, 2e6], [6e6, 2003937]], \"crs\": {\"properties\": {\"name\": \"urn:ogc:def:crs:EPSG::2227\"}}");
    assert!((path(&feet).unwrap().length() - 1200.0).abs() < 1e-9);
}

#[test]
fn one_line_is_chosen_or_the_choice_is_asked_for() {
    let short = line("[[0, 0], [1, 0]]");
    let long = line("[[0, 0], [9, 0]]");
    let two = collection(&[(r#""name": "a""#, &short), (r#""name": "b""#, &long)]);
    assert_refused(path(&two), "has the lines \"a\", \"b\"");
    for name in ["b", "1"] {
        assert_eq!(with_file(&two, |file| read_path_on(file, Some(name))).unwrap().length(), 9.0);
    }
    let parts = |second: u8| {
        format!(r#"{{"type": "MultiLineString", "coordinates": [[[0, 0], [1, 0]], [[{second}, 0], [4, 0]]]}}"#)
    };
    assert_eq!(places(&path(&parts(1)).unwrap()).len(), 3);
    assert_refused(path(&parts(2)), "do not join");
    assert_refused(path(&line("[[0, 0], [1]]")), "point 2 has no x and y");
    assert_refused(
        with_file(collection(&[("", r#"{"type": "Point", "coordinates": [500, 1]}"#)]), read_views),
        "pan_deg",
    );
}

#[test]
fn a_line_in_an_iau_system_lies_on_a_map_in_that_system() {
    let folder = tempfile::tempdir().unwrap();
    let image = folder.path().join("mars.pgm");
    std::fs::write(&image, "P2 2 2 255 0 80 160 255\n").unwrap();
    std::fs::write(image.with_extension("wld"), "100\n0\n0\n-100\n8142450\n-276350\n").unwrap();
    let system = r#"PROJCS["Mars (2015) - Sphere / Ocentric / Equirectangular, clon = 0",GEOGCS["Mars",DATUM["Mars",
        SPHEROID["Mars",3396190,0]],PRIMEM["Reference Meridian",0],UNIT["degree",0.0174532925199433]],
        PROJECTION["Equirectangular"],PARAMETER["standard_parallel_1",0],PARAMETER["central_meridian",0],
        PARAMETER["false_easting",0],PARAMETER["false_northing",0],UNIT["metre",1]]"#;
    std::fs::write(image.with_extension("prj"), system).unwrap();
    let map = viewcast_formats::MapFile::open(&image, &Default::default()).unwrap();

    let expected = [[8_142_410.0, -276_450.0], [8_142_413.0, -276_446.0]];
    let degrees = expected.map(|place| place.map(|metres: f64| (metres / 3_396_190.0).to_degrees()));
    for (name, coordinates) in
        [("IAU_2015::49910", expected), ("urn:ogc:def:crs:IAU_2015::49910", expected), ("IAU:2015:49900", degrees)]
    {
        let text = line(&format!(r#"{coordinates:?}, "crs": {{"properties": {{"name": "{name}"}}}}"#));
        let track = with_file(text, |file| Track::of_path(file, &Default::default())?.on_map(map.georeference()));
        for (found, [x, y]) in track.unwrap().places().zip(expected) {
            let [east, north] = map.georeference().unwrap().to_file(found);
            assert!((east - x).hypot(north - y) < 1e-6, "{name}: {east}, {north}");
        }
    }
}
