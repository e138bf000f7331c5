//! The report of a mosaic: the map, and how each frame was placed.

use std::path::Path;

use anyhow::Result;
use askama::Template;
use viewcast_core::Map;

use super::results::Results;
use crate::report::{Base, Figure, Frame, Point, Report, WIDTH, bounds, corners, distance, filters, image, render};

/// Labels that are nearer than this would overlap.
const MIN_LABEL_SPACING: f64 = 24.0;

#[derive(Template)]
#[template(path = "../src/mosaic/report.html")]
struct Page<'a> {
    base: Base,
    results: &'a Results,
    figure: Figure,
}

pub fn page(results: &Results, map: &Map) -> Result<Report> {
    let [width, height] = map.extent();
    let [x, y] = map.origin();
    let mut facts = vec![("Frames used", format!("{} of {}", results.frames_used, results.frames.len()))];
    if !results.metric {
        facts.push(("Scale", "Not known".into()));
    }
    if results.distortion != 0.0 {
        facts.push(("Lens distortion removed", format!("k = {:.3}", results.distortion)));
    }
    if results.metric {
        facts.push(("Extent", format!("{width:.1} x {height:.1} m")));
        facts.push(("Known ground", format!("{:.1} m²", results.known_cells as f64 * map.resolution().powi(2))));
    }
    if results.posed {
        facts.push(("Lower-left corner", format!("{x:.2}, {y:.2} m")));
    }

    let base = Base::new("Mosaic", facts).with_settings(serde_json::to_string_pretty(&results.settings)?);
    let page = Page { base, results, figure: figure(results, map)? };
    render(&page, &page.figure)
}

fn figure(results: &Results, map: &Map) -> Result<Figure> {
    let frame = Frame::north_up(bounds(&corners(map.origin(), map.extent())), WIDTH);
    let mut figure = Figure::new("The mosaic", "map", frame);
    figure.add(image::map_in_frame(map, frame, 1600)?);

    let mut labelled: Vec<Point> = Vec::new();
    for (index, result) in results.frames.iter().enumerate() {
        let Some(pixel) = result.centre_px else { continue };
        let centre = pixel.map(|pixels| (pixels * map.resolution() * frame.scale[0]).round());
        if labelled.iter().all(|&other| distance(other, centre) >= MIN_LABEL_SPACING) {
            figure.text(centre, index).class("label middle");
            labelled.push(centre);
        }
    }

    if results.metric {
        figure.scale_bar(10f64.powf((map.extent()[0] / 3.0).log10().floor()), [16.0; 2], 4.0, "label");
    }
    Ok(figure)
}
