//! PLY and PCD, with LZF.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(cloud) = viewcast_formats::read_cloud(&viewcast_fuzz::file("cloud", bytes)) {
        assert!(cloud.points().as_flattened().iter().all(|metres| metres.is_finite()));
    }
});
