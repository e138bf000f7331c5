//! Reads colour photos and the binary masks that label them, such as the images and rock outlines of the rock detector.

use std::path::Path;

use viewcast_core::{ColourImage, GreyImage};

use crate::error::{FormatError, ReadError};
use crate::input::Input;
use crate::pds3;
use crate::raster::{Image, Purpose};

/// Reads a PNG, JPEG or TIFF image in colour, or a PDS3 product in grey. Transparent pixels are black.
pub fn read_photo(file: &Path) -> Result<ColourImage, FormatError> {
    let read = |input: Input| {
        if pds3::is_label(input.head()) {
            Ok(ColourImage::from(&pds3::Product::read(input, file, Purpose::Photo)?.into_frame(file)?.image))
        } else {
            Image::open(input, file, Purpose::Photo)?.into_colour()
        }
    };
    Input::open(file).and_then(read).map_err(|error| error.in_file(file))
}

/// Reads a mask: 0 where it is black or transparent, and 255 elsewhere.
pub fn read_mask(file: &Path) -> Result<GreyImage, FormatError> {
    let read = |input: Input| {
        let image = Image::open(input, file, Purpose::Photo)?;
        let is_lossy = image.format == "JPEG";
        threshold_mask(&image.into_colour()?, is_lossy)
    };
    Input::open(file).and_then(read).map_err(|error| error.in_file(file))
}

/// Thresholds an image into a mask of 0 and 255.
pub(crate) fn threshold_mask(image: &ColourImage, is_lossy: bool) -> Result<GreyImage, ReadError> {
    let brightest = || image.pixels().iter().map(|&[red, green, blue]| red.max(green).max(blue));
    // JPEG leaves ringing around every edge.
    let dark = if is_lossy { brightest().max().unwrap_or(0).max(64) / 2 } else { 0 };
    let pixels = brightest().map(|level| if level > dark { 255 } else { 0 }).collect();
    Ok(GreyImage::new(image.width(), image.height(), pixels)?)
}
