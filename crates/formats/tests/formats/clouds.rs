//! Point clouds and meshes in PLY, PCD and tables.

use proptest::prelude::*;
use viewcast_formats::{Contents, FormatError, encode_cloud, read_cloud, read_contents, read_states, read_surface};

use crate::support::{assert_refused, seeded, with_file};

const POINTS: [[f64; 3]; 2] = [[1.0, -2.0, 3.5], [-4.0, 5.0, 0.25]];
const XYZ: &str = "property float x\nproperty float y\nproperty float z\n";

fn points(bytes: impl AsRef<[u8]>) -> Result<Vec<[f64; 3]>, FormatError> {
    with_file(bytes, |file| Ok(read_cloud(file)?.points().to_vec()))
}

fn is_cloud(file: &std::path::Path) -> bool {
    match read_contents(file, &Default::default(), &Default::default()).unwrap() {
        Contents::Track(table, _) => table.heights().is_some(),
        other => matches!(other, Contents::Cloud(_)),
    }
}

fn ply(format: &str, elements: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    [format!("ply\nformat {format} 1.0\n{elements}end_header\n").as_bytes(), data.as_ref()].concat()
}

/// Three points, of which the second is missing, with fields before and between the coordinates.
fn pcd(encoding: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    let fields = "FIELDS ring x y _ z\nSIZE 2 4 2 1 8\nTYPE U F I U F\nCOUNT 1 1 1 3 1";
    let header = format!("# .PCD v0.7\nVERSION 0.7\n{fields}\nWIDTH 1\nHEIGHT 3\nPOINTS 3\nDATA {encoding}\n");
    [header.as_bytes(), data.as_ref()].concat()
}

fn pcd_fields() -> [[Vec<u8>; 5]; 3] {
    [POINTS[0], [f64::NAN, 0.0, 0.0], POINTS[1]].map(|[x, y, z]| {
        [
            vec![7, 7],
            (x as f32).to_le_bytes().into(),
            (y as i16).to_le_bytes().into(),
            vec![9; 3],
            z.to_le_bytes().into(),
        ]
    })
}

fn compressed(packed: &[u8], length: usize) -> Vec<u8> {
    pcd("binary_compressed", [&(packed.len() as u32).to_le_bytes(), &(length as u32).to_le_bytes(), packed].concat())
}

fn samples() -> Vec<Vec<u8>> {
    let big = POINTS.map(|[x, y, z]| {
        [&z.to_be_bytes()[..], &[2, 8, 8], &(x as f32).to_be_bytes(), &(y as i16).to_be_bytes()].concat()
    });
    let mixed = "element face 1\nproperty list uchar int vertex_indices\nelement vertex 2\nproperty double z\n\
                 property list uchar uchar tags\nproperty float32 x\nproperty short y\n";
    let columns: Vec<u8> = (1..5).flat_map(|field| pcd_fields().map(|point| point[field].clone()).concat()).collect();
    // The first column is one byte, and then a run that overlaps itself.
    let packed =
        [vec![0, 7, 3 << 5, 0], columns.chunks(32).flat_map(|run| [&[run.len() as u8 - 1], run].concat()).collect()];
    vec![
        ply("ascii", &format!("comment by hand\nelement vertex 3\n{XYZ}"), "1 -2 3.5\nnan 0 inf\n\n-4.0\t5e0 .25\n"),
        ply("ascii", mixed, "3 0 1 1\n3.5 2 8 8 1 -2\n0.25 0 -4 5\n"),
        ply("binary_big_endian", mixed, [vec![1, 0, 0, 0, 0], big.concat()].concat()),
        encode_cloud(&POINTS.map(|point| (point, [10, 13, 10], 3))),
        pcd("ascii", "7 1 -2 9 9 9 3.5\n7 nan 0 9 9 9 -1.#IND\n7 -4 5 9 9 9 0.25\n"),
        pcd("binary", pcd_fields().concat().concat()),
        compressed(&packed.concat(), 6 + columns.len()),
        b"FIELDS x y z\nPOINTS 2\nDATA ascii\n1 -2 3.5\n-4 5 0.25\n".to_vec(),
    ]
}

#[test]
fn every_encoding_gives_the_finite_points() {
    for (number, sample) in samples().into_iter().enumerate() {
        assert!(with_file(&sample, is_cloud), "{number}");
        assert_eq!(points(&sample).unwrap(), POINTS, "{number}");
        if let Ok(text) = String::from_utf8(sample) {
            assert_eq!(points(format!("\u{feff}{}", text.replace('\n', "\r\n"))).unwrap(), POINTS, "{number}");
        }
    }
    assert!(!with_file("wavelength,value\n400,0.1\n500,0.2\n", is_cloud));
}

#[test]
fn a_file_that_is_cut_short_is_never_misread() {
    for sample in samples() {
        // The last number of a text can be cut to another.
        let whole = sample.len() - if sample.is_ascii() { 5 } else { 0 };
        for end in 0..whole {
            assert!(points(&sample[..end]).is_err(), "{}", String::from_utf8_lossy(&sample[..end]));
        }
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    let vertices = |count: &str| format!("element vertex {count}\n{XYZ}");
    let renamed = |from: &str, to: &str| String::from_utf8(pcd("ascii", "")).unwrap().replace(from, to).into_bytes();
    for (bytes, expected) in [
        (ply("ascii", &vertices("2"), "1 2 3\n1,5 2 3\n"), "line 9: \"1,5\" is not a number; write decimal points"),
        (ply("ascii", &vertices("1"), "1 2 3 4\n"), "line 8: has more values"),
        (ply("ascii", &vertices("1"), "1 2 3\n4 5 6\n"), "line 9: goes on after the 1 points"),
        (ply("ascii", &vertices("1"), "1 2 3e30\n"), "point 0 must be from -1e9 to 1e9"),
        (ply("ascii", &vertices("-1"), ""), "line 3: \"-1\" should be a count"),
        (ply("ascii", "element vertex 1\nproperty float x\n", "1\n"), "one property named y"),
        (ply("binary_little_endian", &vertices("1"), [1; 24]), "12 bytes after the 1 points"),
        (ply("binary_little_endian", &vertices("40000000"), [1; 24]), "after 2 of the 40000000"),
        (ply("binary_little_endian", &vertices("4000000000"), ""), "the limit is 50000000"),
        (ply("binary", &vertices("1"), ""), "line 2"),
        (renamed("POINTS 3", "POINTS 4"), "line 9: POINTS is 4, and WIDTH times HEIGHT is 3"),
        (renamed("SIZE 2 4", "SIZE 4"), "line 4: SIZE has 4 values, not 5"),
        (renamed(" z", " height"), "line 3: FIELDS needs one named z"),
        (pcd("binary", [1; 60]), "3 bytes after the 3 points"),
        (pcd("zip", ""), "DATA must be"),
        (compressed(&[0, 1], 1 << 31), "unpacks to 2147483648 bytes, and its header describes 57"),
        (compressed(&[0, 1, 1 << 5, 9], 57), "damaged"),
        (b"1 2 3\n".to_vec(), "not PLY or PCD"),
    ] {
        assert_refused(points(bytes), expected);
    }
}

#[test]
fn tables_give_points_and_states() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("states");
    std::fs::write(&file, "t_s,x_m,y_m,z_m,yaw_deg,pitch_deg\n0,1,-2,3.5,90,0\n1,-4,5,0.25,0,-30\n").unwrap();
    assert_eq!(read_cloud(&file).unwrap().points(), POINTS);
    assert!(is_cloud(&file));
    let angles: Vec<_> = read_states(&file).unwrap().iter().map(|it| [it.yaw, it.pitch, it.roll]).collect();
    assert_eq!(angles, [[90.0, 0.0, 0.0], [0.0, -30.0, 0.0]].map(|state| state.map(f64::to_radians)));
    std::fs::write(&file, "x_m,y_m,z_m,yaw_deg,pitch_deg,roll\n1,1,1,1,1,1\n").unwrap();
    assert_refused(read_states(&file), "roll_deg");
}

fn surface(bytes: impl AsRef<[u8]>) -> Result<Vec<[f64; 3]>, FormatError> {
    with_file(bytes, |file| Ok(read_surface(file, 0.1)?.points().to_vec()))
}

/// A wall of 3 x 3 m at x = 5, with a doorway from y = 1 to 2 and up to z = 2.
const ARCH: [[f32; 2]; 8] = [[0., 0.], [1., 0.], [1., 2.], [2., 2.], [2., 0.], [3., 0.], [3., 3.], [0., 3.]];

/// Each row has a value before its corners, and a list after them.
fn arch(format: &str, element: &str, rows: &[&[i32]]) -> Vec<u8> {
    let mut data = Vec::new();
    let mut write = |text: String, mut little_endian: Vec<u8>| {
        if format == "binary_big_endian" {
            little_endian.reverse();
        }
        data.extend(if format == "ascii" { text.into_bytes() } else { little_endian });
    };
    for [y, z] in ARCH {
        [5.0, y, z].iter().for_each(|metres| write(format!("{metres} "), metres.to_le_bytes().into()));
        write("\n".into(), Vec::new());
    }
    for row in rows {
        [9, row.len() as u8].iter().for_each(|&byte| write(format!("{byte} "), vec![byte]));
        row.iter().for_each(|corner| write(format!("{corner} "), corner.to_le_bytes().into()));
        write("1 1\n".into(), vec![1, 1]);
    }
    let properties =
        "property uchar flags\nproperty list uchar int vertex_indices\nproperty list uchar uchar texcoord\n";
    ply(format, &format!("element vertex 8\n{XYZ}element {element} {}\n{properties}", rows.len()), data)
}

fn gap(points: &[[f64; 3]], y: f64, z: f64) -> f64 {
    points.iter().map(|point| (point[0] - 5.0).hypot(point[1] - y).hypot(point[2] - z)).fold(9.0, f64::min)
}

#[test]
fn the_faces_of_a_mesh_are_covered_and_its_doorway_is_not() {
    let meshes: [(&str, &[&[i32]]); 4] = [
        ("face", &[&[0, 1, 2], &[0, 2, 7], &[2, 3, 7], &[3, 6, 7], &[3, 4, 5], &[3, 5, 6]]),
        ("face", &[&[0, 1, 2, 7], &[2, 3, 6, 7], &[3, 4, 5, 6], &[]]),
        ("face", &[&[0, 1, 2, 3, 4, 5, 6, 7]]),
        ("tristrips", &[&[1, 0, 2, 7, 3, 6, -1, 4, 3, 5, 6]]),
    ];
    for format in ["ascii", "binary_little_endian", "binary_big_endian"] {
        for (element, rows) in meshes {
            let file = arch(format, element, rows);
            let covered = surface(&file).unwrap();
            assert_eq!(points(&file).unwrap(), covered[..8]);
            assert!(covered.len() < 1400 && gap(&covered, 1.5, 0.0) > 0.49, "{format} {rows:?}");
            for [y, z] in (0..23 * 23).map(|at| [at % 23, at / 23].map(|step| f64::from(step) * 3.0 / 22.0)) {
                let from_doorway_edge = (y - 1.0).min(2.0 - y).min(2.0 - z).max(0.0);
                let excess = gap(&covered, y, z) - from_doorway_edge;
                assert!((-1e-6..0.1).contains(&excess), "{format} {rows:?} {y} {z}");
            }
        }
    }
}

#[test]
fn an_edge_is_a_line_and_a_face_with_a_missing_vertex_is_left_out() {
    let joins = "element face 1\nproperty list uchar int vertex_index\n\
                 element edge 1\nproperty int vertex1\nproperty int vertex2\n";
    let file = ply("ascii", &format!("{joins}element vertex 3\n{XYZ}"), "3 0 1 2\n0 1\n5 0 0\n5 2 0\nnan 0 9\n");
    let cable = surface(file).unwrap();
    assert!(cable.len() == 21 && gap(&cable, 1.3, 0.0) < 1e-9);
}

#[test]
fn a_mesh_that_cannot_be_covered_is_refused() {
    let text = String::from_utf8(arch("ascii", "face", &[&[0, 5, 6]])).unwrap();
    let binary = arch("binary_little_endian", "face", &[&[0, 5, 6]]);
    assert_refused(surface(arch("ascii", "face", &[&[1, 2, 8]])), "names vertex 8, but there are 8");
    assert_refused(surface(arch("ascii", "face", &[&[1, 2, -1]])), "names vertex -1");
    assert_refused(surface(text.replace("vertex_indices", "corners")), "vertex_indices");
    assert_refused(surface(text.replace("5 3 3", "5 3 3e8")), "scale it to metres");
    assert_refused(surface(&binary[..binary.len() - 3]), "cut short");
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_damaged_file_gives_an_error_or_no_more_points(sample in 0..8usize, at: prop::sample::Index, byte: u8) {
        let mut bytes = samples().swap_remove(sample);
        *at.get_mut(&mut bytes) = byte;
        prop_assert!(points(bytes).map_or_else(|error| error.is_bad_input(), |points| points.len() <= 3));
    }
}
