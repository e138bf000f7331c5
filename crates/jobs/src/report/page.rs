//! The page's frame, and the safe forms of text and images within it.

use std::fmt::{self, Write};

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD};
use viewcast_core::{ColourImage, GreyImage, Map};
use viewcast_formats::{encode_colour_jpeg, encode_jpeg};

use crate::config::Config;

const STYLE: &str = include_str!("report.css");
const QUALITY: u8 = 82;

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

/// A row of named figures, which must be escaped.
pub fn facts<'a>(out: &mut String, facts: impl IntoIterator<Item = (&'a str, String)>) -> fmt::Result {
    write!(out, "<dl class='facts'>")?;
    facts.into_iter().try_for_each(|(name, value)| write!(out, "<div><dt>{name}</dt><dd>{value}</dd></div>"))?;
    write!(out, "</dl>")
}

pub fn settings(out: &mut String, config: &Config) -> Result<()> {
    Ok(write!(out, "<details><summary>Settings</summary><pre>{}</pre></details>", escape(&config.text()?))?)
}

/// Columns and rows of an image.
pub type Window = [std::ops::Range<usize>; 2];

/// A part of an image as a data URI, averaged down to at most `longest` pixels a side. What `mask` hides is black.
pub fn picture(image: &GreyImage, mask: Option<&GreyImage>, window: &Window, longest: usize) -> Result<String> {
    Ok(data_uri("jpeg", &encode_jpeg(&shrunk(image, mask, window, longest)?, QUALITY)))
}

/// The attributes of an `<image>` with the part of a map that lies in a drawing of `size`. `at` takes metres to the
/// drawing's units, of which `scale` make a metre.
pub fn map_in_view(
    map: &Map,
    at: impl Fn([f64; 2]) -> [f64; 2],
    scale: f64,
    size: [f64; 2],
    longest: usize,
) -> Result<String> {
    let cell = map.resolution() * scale;
    let corner = at([map.origin()[0], map.origin()[1] + map.extent()[1]]);
    let window: Window = [(0, map.image().width()), (1, map.image().height())].map(|(axis, cells)| {
        let first = ((-corner[axis] / cell) as usize).min(cells - 1);
        first..(((size[axis] - corner[axis]) / cell).ceil() as usize).clamp(first + 1, cells)
    });
    let [x, y] = [0, 1].map(|axis| corner[axis] + window[axis].start as f64 * cell);
    let [width, height] = [0, 1].map(|axis| window[axis].len() as f64 * cell);
    let source = picture(map.image(), map.mask(), &window, longest)?;
    Ok(format!(
        "href='{source}' x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height:.1}' preserveAspectRatio='none'"
    ))
}

/// A data URI for the whole of a colour image.
pub fn colour_picture(image: &ColourImage, longest: usize) -> Result<String> {
    let width = image.width();
    let height = image.height();
    let channel = |channel: usize| {
        let levels = GreyImage::new(width, height, image.pixels().iter().map(|pixel| pixel[channel]).collect())?;
        shrunk(&levels, None, &[0..width, 0..height], longest)
    };
    let small = [channel(0)?, channel(1)?, channel(2)?];
    let pixels = (0..small[0].pixels().len()).map(|at| small.each_ref().map(|levels| levels.pixels()[at])).collect();
    Ok(data_uri("jpeg", &encode_colour_jpeg(&ColourImage::new(small[0].width(), small[0].height(), pixels)?, QUALITY)))
}

fn shrunk(image: &GreyImage, mask: Option<&GreyImage>, [columns, rows]: &Window, longest: usize) -> Result<GreyImage> {
    let shrink = columns.len().max(rows.len()).div_ceil(longest);
    let width = columns.len().div_ceil(shrink);
    let height = rows.len().div_ceil(shrink);
    let share = |range: &std::ops::Range<usize>, index: usize, parts: usize| {
        range.start + index * range.len() / parts..range.start + (index + 1) * range.len() / parts
    };
    let cell =
        |at: usize| if mask.is_some_and(|mask| mask.pixels()[at] == 0) { 0 } else { usize::from(image.pixels()[at]) };
    let mean = |index: usize| {
        let columns = share(columns, index % width, width);
        let rows = share(rows, index / width, height);
        let sum: usize = rows
            .clone()
            .flat_map(|row| columns.clone().map(move |column| row * image.width() + column))
            .map(cell)
            .sum();
        (sum / (columns.len() * rows.len())) as u8
    };
    Ok(GreyImage::new(width, height, (0..width * height).map(mean).collect())?)
}

pub fn data_uri(format: &str, image: &[u8]) -> String {
    format!("data:image/{format};base64,{}", STANDARD.encode(image))
}
