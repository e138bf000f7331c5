//! Spectra of the USGS library, of an ASD and in CSV, and lists of wavelengths.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = viewcast_fuzz::file("spectrum", bytes);
    _ = viewcast_formats::read_spectrum(&file).map(|spectrum| spectrum.at(1000.0));
    _ = viewcast_formats::read_wavelengths(&file);
});
