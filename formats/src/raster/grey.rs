//! Turns decoded samples into upright 8-bit grey and a mask.

use image::{ImageBuffer, Pixel, metadata::Orientation};
use viewcast_core::{ColourImage, GreyImage};

use super::{Channels, Raster, Samples};
use crate::error::Fault;

pub(super) fn convert(raster: Raster) -> Result<(GreyImage, Option<GreyImage>), Fault> {
    let Raster { width, height, channels, samples, no_data, orientation } = raster;
    let (grey, mask) = match samples {
        Samples::Eight(samples) => {
            let mask = mask(&samples, channels, no_data);
            (if channels == Channels::Grey { samples } else { grey(&samples, channels, |luma| luma as u8) }, mask)
        }
        Samples::Sixteen(samples) => {
            let mask = mask(&samples, channels, no_data);
            let levels = levels(&samples, channels, mask.as_deref());
            (grey(&samples, channels, |luma| levels[luma as usize]), mask)
        }
    };
    let upright = |pixels| {
        let stored = image::GrayImage::from_raw(width as u32, height as u32, pixels).expect("one value for each pixel");
        let upright = turn_upright(stored, orientation);
        GreyImage::new(upright.width() as usize, upright.height() as usize, upright.into_raw())
    };
    Ok((upright(grey)?, mask.map(upright).transpose()?))
}

/// A pixel's colour channels, and its alpha if it has one.
fn split<T>(pixel: &[T]) -> (&[T], &[T]) {
    pixel.split_at(if pixel.len() < 3 { 1 } else { 3 })
}

fn grey<T: Copy + Into<u16>>(samples: &[T], channels: Channels, to_level: impl Fn(u16) -> u8) -> Vec<u8> {
    let luma = |pixel: &[T]| match *pixel {
        [red, green, blue, ..] => ColourImage::luma([red.into(), green.into(), blue.into()]),
        _ => pixel[0].into(),
    };
    samples.chunks_exact(channels as usize).map(|pixel| to_level(luma(pixel))).collect()
}

pub(super) fn mask<T: Copy + Into<u16>>(samples: &[T], channels: Channels, no_data: Option<u16>) -> Option<Vec<u8>> {
    if no_data.is_none() && matches!(channels, Channels::Grey | Channels::Rgb) {
        return None;
    }
    let is_known = |pixel: &[T]| {
        let (colour, alpha) = split(pixel);
        alpha.iter().all(|&alpha| alpha.into() != 0) && colour.iter().any(|&value| Some(value.into()) != no_data)
    };
    Some(samples.chunks_exact(channels as usize).map(|pixel| if is_known(pixel) { 255 } else { 0 }).collect())
}

/// The 8-bit level of each 16-bit value.
pub(super) fn levels(samples: &[u16], channels: Channels, mask: Option<&[u8]>) -> Vec<u8> {
    let white = white_level(samples, channels, mask);
    (0..=0xffff).map(|value| ((value.min(white) * 255 + white / 2) / white) as u8).collect()
}

/// The value that stands for white in a 16-bit file, whose data often has fewer bits and seldom says so.
fn white_level(samples: &[u16], channels: Channels, mask: Option<&[u8]>) -> u32 {
    let mut counts_by_bits = [0_usize; 17];
    let mut widened_from_eight_bits = true;
    for (index, pixel) in samples.chunks_exact(channels as usize).enumerate() {
        let brightest = split(pixel).0.iter().copied().max().unwrap_or(0);
        // The two extremes say nothing about the depth: they fill borders that no tag declares.
        if brightest != 0 && brightest != u16::MAX && mask.is_none_or(|mask| mask[index] != 0) {
            counts_by_bits[brightest.ilog2() as usize + 1] += 1;
            widened_from_eight_bits &= brightest % 257 == 0;
        }
    }
    let total: usize = counts_by_bits.iter().sum();
    let hot_pixels = if total < 8 { 0 } else { total.div_ceil(1000) };
    let fits = |bits: &usize| counts_by_bits[bits + 1..].iter().sum::<usize>() <= hot_pixels;
    let bits = if widened_from_eight_bits { 16 } else { [8, 10, 12, 14].into_iter().find(fits).unwrap_or(16) };
    (1 << bits) - 1
}

/// Viewers obey the orientation tag, so the top of what they show is what the user takes for north.
pub(super) fn turn_upright<P: Pixel<Subpixel = u8> + 'static>(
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
