//! The pages of the `rocks` commands.

pub mod boxes;
mod evaluation;

use std::fmt::Write;

use anyhow::Result;
use viewcast_core::ColourImage;
use viewcast_perception::rocks::Detection;

pub use self::evaluation::page as evaluation;
use crate::report::page::{self, escape};

pub fn detections(name: &str, image: &ColourImage, found: &[Detection], threshold: f32) -> Result<String> {
    let mut body = String::new();
    write!(
        body,
        "<p>Rocks with a score of {threshold} or more: {}. The dot in each box is where to aim. Rest the pointer on a \
         box for its score.</p>",
        found.len()
    )?;
    let marks = found.iter().map(|rock| (rock, boxes::FOUND, format!("{:.3}", rock.score)));
    boxes::draw(&mut body, &escape(name), &page::colour_picture(image, 1400)?, [image.width(), image.height()], marks)?;
    Ok(page::document(&format!("Rocks in {name}"), &body))
}
