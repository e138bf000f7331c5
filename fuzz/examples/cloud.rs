//! PLY and PCD, with LZF.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = viewcast_fuzz::file("cloud", bytes);
    // So coarse that no face can take long.
    for cloud in [viewcast_formats::read_cloud(&file), viewcast_formats::read_surface(&file, 1e7)].iter().flatten() {
        assert!(cloud.points().as_flattened().iter().all(|metres| metres.is_finite()));
    }
});
