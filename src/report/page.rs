//! The page's frame, and the safe forms of text and images within it.

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD};
use viewcast::GreyImage;
use viewcast_formats::encode_jpeg;

const STYLE: &str = include_str!("../../assets/report.css");

pub fn document(title: &str, body: &str) -> String {
    let title = escape(title);
    format!(
        "<!doctype html>\n<html lang='en'><head><meta charset='utf-8'>\
         <meta name='viewport' content='width=device-width, initial-scale=1'>\
         <meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\
         <link rel='icon' href='data:,'><title>{title}</title><style>{STYLE}</style></head>\n\
         <body><h1>{title}</h1>{body}</body></html>\n"
    )
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// Columns and rows of an image.
pub type Window = [std::ops::Range<usize>; 2];

/// A part of an image as a data URI, averaged down to at most `longest` pixels a side. What `mask` hides is black.
pub fn picture(
    image: &GreyImage,
    mask: Option<&GreyImage>,
    [columns, rows]: &Window,
    longest: usize,
) -> Result<String> {
    let shrink = columns.len().max(rows.len()).div_ceil(longest);
    let (width, height) = (columns.len().div_ceil(shrink), rows.len().div_ceil(shrink));
    let share = |range: &std::ops::Range<usize>, index: usize, parts: usize| {
        range.start + index * range.len() / parts..range.start + (index + 1) * range.len() / parts
    };
    let cell =
        |at: usize| if mask.is_some_and(|mask| mask.pixels()[at] == 0) { 0 } else { usize::from(image.pixels()[at]) };
    let mean = |index: usize| {
        let (columns, rows) = (share(columns, index % width, width), share(rows, index / width, height));
        let sum: usize = rows
            .clone()
            .flat_map(|row| columns.clone().map(move |column| row * image.width() + column))
            .map(cell)
            .sum();
        (sum / (columns.len() * rows.len())) as u8
    };
    let small = GreyImage::new(width, height, (0..width * height).map(mean).collect())?;
    Ok(data_uri("jpeg", &encode_jpeg(&small, 82)))
}

pub fn data_uri(format: &str, image: &[u8]) -> String {
    format!("data:image/{format};base64,{}", STANDARD.encode(image))
}
