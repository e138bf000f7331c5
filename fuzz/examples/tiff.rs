//! TIFF's strips and tiles, and GeoTIFF's keys.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| viewcast_fuzz::read_as_map(&viewcast_fuzz::file("map", bytes)));
