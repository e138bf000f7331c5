//! Tables of every kind, TUM, KITTI and GeoJSON, and how `info` tells one kind of file from another.

#![no_main]

use viewcast_formats::{read_contents, read_pairs, read_path, read_table, read_views};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = viewcast_fuzz::file("track", bytes);
    match bytes.len() % 5 {
        0 => assert!(read_path(&file).iter().all(|path| path.length().is_finite())),
        1 => assert!(read_views(&file).iter().flatten().all(|view| view.validate().is_ok())),
        2 => _ = read_pairs(&file, 5),
        3 => _ = read_table(&file),
        _ => _ = read_contents(&file, &Default::default(), &Default::default()),
    }
});
