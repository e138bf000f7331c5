//! Detections drawn on their image.

use viewcast_perception::rocks::Detection;

use crate::report::{Figure, Shape, corners};

pub const FOUND: &str = "#2ee66b";
pub const WRONG: &str = "#ff3040";
pub const KNOWN: &str = "#38c8ff";
pub const IGNORED: &str = "#fff";

/// Draws a box with a dot at its centre.
pub fn draw(figure: &mut Figure, rock: &Detection, colour: &str, tooltip: String) {
    let outline = corners(rock.corner.map(|pixels| pixels as f64), rock.size.map(|pixels| pixels as f64));
    let centre = rock.centre().map(|pixels| pixels as f64);
    let mark = figure.add(Shape::Polygon(outline)).with(Shape::segment(centre, centre));
    mark.class("box").stroke(colour, 1.5).title(tooltip);
}
