//! Number formats for the templates.

use std::fmt::Display;

use askama::{Result, Values, filter_fn};

use super::Point;

#[filter_fn]
pub fn fixed(value: impl Display, _: &dyn Values, decimals: usize) -> Result<String> {
    Ok(format!("{value:.decimals$}"))
}

/// A list of coordinates, as SVG's polygons and paths take it.
#[filter_fn]
pub fn points(list: &[Point], _: &dyn Values) -> Result<String> {
    Ok(list.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect())
}
