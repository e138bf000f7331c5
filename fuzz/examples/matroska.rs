//! The frames that a GStreamer pipeline sends.

#![no_main]

#[path = "../../crates/drivers/src/camera/gstreamer/matroska.rs"]
mod matroska;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut frames = matroska::Frames::new(bytes);
    while let Ok((_, image)) = frames.read() {
        assert!(image.data.len() < bytes.len());
        _ = image.to_grey();
    }
});
