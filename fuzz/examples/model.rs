//! Rock detectors and classifiers, with their checksum put right so that the body is reached.

#![no_main]

use viewcast_perception::rocks::{Classifier, Detector};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (body, mut crc) = (&bytes[..bytes.len().saturating_sub(4)], flate2::Crc::new());
    crc.update(body);
    for file in [bytes, &[body, &crc.sum().to_le_bytes()].concat()] {
        if let Ok(detector) = Detector::from_bytes(file) {
            assert!(Detector::from_bytes(&detector.to_bytes()).is_ok());
        }
        _ = Classifier::from_bytes(file);
    }
});
