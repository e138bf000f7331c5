//! Converts the decoded samples of an image file to 8-bit grey and a mask of the unknown (transparent or no-data)
//! pixels, and applies the file's orientation tag.

use image::{ImageBuffer, Pixel, metadata::Orientation};
use viewcast_core::{ColourImage, GreyImage};

use super::{Channels, Raster, Samples, ToneRange};
use crate::error::ReadError;

impl Raster {
    /// Returns the grey levels and, if the image can have unknown pixels, a mask that is 0 at those pixels.
    pub fn into_grey(self, tone: ToneRange) -> Result<(GreyImage, Option<GreyImage>), ReadError> {
        let &Self { width, height, channels, orientation, .. } = &self;
        let mask = mask(&self);
        let grey = match self.samples {
            Samples::Eight(samples) if channels == Channels::Grey => samples,
            Samples::Eight(samples) => grey(&samples, channels, |luma| luma as u8),
            Samples::Sixteen(samples) => {
                let levels = tone.levels();
                grey(&samples, channels, |luma| levels[luma as usize])
            }
            Samples::Real(_) => self.values().map(|value| tone.level(value)).collect(),
        };

        let upright = |pixels| {
            let stored =
                image::GrayImage::from_raw(width as u32, height as u32, pixels).expect("one value for each pixel");
            let upright = apply_orientation(stored, orientation);
            GreyImage::new(upright.width() as usize, upright.height() as usize, upright.into_raw())
        };
        Ok((upright(grey)?, mask.map(upright).transpose()?))
    }
}

/// Splits a pixel into its colour channels and its alpha, if it has one.
pub(super) fn split<T>(pixel: &[T]) -> (&[T], &[T]) {
    pixel.split_at(if pixel.len() < 3 { 1 } else { 3 })
}

fn grey<T: Copy + Into<u16>>(samples: &[T], channels: Channels, to_level: impl Fn(u16) -> u8) -> Vec<u8> {
    let luma = |pixel: &[T]| match *pixel {
        [red, green, blue, ..] => ColourImage::luma([red.into(), green.into(), blue.into()]),
        _ => pixel[0].into(),
    };
    samples.chunks_exact(channels as usize).map(|pixel| to_level(luma(pixel))).collect()
}

/// Returns a mask that is 0 at the unknown pixels, if the image can have any.
pub(super) fn mask(raster: &Raster) -> Option<Vec<u8>> {
    fn known_pixels<T: Copy>(
        samples: &[T],
        raster: &Raster,
        is_data: impl Fn(T) -> bool,
        is_opaque: impl Fn(T) -> bool,
    ) -> Vec<u8> {
        let is_known = |(index, pixel): (usize, &[T])| {
            let (colour, alpha) = split(pixel);
            let is_kept = raster.mask.as_ref().is_none_or(|mask| mask[index] != 0);
            is_kept && alpha.iter().all(|&sample| is_opaque(sample)) && colour.iter().any(|&sample| is_data(sample))
        };
        samples
            .chunks_exact(raster.channels as usize)
            .enumerate()
            .map(|pixel| if is_known(pixel) { 255 } else { 0 })
            .collect()
    }

    let no_data = raster.no_data;
    match &raster.samples {
        Samples::Real(all) => Some(known_pixels(all, raster, |sample| !sample.is_nan(), |alpha| alpha > 0.0)),
        _ if no_data.is_none() && matches!(raster.channels, Channels::Grey | Channels::Rgb) => raster.mask.clone(),
        Samples::Eight(all) => {
            Some(known_pixels(all, raster, |sample| Some(sample.into()) != no_data, |alpha| alpha != 0))
        }
        Samples::Sixteen(all) => Some(known_pixels(all, raster, |sample| Some(sample) != no_data, |alpha| alpha != 0)),
    }
}

/// Rotates and flips the image as its orientation tag says. Image viewers apply the tag, and the user takes the top of
/// what they show for north.
pub(super) fn apply_orientation<P: Pixel<Subpixel = u8> + 'static>(
    mut image: ImageBuffer<P, Vec<u8>>,
    orientation: Orientation,
) -> ImageBuffer<P, Vec<u8>> {
    use Orientation::*;
    use image::imageops;

    match orientation {
        Rotate90 | Rotate90FlipH => image = imageops::rotate90(&image),
        Rotate270 | Rotate270FlipH => image = imageops::rotate270(&image),
        Rotate180 => imageops::rotate180_in_place(&mut image),
        FlipVertical => imageops::flip_vertical_in_place(&mut image),
        NoTransforms | FlipHorizontal => {}
    }
    if matches!(orientation, FlipHorizontal | Rotate90FlipH | Rotate270FlipH) {
        imageops::flip_horizontal_in_place(&mut image);
    }
    image
}
