//! Colour photos and masks.

use std::io::Cursor;

use image::{DynamicImage, GrayImage, ImageFormat, RgbImage, RgbaImage};
use viewcast_formats::{encode_colour_jpeg, read_mask, read_photo};

use crate::support::*;

fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn ramps() -> RgbImage {
    RgbImage::from_fn(40, 24, |x, y| [200 - x as u8, 60 + 3 * y as u8, 20 + 2 * x as u8].into())
}

#[test]
fn colours_are_kept_in_every_format_and_depth() {
    let deep = DynamicImage::from(ramps()).into_rgb16();
    let own = with_file(encoded(ramps(), ImageFormat::Png), read_photo);
    for (bytes, tolerance) in [
        (encoded(ramps(), ImageFormat::Png), 0),
        (encoded(ramps(), ImageFormat::Tiff), 0),
        (encoded(deep.clone(), ImageFormat::Png), 0),
        (encoded(deep, ImageFormat::Tiff), 0),
        (encoded(ramps(), ImageFormat::Jpeg), 6),
        (encode_colour_jpeg(&own.unwrap(), 90), 6),
    ] {
        let photo = with_file(bytes, read_photo).unwrap();
        assert_eq!((photo.width(), photo.height()), (40, 24));
        assert!(photo.pixels().as_flattened().iter().zip(ramps().iter()).all(|(a, b)| a.abs_diff(*b) <= tolerance));
    }
}

#[test]
fn a_mask_is_read_however_it_was_painted() {
    let is_rock = |x: u32, y: u32| (5..21).contains(&x) && (3..14).contains(&y);
    let grey = |level: u8| GrayImage::from_fn(40, 24, |x, y| [if is_rock(x, y) { level } else { 0 }].into());
    let painted = |rock: [u8; 4], ground: [u8; 4]| {
        RgbaImage::from_fn(40, 24, |x, y| if is_rock(x, y) { rock } else { ground }.into())
    };
    let numbered = image::ImageBuffer::<image::Luma<u16>, _>::from_fn(40, 24, |x, y| {
        [u16::from(is_rock(x, y)) * [1, 900][x as usize % 2]].into()
    });
    for (case, bytes) in [
        encoded(grey(255), ImageFormat::Png),
        encoded(grey(1), ImageFormat::Png),
        encoded(grey(1), ImageFormat::Tiff),
        encoded(grey(255), ImageFormat::Jpeg),
        encoded(painted([0, 0, 1, 255], [0, 0, 0, 255]), ImageFormat::Png),
        encoded(painted([255, 0, 0, 255], [255, 255, 255, 0]), ImageFormat::Png),
        encoded(numbered.clone(), ImageFormat::Png),
        encoded(numbered, ImageFormat::Tiff),
    ]
    .into_iter()
    .enumerate()
    {
        assert!(with_file(bytes, read_mask).unwrap().pixels() == grey(255).as_raw(), "case {case}");
    }
}

#[test]
fn what_is_no_photo_or_too_large_is_refused() {
    assert_refused(with_file("x,y\n1,2\n", read_photo), "PNG");
    assert_refused(with_file(encoded(GrayImage::new(8193, 1), ImageFormat::Png), read_photo), "8192");
    for format in [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Tiff] {
        let bytes = encoded(ramps(), format);
        assert!(with_file(&bytes[..bytes.len() * 3 / 4], read_photo).is_err(), "{format:?}");
    }
}
