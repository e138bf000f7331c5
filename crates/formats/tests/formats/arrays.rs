//! Reading and writing NumPy arrays.

use proptest::prelude::*;
use viewcast_core::GreyImage;
use viewcast_formats::{Array, ArrayReader, FormatError, encode_array, encode_png, read_array, read_cube, read_raster};

use crate::support::{assert_refused, seeded, with_file};

fn file(header: &str, data: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn read(descr: &str, order: &str, shape: &str, data: &[u8]) -> Result<Array<f64>, FormatError> {
    with_file(file(&format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}\n"), data), read_array)
}

#[test]
fn every_real_type_is_read_in_either_byte_order() {
    let cases: [(&str, &[u8], f64); 12] = [
        ("b1", &[1], 1.0),
        ("u1", &[200], 200.0),
        ("i1", &[254], -2.0),
        ("u2", &65_000u16.to_le_bytes(), 65_000.0),
        ("i2", &(-300i16).to_le_bytes(), -300.0),
        ("u4", &4_000_000_000u32.to_le_bytes(), 4e9),
        ("i4", &(-70_000i32).to_le_bytes(), -7e4),
        ("u8", &(1u64 << 63).to_le_bytes(), 2f64.powi(63)),
        ("i8", &(-5i64).to_le_bytes(), -5.0),
        ("f2", &0xc100u16.to_le_bytes(), -2.5),
        ("f4", &0.75f32.to_le_bytes(), 0.75),
        ("f8", &0.1f64.to_le_bytes(), 0.1),
    ];
    for (code, bytes, value) in cases {
        let reversed: Vec<u8> = bytes.iter().rev().copied().collect();
        for (order, bytes) in [('<', bytes), ('>', &reversed)] {
            assert_eq!(
                read(&format!("'{order}{code}'"), "False", "(2,)", &bytes.repeat(2)).unwrap().values,
                [value; 2]
            );
        }
    }
}

#[test]
fn fortran_order_and_other_writers_headers_are_read() {
    let array = read("'|u1'", "True", "(2L, 3L, 2L)", &[0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11]).unwrap();
    assert_eq!(array, Array { shape: vec![2, 3, 2], values: (0..12).map(f64::from).collect() });
    let header = b"{\"shape\":(1,),\"descr\":\"|u1\",\"fortran_order\":False}";
    let second_version = [b"\x93NUMPY\x02\x00", &(header.len() as u32).to_le_bytes()[..], header, &[7]].concat();
    assert_eq!(with_file(second_version, read_array).unwrap().values, [7.0]);
}

#[test]
fn what_is_no_plain_array_is_refused_before_it_is_allocated() {
    assert_refused(read("'<c16'", "False", "(1,)", &[0; 16]), "not real numbers");
    assert_refused(read("'|O'", "False", "(1,)", &[]), "not real numbers");
    assert_refused(read("[('x', '<f8')]", "False", "(1,)", &[0; 8]), "records");
    assert_refused(read("'<f8'", "False", "(4294967296, 4294967296)", &[]), "the limit is");
    assert_refused(read("'<f8'", "False", "(1000000000,)", &[0; 8]), "cut short");
    assert_refused(read("'<f8'", "False", "(1,)", &[0; 9]), "holds more");
    assert_refused(read("'<f8'", "Maybe", "(1,)", &[0; 8]), "damaged");
    assert_refused(read("'<f8'", "False", "(-1,)", &[0; 8]), "damaged");
    assert_refused(with_file(b"PK\x03\x04", read_array), ".npz");
    assert_refused(with_file(b"\x93NUMPY\x04\x00\0\0\0\0", read_array), "format 4");
}

#[test]
fn cubes_and_rasters_are_laid_out_as_maps() {
    let values: Vec<f64> = (0..12).map(f64::from).collect();
    let cube =
        |shape: &[usize]| with_file(encode_array(shape, &values), |file| read_cube(file, 10.0, [100.0, 0.0], None));
    assert_eq!(cube(&[2, 3, 2]).unwrap().spectrum_at([125.0, 15.0]).values(), [4.0, 5.0]);
    assert_refused(cube(&[6, 2]), "(rows, columns, channels)");
    let image = encode_png(&GreyImage::new(4, 3, (0..12).collect()).unwrap());
    for bytes in [encode_array(&[3, 4], &values), image] {
        let raster = with_file(bytes, |file| read_raster(file, [0.0; 2], [8.0, 3.0])).unwrap();
        assert_eq!(raster.between([3.0, 0.5]), 9.0);
    }
    assert_refused(
        with_file(encode_array(&[1, 4], &[f64::NAN, -9999.0, -32768.0, -3.4e38]), |file| {
            read_raster(file, [0.0; 2], [1.0; 2])
        }),
        "no-data",
    );
    assert_refused(
        with_file(encode_array(&[0, 3, 5], &[]), |file| read_cube(file, 1.0, [0.0; 2], None)),
        "cells along a side",
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn an_array_comes_back_whole_and_never_when_cut(shape in prop::collection::vec(0..5usize, 0..4), cut in 0.0..1.0) {
        let values: Vec<f64> = (0..shape.iter().product::<usize>()).map(|index| (index as f64).sin()).collect();
        let bytes = encode_array(&shape, &values);
        prop_assert_eq!((bytes.len() - 8 * values.len()) % 64, 0);
        prop_assert!(with_file(&bytes[..(cut * bytes.len() as f64) as usize], read_array).is_err());
        prop_assert_eq!(with_file(bytes, read_array).unwrap(), Array { shape, values });
    }
}

#[test]
fn an_array_read_in_parts_is_the_array_and_its_faults_still_show() {
    let parts = |order: &str, data: &[u8]| {
        with_file(file(&format!("{{'descr': '|u1', 'fortran_order': {order}, 'shape': (2, 3)}}"), data), |path| {
            let mut reader = ArrayReader::open(path)?;
            Ok([reader.take(4)?, reader.take(4)?, reader.take(4)?])
        })
    };
    let expected = [vec![0.0, 1.0, 2.0, 3.0], vec![4.0, 5.0], vec![]];
    assert_eq!(parts("False", &[0, 1, 2, 3, 4, 5]).unwrap(), expected);
    assert_eq!(parts("True", &[0, 3, 1, 4, 2, 5]).unwrap(), expected);
    for (length, words) in [(5, "cut short"), (7, "holds more")] {
        let fault: FormatError = parts("False", &vec![0; length]).unwrap_err();
        assert!(fault.to_string().contains(words), "{fault}");
    }
}
