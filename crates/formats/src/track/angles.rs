//! Tells the unit of a path's headings, where the table's header gives none.

use std::f64::consts::FRAC_PI_2;

use super::travel::Travel;
use crate::{error::Fault, table::FULL_TURN};

/// Four turns in radians. A yaw that is never wrapped passes one turn, so size alone does not show degrees.
pub(super) const MAX_UNWRAPPED: f64 = 4.0 * FULL_TURN;
/// Radians between the rows of a log whose yaw is never wrapped.
const MAX_UNWRAPPED_STEP: f64 = 1.6;
/// How far from the direction of travel the headings of the right reading may be, as a mean sine.
const MAX_MISFIT: f64 = 0.2;
/// Fewer rows may fit a reading by chance. Large numbers need more, since as radians they point anywhere.
const MIN_ROWS: usize = 3;
const MIN_ROWS_OF_LARGE_NUMBERS: usize = 8;

/// The radians in one unit of `headings`.
pub(super) fn unit(places: &[[f64; 2]], headings: &[f64]) -> Result<f64, Fault> {
    let degree = 1f64.to_radians();
    let widest = headings.iter().fold(0.0, |widest, heading| heading.abs().max(widest));
    let longest_step = headings.array_windows().fold(0.0, |longest, [a, b]| (b - a).abs().max(longest));
    if widest == 0.0 {
        return Ok(degree);
    }

    let min_rows = if widest <= MAX_UNWRAPPED { MIN_ROWS } else { MIN_ROWS_OF_LARGE_NUMBERS };
    let misfit = |zero: f64, unit: f64| {
        let radians: Vec<_> = headings.iter().map(|heading| zero + unit * heading).collect();
        let travel = Travel::of(places, &radians).filter(|_| headings.len() >= min_rows);
        // Some reversing is ordinary, but a reading that has the rover back along most of its path is a poor one.
        travel.map_or(1.0, |travel| travel.sideways + (travel.backwards - 0.5).max(0.0))
    };
    let beats = |misfit: f64, other: f64| misfit < MAX_MISFIT && other > 2.0 * misfit + 0.02;
    let may_be_radians = longest_step <= FULL_TURN;
    let as_degrees = misfit(0.0, degree);
    let as_radians = if may_be_radians { misfit(0.0, 1.0) } else { 1.0 };
    let as_compass = misfit(FRAC_PI_2, -degree);

    let may_be_unwrapped =
        widest <= MAX_UNWRAPPED && headings[0].abs() <= FULL_TURN && longest_step <= MAX_UNWRAPPED_STEP;
    if widest > FULL_TURN && beats(as_compass, as_degrees.min(as_radians)) {
        Err(Fault::new(
            "its headings follow the path as a compass's do; give them counter-clockwise from east, in a column named \
             heading_deg",
        ))
    } else if beats(as_radians, as_degrees) {
        Ok(1.0)
    } else if beats(as_degrees, as_radians) || (widest > FULL_TURN && !may_be_unwrapped) {
        Ok(degree)
    } else {
        Err(Fault::new(
            "its angles may be degrees or radians, and the path does not show which; name the column heading_deg or \
             heading_rad",
        ))
    }
}
