//! Images as data URIs, averaged down to at most `max_side` pixels a side.

use std::ops::Range;

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD};
use viewcast_core::{ColourImage, GreyImage, Map};
use viewcast_formats::{encode_colour_jpeg, encode_jpeg, encode_palette_png};

use super::{Figure, Frame, Shape};

const JPEG_QUALITY: u8 = 82;

pub fn grey(image: &GreyImage, max_side: usize) -> Result<String> {
    Ok(jpeg(&shrink([0..image.width(), 0..image.height()], max_side, image.width(), |at| image.pixels()[at])?))
}

/// A figure in an image's pixel coordinates.
pub fn grey_figure(label: &str, class: &'static str, image: &GreyImage, max_side: usize) -> Result<Figure> {
    let frame = Frame::identity([image.width() as f64, image.height() as f64]);
    Ok(Figure::on_image(label, class, frame, grey(image, max_side)?))
}

/// The same for a colour image.
pub fn colour_figure(label: &str, image: &ColourImage, max_side: usize) -> Result<Figure> {
    let channel = |channel: usize| {
        shrink([0..image.width(), 0..image.height()], max_side, image.width(), |at| image.pixels()[at][channel])
    };
    let channels = [channel(0)?, channel(1)?, channel(2)?];

    let pixels = (0..channels[0].pixels().len()).map(|at| channels.each_ref().map(|channel| channel.pixels()[at]));
    let small = ColourImage::new(channels[0].width(), channels[0].height(), pixels.collect())?;
    let frame = Frame::identity([image.width() as f64, image.height() as f64]);
    Ok(Figure::on_image(label, "map", frame, data_uri("jpeg", &encode_colour_jpeg(&small, JPEG_QUALITY))))
}

/// The pixels are indices into the palette. This image keeps its size.
pub fn indexed([width, height]: [usize; 2], pixels: Vec<u8>, palette: &[[u8; 3]]) -> Result<String> {
    Ok(data_uri("png", &encode_palette_png(&GreyImage::new(width, height, pixels)?, palette)))
}

/// The part of a map that lies in a frame. Unknown ground is black.
pub fn map_in_frame(map: &Map, frame: Frame, max_side: usize) -> Result<Shape> {
    let image = map.image();
    let cell = map.resolution() * frame.scale[0];
    let top_left = frame.to_figure([map.origin()[0], map.origin()[1] + map.extent()[1]]);
    let window = [(0, image.width()), (1, image.height())].map(|(axis, cells)| {
        let first = ((-top_left[axis] / cell) as usize).min(cells - 1);
        first..(((frame.size[axis] - top_left[axis]) / cell).ceil() as usize).clamp(first + 1, cells)
    });

    let pixel = |at: usize| if map.mask().is_some_and(|mask| mask.pixels()[at] == 0) { 0 } else { image.pixels()[at] };
    Ok(Shape::Image {
        corner: [0, 1].map(|axis| top_left[axis] + window[axis].start as f64 * cell),
        size: [0, 1].map(|axis| window[axis].len() as f64 * cell),
        uri: jpeg(&shrink(window, max_side, image.width(), pixel)?),
    })
}

/// Averages down a window of an image whose rows are `stride` pixels long.
fn shrink(
    [columns, rows]: [Range<usize>; 2],
    max_side: usize,
    stride: usize,
    pixel: impl Fn(usize) -> u8,
) -> Result<GreyImage> {
    let factor = columns.len().max(rows.len()).div_ceil(max_side);
    let width = columns.len().div_ceil(factor);
    let height = rows.len().div_ceil(factor);
    let part = |range: &Range<usize>, index: usize, parts: usize| {
        range.start + index * range.len() / parts..range.start + (index + 1) * range.len() / parts
    };

    let mean = |index: usize| {
        let columns = part(&columns, index % width, width);
        let rows = part(&rows, index / width, height);
        let count = columns.len() * rows.len();
        let cells = rows.flat_map(|row| columns.clone().map(move |column| row * stride + column));
        (cells.map(|at| usize::from(pixel(at))).sum::<usize>() / count) as u8
    };
    Ok(GreyImage::new(width, height, (0..width * height).map(mean).collect())?)
}

fn jpeg(image: &GreyImage) -> String {
    data_uri("jpeg", &encode_jpeg(image, JPEG_QUALITY))
}

fn data_uri(format: &str, image: &[u8]) -> String {
    format!("data:image/{format};base64,{}", STANDARD.encode(image))
}
