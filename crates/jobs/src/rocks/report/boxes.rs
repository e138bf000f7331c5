//! Detections drawn on their image.

use std::fmt::{Result, Write};

use viewcast_perception::rocks::Detection;

pub const FOUND: &str = "#2ee66b";
pub const WRONG: &str = "#ff3040";
pub const KNOWN: &str = "#38c8ff";
pub const IGNORED: &str = "#ffffff";

/// Each mark is a box, its colour and its note. `label` and the notes must be escaped.
pub fn draw<'a>(
    out: &mut String,
    label: &str,
    picture: &str,
    [width, height]: [usize; 2],
    marks: impl Iterator<Item = (&'a Detection, &'a str, String)>,
) -> Result {
    write!(out, "<svg class='map boxes' role='img' aria-label='{label}' viewBox='0 0 {width} {height}'>")?;
    write!(out, "<image href='{picture}' width='{width}' height='{height}' preserveAspectRatio='none'/>")?;
    for (rock, colour, note) in marks {
        let [x, y] = rock.corner;
        let [width, height] = rock.size;
        let [column, row] = rock.centre();
        write!(
            out,
            "<g stroke='{colour}'><title>{note}</title><rect x='{x}' y='{y}' width='{width}' height='{height}'/>\
             <path d='M{column} {row}h0'/></g>"
        )?;
    }
    write!(out, "</svg>")
}
