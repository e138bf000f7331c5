//! A detector held against masks: its curve, and its detections on some of the images.

use std::fmt::{self, Write};

use anyhow::Result;
use viewcast_core::ColourImage;
use viewcast_perception::rocks::{Example, Verdict};

use super::boxes;
use crate::{
    report::{
        chart::{Axis, Chart, legend, points},
        page::{self, escape},
    },
    rocks::{Judged, Judgement, RatesRow},
};

const OUTLINE: [u8; 3] = [255, 235, 60];
const LONGEST: usize = 700;

pub fn page(judgement: &Judgement) -> Result<String> {
    let mut body = format!("<p>Images: {}. Threshold: {}.</p>", judgement.images, judgement.rates.threshold);
    page::facts(&mut body, judgement.facts())?;
    body += "<h2>Precision and recall</h2><p>A detection is right if its centre lies on a labelled rock, and further \
             ones on the same rock are left out. By the rule of Thompson et al., a box is right if half of it is \
             rock. The dots mark the threshold.</p>";
    curves(&mut body, judgement)?;
    body += "<h2>Detections</h2><p>Green is right, red is wrong, and white is a repeat. Yellow outlines the mask.</p>\
             <div class='pictures'>";
    for Judged { name, example, detections } in &judgement.shown {
        let name = escape(name);
        let image = outlined(example)?;
        let marks = detections.iter().map(|(rock, verdict)| {
            let colour = match verdict {
                Verdict::Right => boxes::FOUND,
                Verdict::Wrong => boxes::WRONG,
                _ => boxes::IGNORED,
            };
            (rock, colour, format!("{:.3}", rock.score))
        });
        body += "<figure>";
        boxes::draw(&mut body, &name, &page::colour_picture(&image, LONGEST)?, [image.width(), image.height()], marks)?;
        write!(body, "<figcaption>{name}</figcaption></figure>")?;
    }
    Ok(page::document("Rock detector", &(body + "</div>")))
}

fn curves(out: &mut String, judgement: &Judgement) -> fmt::Result {
    let axis = |title| Axis { title, range: [0.0, 1.0], finest: 0.1 };
    let chart = Chart { x: axis("Recall"), y: axis("Precision"), height: 420.0 };
    chart.draw(out, "Precision against recall", |out| {
        for (rule, (name, colour)) in
            [("Centres", "var(--plan)"), ("Half-rock boxes", "var(--fixed)")].into_iter().enumerate()
        {
            let at = |row: &RatesRow| Some(chart.at(row.recall?, [row.precision, row.box_precision][rule]?));
            let every = judgement.curve.len().div_ceil(2000).max(1);
            let line = points(judgement.curve.iter().rev().step_by(every).filter_map(at));
            legend(out, rule, colour, name)?;
            write!(out, "<polyline points='{line}' fill='none' stroke='{colour}' stroke-width='2'/>")?;
            if let Some([x, y]) = at(&judgement.rates) {
                write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='6' fill='{colour}'/>")?;
            }
        }
        Ok(())
    })
}

fn outlined(example: &Example) -> Result<ColourImage> {
    let image = example.image();
    let mask = example.mask().pixels();
    // The line must outlast the shrinking.
    let width = image.width();
    let thickness = image.width().max(image.height()).div_ceil(LONGEST);
    let differs = |at: usize, other: usize| mask.get(other).is_some_and(|&label| (label > 0) != (mask[at] > 0));
    let is_edge = |at: usize| {
        (at % width + thickness < width && differs(at, at + thickness)) || differs(at, at + thickness * width)
    };
    let pixels = image.pixels().iter().enumerate().map(|(at, &pixel)| if is_edge(at) { OUTLINE } else { pixel });
    Ok(ColourImage::new(width, image.height(), pixels.collect())?)
}
