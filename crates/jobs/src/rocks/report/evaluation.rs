//! The report of a detector's evaluation: its precision and recall, and its detections on some of the images.

use anyhow::Result;
use askama::Template;
use viewcast_core::ColourImage;
use viewcast_perception::rocks::{Example, Verdict};

use super::boxes;
use crate::{
    report::{Axis, Base, FIXED, Figure, PLAN, Report, image::colour_figure, render},
    rocks::evaluation::{Judged, Judgement, RatesRow},
};

const MASK_COLOUR: [u8; 3] = [255, 235, 60];
const MAX_IMAGE_SIDE: usize = 700;
const MAX_CURVE_POINTS: usize = 2000;

#[derive(Template)]
#[template(path = "../src/rocks/report/evaluation.html")]
struct Page<'a> {
    base: Base,
    judgement: &'a Judgement,
    curves: Figure,
    gallery: Vec<Figure>,
}

pub fn page(judgement: &Judgement) -> Result<Report> {
    let gallery = judgement.shown.iter().map(detections).collect::<Result<_>>()?;
    let page =
        Page { base: Base::new("Rock detector", judgement.facts()), judgement, curves: curves(judgement), gallery };
    render(&page, page.gallery.first().unwrap_or(&page.curves))
}

fn curves(Judgement { curve, rates, .. }: &Judgement) -> Figure {
    let axis = |title| Axis::new(title, [0.0, 1.0]).min_tick_step(0.1);
    let mut chart = Figure::chart("Precision against recall", axis("Recall"), axis("Precision"), 420.0);
    chart.legend([("Centres", PLAN), ("Half-rock boxes", FIXED)]);

    let stride = curve.len().div_ceil(MAX_CURVE_POINTS).max(1);
    for (rule, colour) in [PLAN, FIXED].into_iter().enumerate() {
        let point = |row: &RatesRow| Some([row.recall?, [row.precision, row.box_precision][rule]?]);
        chart.line(curve.iter().rev().step_by(stride).filter_map(point), colour, 2.0);
        if let Some(at_threshold) = point(rates) {
            chart.dot(at_threshold, 6.0, colour);
        }
    }
    chart
}

fn detections(Judged { name, example, detections }: &Judged) -> Result<Figure> {
    let mut figure = colour_figure(name, &with_mask_outline(example)?, MAX_IMAGE_SIDE)?;
    for (rock, verdict) in detections {
        let colour = match verdict {
            Verdict::Right => boxes::FOUND,
            Verdict::Wrong => boxes::WRONG,
            _ => boxes::IGNORED,
        };
        boxes::draw(&mut figure, rock, colour, format!("{:.3}", rock.score));
    }
    Ok(figure)
}

fn with_mask_outline(example: &Example) -> Result<ColourImage> {
    let image = example.image();
    let mask = example.mask().pixels();
    let width = image.width();
    // The line must still show after the image is shrunk.
    let thickness = width.max(image.height()).div_ceil(MAX_IMAGE_SIDE);

    let differs = |at: usize, other: usize| mask.get(other).is_some_and(|&label| (label > 0) != (mask[at] > 0));
    let is_edge = |at: usize| {
        (at % width + thickness < width && differs(at, at + thickness)) || differs(at, at + thickness * width)
    };
    let pixels = image.pixels().iter().enumerate().map(|(at, &pixel)| if is_edge(at) { MASK_COLOUR } else { pixel });
    Ok(ColourImage::new(width, image.height(), pixels.collect())?)
}
