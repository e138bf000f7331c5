//! The report of the rocks that were detected in one image.

use anyhow::Result;
use askama::Template;
use viewcast_core::ColourImage;
use viewcast_perception::rocks::Detection;

use super::boxes;
use crate::report::{Base, Figure, Report, image::colour_figure, render};

#[derive(Template)]
#[template(path = "../src/rocks/report/detections.html")]
struct Page {
    base: Base,
    threshold: f32,
    count: usize,
    figure: Figure,
}

pub fn page(name: &str, image: &ColourImage, found: &[Detection], threshold: f32) -> Result<Report> {
    let mut figure = colour_figure(name, image, 1400)?;
    for rock in found {
        boxes::draw(&mut figure, rock, boxes::FOUND, format!("{:.3}", rock.score));
    }

    let page = Page { base: Base::new(format!("Rocks in {name}"), []), threshold, count: found.len(), figure };
    render(&page, &page.figure)
}
