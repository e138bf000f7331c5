//! Colour images, and the masks that label them.

use std::path::Path;

use viewcast_core::{ColourImage, GreyImage};

use crate::error::{Fault, FormatError};
use crate::input::Input;
use crate::pds3;
use crate::raster::{Image, Purpose};

/// Reads a PNG, JPEG or TIFF image in colour, or a PDS3 product in grey. Transparent pixels are black.
pub fn read_photo(file: &Path) -> Result<ColourImage, FormatError> {
    let read = |input: Input| match pds3::is_label(input.head()) {
        true => Ok(ColourImage::from(&pds3::Product::read(input, file, Purpose::Photo)?.into_frame(file)?.image)),
        false => Image::open(input, file, Purpose::Photo)?.into_colour(),
    };
    Input::open(file).and_then(read).map_err(|fault| fault.in_file(file))
}

/// Reads a mask: 0 where it is black or transparent, and 255 elsewhere.
pub fn read_mask(file: &Path) -> Result<GreyImage, FormatError> {
    let read = |input: Input| {
        let image = Image::open(input, file, Purpose::Photo)?;
        let is_lossy = image.format == "JPEG";
        marks(&image.into_colour()?, is_lossy)
    };
    Input::open(file).and_then(read).map_err(|fault| fault.in_file(file))
}

pub(crate) fn marks(image: &ColourImage, is_lossy: bool) -> Result<GreyImage, Fault> {
    let brightest = || image.pixels().iter().map(|&[red, green, blue]| red.max(green).max(blue));
    // JPEG leaves ripples round every edge.
    let dark = if is_lossy { brightest().max().unwrap_or(0).max(64) / 2 } else { 0 };
    let pixels = brightest().map(|level| if level > dark { 255 } else { 0 }).collect();
    Ok(GreyImage::new(image.width(), image.height(), pixels)?)
}
