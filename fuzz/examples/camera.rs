//! Calibrations in YAML, XML and JSON, JPL's models, and ROS's ost.txt.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(file) = viewcast_formats::CameraFile::read(&viewcast_fuzz::file("camera", bytes)) else { return };
    for name in file.names() {
        let pixel = file.calibration(Some(name)).ok().and_then(|it| it.project([0.3, -0.2, 1.0]));
        assert!(pixel.iter().flatten().all(|at| at.is_finite()));
    }
});
