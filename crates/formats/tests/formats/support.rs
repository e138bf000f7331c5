//! Helpers that the tests share.

use std::fmt::Debug;
use std::path::Path;

use proptest::test_runner::{Config, RngSeed};
use viewcast_core::Map;
use viewcast_formats::{FormatError, MapOptions, read_map};

/// Calls `read` on a file named `input`, with no extension, that holds `bytes`.
pub fn with_file<T>(bytes: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("input");
    std::fs::write(&file, bytes).unwrap();
    read(&file)
}

pub fn map_options() -> MapOptions {
    let mut options = MapOptions::default();
    options.resolution = Some(0.5);
    options
}

pub fn map(bytes: &[u8]) -> Result<Map, FormatError> {
    with_file(bytes, |file| read_map(file, &map_options()))
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T, FormatError>, expected: &str) {
    let error = result.unwrap_err();
    assert!(error.is_bad_input());
    assert!(error.to_string().contains(expected), "{error:#} does not say {expected:?}");
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// Varied bytes that are the same on every run.
pub fn texture(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index * index / 7 + index * 31) as u8).collect()
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
