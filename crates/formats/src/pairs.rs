//! Reads a CSV file that lists pairs of camera views by their indices in a view list. Visual odometry is scored between
//! the two views of each pair.

use std::path::Path;

use crate::error::{FormatError, ReadError};
use crate::table;

/// Reads a CSV with the columns `from` and `to`: zero-based row indices into a list of `view_count` views.
pub fn read_pairs(file: &Path, view_count: usize) -> Result<Vec<[usize; 2]>, FormatError> {
    table::read(file, ["from", "to"], [], |row| {
        let [from, to] = row.required;
        Ok([view_index("from", from, view_count)?, view_index("to", to, view_count)?])
    })
    .map_err(|error| error.in_file(file))
}

fn view_index(column: &str, value: f64, view_count: usize) -> Result<usize, ReadError> {
    if value.fract() == 0.0 && (0.0..view_count as f64).contains(&value) {
        return Ok(value as usize);
    }
    let value = if value.abs() < 1e15 { value.to_string() } else { format!("{value:e}") };
    Err(ReadError::new(match view_count.checked_sub(1) {
        Some(last) => format!("{column} must be a view's row number, a whole number from 0 to {last}, not {value}"),
        None => format!("{column} is {value}, but there are no views"),
    }))
}
