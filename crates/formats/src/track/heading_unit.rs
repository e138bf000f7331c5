//! Infers whether the headings in a path's CSV file are degrees or radians, when the header gives no unit. Each
//! interpretation is checked against the direction of travel between the positions.

use std::f64::consts::FRAC_PI_2;

use super::travel::Travel;
use crate::{error::ReadError, table::FULL_TURN};

/// A yaw that is never wrapped may reach this many radians, so a value above one revolution does not prove degrees.
pub(super) const MAX_UNWRAPPED_YAW: f64 = 4.0 * FULL_TURN;
/// An unwrapped yaw changes by at most this many radians from row to row.
const MAX_UNWRAPPED_STEP: f64 = 1.6;
/// With the correct unit, the mean sine of the angle between heading and direction of travel is below this.
const MAX_MISFIT: f64 = 0.2;
/// With fewer rows, a unit could fit by chance. Large values need more rows, since as radians they point in effectively
/// random directions.
const MIN_ROWS: usize = 3;
const MIN_ROWS_OF_LARGE_NUMBERS: usize = 8;

/// Returns the radians in one unit of `headings`, or an error if the path does not show the unit.
pub(super) fn infer(positions: &[[f64; 2]], headings: &[f64]) -> Result<f64, ReadError> {
    let degree = 1f64.to_radians();
    let max_magnitude = headings.iter().fold(0.0, |max_magnitude, heading| heading.abs().max(max_magnitude));
    let max_step = headings.array_windows().fold(0.0, |max_span, [a, b]| (b - a).abs().max(max_span));
    if max_magnitude == 0.0 {
        return Ok(degree);
    }

    let min_rows = if max_magnitude <= MAX_UNWRAPPED_YAW { MIN_ROWS } else { MIN_ROWS_OF_LARGE_NUMBERS };
    let misfit = |zero: f64, unit: f64| {
        let radians: Vec<_> = headings.iter().map(|heading| zero + unit * heading).collect();
        let travel = Travel::measure(positions, &radians).filter(|_| headings.len() >= min_rows);
        // Some reversing is normal, but an interpretation is penalised if the rover reverses along most of the path.
        travel.map_or(1.0, |travel| travel.sideways + (travel.backwards - 0.5).max(0.0))
    };

    let beats = |misfit: f64, other: f64| misfit < MAX_MISFIT && other > 2.0 * misfit + 0.02;
    let may_be_radians = max_step <= FULL_TURN;
    let as_degrees = misfit(0.0, degree);
    let as_radians = if may_be_radians { misfit(0.0, 1.0) } else { 1.0 };
    let as_compass = misfit(FRAC_PI_2, -degree);

    let may_be_unwrapped =
        max_magnitude <= MAX_UNWRAPPED_YAW && headings[0].abs() <= FULL_TURN && max_step <= MAX_UNWRAPPED_STEP;
    if max_magnitude > FULL_TURN && beats(as_compass, as_degrees.min(as_radians)) {
        Err(ReadError::new(
            "its headings follow the path as a compass's do; give them counter-clockwise from east, in a column named \
             heading_deg",
        ))
    } else if beats(as_radians, as_degrees) {
        Ok(1.0)
    } else if beats(as_degrees, as_radians) || (max_magnitude > FULL_TURN && !may_be_unwrapped) {
        Ok(degree)
    } else {
        Err(ReadError::new(
            "its angles may be degrees or radians, and the path does not show which; name the column heading_deg or \
             heading_rad",
        ))
    }
}
