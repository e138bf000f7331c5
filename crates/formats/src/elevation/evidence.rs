//! Detects an elevation model that was passed as a map image, so that the user can be told. The heuristics must tell
//! heights from other images that are stored as floats, such as reflectance.

use std::path::Path;

use crate::raster::{Channels, Raster, Samples, ToneRange};

const NAMES: [&str; 6] = ["dem", "dsm", "dtm", "elevation", "heights", "heightmap"];
/// An image whose brightest values are below this cannot hold brightness, not even radar backscatter in decibels.
const MIN_WHITE: f32 = -200.0;

/// Returns the reason to think that an image holds heights, if there is one.
pub(crate) fn evidence_of_heights(
    file: &Path,
    raster: &Raster,
    tone: ToneRange,
    has_length_unit: bool,
) -> Option<&'static str> {
    let is_one_band = matches!(raster.channels, Channels::Grey | Channels::GreyAlpha);
    if !is_one_band || matches!(raster.samples, Samples::Eight(_)) {
        return None;
    }
    if has_length_unit {
        return Some("its values have a unit of length");
    }
    if !matches!(raster.samples, Samples::Real(_)) {
        return None;
    }
    if tone.white < MIN_WHITE {
        return Some("its values are far below zero");
    }

    // An image that goes with an elevation model may be named after it, as `dtm_ortho.tif` is.
    let words = words(&file.file_stem()?.to_string_lossy());
    let is_name = |word: &String| NAMES.contains(&word.as_str());
    let is_beyond_reflectance = tone.black < -0.5 || tone.white > 2.0;
    let is_picture = words.iter().any(|word| word.starts_with("ortho") || word == "image");
    let is_named =
        words.last().is_some_and(is_name) || (is_beyond_reflectance && !is_picture && words.iter().any(is_name));
    is_named.then_some("it is named as one, and is one band of signed or floating-point numbers")
}

/// Splits a file name into lower-case words: `siteDEM_1` gives `site` and `dem`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphabetic() { letter } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}
