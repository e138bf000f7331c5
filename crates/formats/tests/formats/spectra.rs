//! Spectra and lists of wavelengths.

use viewcast_formats::{FormatError, encode_array, read_spectrum, read_wavelengths};

use crate::support::{assert_refused, utf16, with_file};

const SPLIB: &str = "USGS Digital Spectral Library splib06a\n\n--------\nA title 1 2\nA history\n";

fn valid(bytes: impl AsRef<[u8]>) -> Result<Vec<[f64; 2]>, FormatError> {
    Ok(with_file(bytes, read_spectrum)?.valid().collect())
}

/// Three channels from 400 nm, 50 apart, in doubles or in floats.
fn asd(magic: &str, is_double: bool, reference: Option<[f64; 3]>) -> Vec<u8> {
    let mut bytes = vec![0; 484];
    bytes[..3].copy_from_slice(magic.as_bytes());
    bytes[191..199].copy_from_slice([400f32, 50.0].map(f32::to_le_bytes).as_flattened());
    bytes[199] = if is_double { 2 } else { 0 };
    bytes[204] = 3;
    let encode = |values: [f64; 3]| {
        values
            .into_iter()
            .flat_map(move |it| if is_double { it.to_le_bytes().to_vec() } else { (it as f32).to_le_bytes().to_vec() })
    };
    bytes.extend(encode([10.0, 20.0, 30.0]));
    if magic != "ASD" {
        bytes.extend([if reference.is_some() { 0xff } else { 0 }; 2].iter().chain(&[0; 16]).chain(b"\x04\x00note"));
        bytes.extend(encode(reference.unwrap_or_default()));
    }
    bytes
}

#[test]
fn the_usgs_librarys_marks_are_no_data() {
    let rows = "  0.35 -1.23e34 0.0\n  0.55 0.25 0.0\n  0.60***************  0.0\n -1.23e34 0.5 0.0\n 1.0 0.5***************\n";
    assert_eq!(valid(format!("{SPLIB}{rows}")).unwrap(), [[550.0, 0.25], [1000.0, 0.5]]);
    assert_refused(valid(format!("{SPLIB}{rows}  1.1 0.4")), "line 11");
    assert_refused(valid(format!("{SPLIB}  0.35 -1.23e34 0.0\n")), "no valid value");
    assert_refused(valid(SPLIB), "ends within its header");

    let seventh =
        |name: &str| format!(" splib07a Record=1: Basalt {name} AREF\n-1.2300000e+034\n{}", " 0.5\n".repeat(2150));
    assert_eq!(valid(seventh("ASDFRa")).unwrap()[0], [351.0, 0.5]);
    assert_eq!(with_file(seventh("NIC4"), read_spectrum).unwrap().nanometres(), None);
}

#[test]
fn an_asd_file_is_divided_by_its_white_reference_and_refused_without_one() {
    assert_refused(valid(asd("ASD", false, None)), "no white reference");
    assert_refused(valid(asd("as7", true, None)), "no white reference");

    // Version 1 stores a ratio, which only its data type tells from a radiance.
    let mut ratio = asd("ASD", false, None);
    ratio[484..].copy_from_slice([0.25_f32, 0.5, 0.75].map(f32::to_le_bytes).as_flattened());
    ratio[186] = 2;
    assert_refused(valid(&ratio), "no white reference");
    ratio[186] = 1;
    assert_eq!(valid(&ratio).unwrap(), [[400.0, 0.25], [450.0, 0.5], [500.0, 0.75]]);

    let whole = asd("as8", true, Some([40.0, 0.0, 60.0]));
    assert_eq!(valid(&whole).unwrap(), [[400.0, 0.25], [500.0, 0.5]]);
    assert!((0..whole.len()).all(|length| valid(&whole[..length]).is_err()));
    assert_refused(valid(asd("as9", true, None)), "version 9");
}

#[test]
fn two_columns_are_read_as_people_save_them() {
    for text in [
        "wavelength,reflectance\n400,0.25\n500,\n550,0.5\n",
        "400,0.25\n550,0.5\n",
        "350,\n400,0.25\n550,0.5\n",
        "R,lambda_nm\n0.25,400\n0.5,550\n",
        "x,Radiance (W/nm)\n400,0.25\n550,0.5\n",
        "400,NaN\n400,0.25\n550,0.5\n",
        "# nm value\n4e2 0.25\n5.5e2   0.5\n",
        "Basalt, fresh, 2 mm\r\n\r\nµm;R\r\n0,4;0,25\r\n0,45;-1,23e34\r\n0,55;0,5\r\n",
        "Reflectance\tWavelength (nm)\n0.25\t400\n0.5\t550\n",
        ",nm,r\n0,400,0.25\n1,550,0.5\n",
        "ASD export,counts\n400,0.25\n550,0.5\n",
    ] {
        for bytes in [text.as_bytes().to_vec(), utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)] {
            assert_eq!(valid(bytes).unwrap(), [[400.0, 0.25], [550.0, 0.5]], "{text}");
        }
    }
    assert_refused(valid("0.2,400\n0.3,410\n".repeat(5)), "rises and falls");
    assert_refused(valid("x_m,y_m\n3,6\n4.5,6\n"), "is a path");
    assert_refused(valid("nm,r,sd\n400,0.2,0.1\n"), "3 columns");
    assert_refused(valid("Wavenumber (cm-1),r\n4000,0.2\n"), "wavenumbers");
    assert_refused(valid("nm,r\n400,0.2\n,0.3\n"), "line 3");
    assert_refused(valid("nm,r\n400,high\n500,0.3\n"), "line 2");
    assert_refused(valid("400,high\n500,0.3\n"), "line 1");
}

#[test]
fn a_fill_is_no_data_and_noise_below_zero_is_kept() {
    for fill in ["-9999", "-999", "-9999.9", "-99", "-1", "-32768", "9999", "65535", "9.97e36"] {
        let found = valid(format!("nm,r\n400,0.25\n450,{fill}\n500,{fill}\n550,-0.02\n")).unwrap();
        assert_eq!(found, [[400.0, 0.25], [550.0, -0.02]], "{fill}");
    }
}

#[test]
fn a_column_in_percent_becomes_a_share() {
    for name in ["Reflectance (%)", "percent_reflectance"] {
        assert_eq!(valid(format!("nm,{name}\n400,25\n550,50\n")).unwrap(), [[400.0, 0.25], [550.0, 0.5]]);
    }
}

#[test]
fn wavelengths_are_a_row_or_a_column_in_either_unit() {
    for bytes in
        [b"0.4\n0.55\n".to_vec(), b"nm\n400\n550".to_vec(), b"400, 550\n".to_vec(), encode_array(&[2], &[0.4, 0.55])]
    {
        assert_eq!(*with_file(bytes, read_wavelengths).unwrap(), [400.0, 550.0]);
    }
    assert_refused(with_file("1,400\n2,550\n", read_wavelengths), "one row or one column");
    assert_refused(with_file("400\n-550\n", read_wavelengths), "wavelength");
}
