//! Tables whose columns are found by name.

use proptest::prelude::*;
use viewcast_core::{Path, View};
use viewcast_formats::{FormatError, read_pairs, read_path, read_views};

use crate::support::{assert_refused, seeded, utf16, with_file};

fn path(text: impl AsRef<[u8]>) -> Result<Path, FormatError> {
    with_file(text, read_path)
}

fn pairs(rows: &str) -> Result<Vec<[usize; 2]>, FormatError> {
    with_file(format!("from,to\n{rows}"), |file| read_pairs(file, 4))
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let expected = Path::through(&[[0.5, -1.0], [2.0, 3.25]]).unwrap();
    for text in [
        "x_m,y_m\n0.5,-1\n2,3.25",
        "\u{feff}x_m,y_m\r\n\r\n0.5,-1\r\n,\r\n  \r\n2,3.25\r\n",
        " Y (m) , X_M \n-1 , 5e-1\n+3.25,2.\n",
        "\"x_m\", \"y_m\"\n\"0.5\", \"\u{2212}1\"\n\"2\",\"3.25\"\n",
        "sep=;\nx_m;y_m\n0,5;-1\n2;3,25\n",
        "x_m\ty_m\n0,500\t-1,000\n2,000\t3,250\n",
        "x_m,y_m\n\"0,5\",-1\n2,\"3,25\"\n",
        "# x_m y_m\n  0.5   -1\n  2.0   3.25\n",
        "# x_m,y_m\n0.5,-1\n2,3.25\n",
        "Route with x_m and y_m\n# x_m,y_m\ny_m,x_m\n-1,0.5\n# a detour\n#9,9\n3.25,2\n",
        ",x_m,note,y_m,tile,\n0,0.5,\"a, b\nc\",-1,7,\n1,2,,3.25\n",
        "x_m,y_m,t_s\n0.5,-1,\n2,3.25,\n",
    ] {
        for bytes in [text.into(), utf16(text, u16::to_le_bytes)] {
            assert_eq!(path(bytes).unwrap_or_else(|error| panic!("{text:?}: {error}")), expected, "{text:?}");
        }
    }
    assert_eq!(path(b"x_m,y_m,r\xe9f\n0.5,-1,\xe9\n2,3.25,\n").unwrap(), expected);
}

#[test]
fn a_path_keeps_its_times_and_turns_its_headings_into_radians() {
    let path = path("heading_deg,t_s,x_m,y_m,yaw_rate\n0,0,0,0,1\n90,9.5,0,0,1\n").unwrap();
    let last = path.waypoints()[1];
    assert_eq!((last.time, last.heading), (Some(9.5), Some(90f64.to_radians())));
}

#[test]
fn a_near_miss_of_an_optional_column_is_never_dropped() {
    for name in ["heading", "yaw", "haeding_deg", "bearing_deg", "heading_grad"] {
        assert_refused(path(format!("x_m,y_m,{name}\n0,0,0\n1,1,1\n")), " heading_deg");
    }
    for name in ["t_min", "elapsed", "datetime"] {
        assert_refused(path(format!("x_m,y_m,{name}\n0,0,0\n1,1,1\n")), "name it t_s");
    }
}

#[test]
fn a_column_is_found_under_its_other_names_and_units() {
    for text in [
        "x,y,t,heading\n0,0,0,0\n2,3,4,90",
        "x, y\nX (cm),x_m,Northing,y_m,time_s,headingDeg\n9,0,9,0,0,0\n9,2,9,3,4,90",
        "Easting [km],pos_y_mm,%time,Yaw (rad)\n0,0,0,0\n0.002,3000,4,1.5707963267948966",
        "x,y_m,time,yaw,note\n[mm],m,s,°,-\n0,0,0,0,\n2000,3,4,90,",
        "X (cm) Y [mm] t (s) yaw (deg)\n0 0 0 0\n200 3000 4 90",
        "x_metres,y_m,t_ms,theta_deg\n0,0,0,0\n2,3,4000,90",
    ] {
        let last = path(text).unwrap().waypoints()[1];
        assert_eq!([last.x, last.y, last.time.unwrap(), last.heading.unwrap().to_degrees()], [2.0, 3.0, 4.0, 90.0]);
    }
    assert_refused(path("x_m,y_m\nmm,mm\n0,0\n1,1"), "line 2: \"x_m\" has the unit \"mm\"");
    assert_refused(path("x,easting,y\n0,0,0\n1,1,1"), "either of the columns");
    assert_refused(with_file("x,y,heading,pan,tilt\n0,0,3.1,0,0.5", read_views), "degrees or radians");
}

#[test]
fn a_bad_path_names_the_file_the_line_and_the_cause() {
    for (text, expected) in [
        ("x_m,y_m\n0,0\nNaN,1\n", "input, line 3: x_m is \"NaN\", but must be a finite number"),
        ("title\r\nx_m,y_m\r\n\r\n0,0\r\n\r\n\r\n1,1e300\r\n", "line 7: y must be from -1e9 to 1e9, not 1e300"),
        ("x_m,y_m,note\n0,0,\"a\nb\"\n1\n", "line 4: y_m is empty"),
        ("x_m,y_m,t_s\n0,0,5\n1,1,4\n", "line 3: time must increase"),
        ("x_m,y_m,t_s\n0,0,5\n1,1,\n", "line 3: time must be given for every point or for none"),
        ("x_m,y_m\n0,0\n", "input: the path needs from 2"),
        ("x_m,y_m\n", "no rows"),
        (" \n\n", "is empty"),
        ("a,b\n0,0\n1,1\n", "line 1: there is no column x_m; the header must name x_m,y_m, but is \"a,b\""),
        ("0,0\n1,1\nx_m,y_m\n2,2\n3,3\n", "line 1: there is no column x_m"),
        ("x_m,y_m,X_M\n0,0,0\n1,1,1\n", "two columns are named x_m"),
    ] {
        assert_refused(path(text), expected);
    }
}

#[test]
fn what_could_be_read_in_two_ways_is_refused() {
    for (text, expected) in [
        ("x_m,y_m\n0,0\n1,5,2,5\n", "line 3: the row has 4 cells"),
        ("x_m,y_m\n0,0\n\"1,234\",2\n", "decimals or thousands"),
        ("x_m;y_m\n0,5;0\n1.234;2\n", "the other decimal mark"),
        ("x_m,y_m,note\n0,0,\n1,1,\"open\n2,2,\n", "line 3: a quotation mark is not closed"),
        ("x_m,y_m\n0,0\n1,1\n#N/A,#N/A\n", "line 4"),
        ("x_m,y_m\n0,0\n1,1\n#REF!,#REF!\n", "line 4"),
        ("id,x_m,y_m\na,0,0\nb,1,1\n#3,2,2\n", "may start a comment or label a row"),
    ] {
        assert_refused(path(text), expected);
    }
}

#[test]
fn a_view_out_of_range_names_its_line() {
    let text = "x_m,y_m,heading_deg,pan_deg,tilt_deg\n0,0,0,0,30\n0,0,0,1e300,30\n";
    assert_refused(with_file(text, read_views), "line 3: pan must be");
}

#[test]
fn pairs_are_whole_row_numbers_of_the_view_list() {
    assert_eq!(pairs("0,3.0\n2e0,2\n").unwrap(), [[0, 3], [2, 2]]);
    for index in ["4", "-1", "1.5", "1e300"] {
        assert_refused(pairs(&format!("0,1\n0,{index}\n")), &format!("from 0 to 3, not {index}"));
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn views_survive_a_round_trip_exactly(
        rows in prop::collection::vec(prop::array::uniform5(-1e7..1e7_f64), 1..8),
        (delimiter, mark) in prop::sample::select(&[(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", ".")]),
    ) {
        let mut text = ["x_m", "y_m", "heading_deg", "pan_deg", "tilt_deg"].join(delimiter);
        for row in &rows {
            text = text + "\n" + &row.map(|value| value.to_string().replace('.', mark)).join(delimiter);
        }
        let view = |&[x, y, heading, pan, tilt]: &[f64; 5]| {
            View::new(x, y, heading.to_radians(), pan.to_radians(), tilt.to_radians())
        };
        prop_assert_eq!(with_file(text, read_views).unwrap(), rows.iter().map(view).collect::<Vec<_>>());
    }

    #[test]
    fn no_text_makes_the_reader_panic(text in "(x_m[,; \t]y_m\n)?[0-9,;.\"#e \t\r\né\u{feff}-]{0,40}") {
        prop_assert!(path(text).err().is_none_or(|error| error.is_bad_input()));
    }
}
