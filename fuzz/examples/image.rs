//! PDS3 labels and samples, NumPy arrays, PGM, and the checks round the decoders of PNG and JPEG.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = viewcast_fuzz::file("image", bytes);
    viewcast_fuzz::read_as_map(&file);
    _ = viewcast_formats::read_array(&file);
    if !bytes.starts_with(&[0x89]) && !bytes.starts_with(&[0xff]) {
        _ = (viewcast_formats::read_frame(&file), viewcast_formats::read_camera(&file));
    }
});
