//! Numbers with a decimal point or a decimal comma.

use super::header::Column;
use crate::error::{Fault, excerpt};

/// Reads the numbers of one table, which must agree on their decimal mark: otherwise one mark groups thousands.
pub(super) struct NumberReader {
    delimiter: u8,
    decimal_mark: Option<char>,
    /// Of the angles that have no unit and are not 0, with its column.
    pub widest_bare_angle: Option<(&'static str, f64)>,
}

impl NumberReader {
    pub(super) fn new(delimiter: u8) -> Self {
        Self { delimiter, decimal_mark: None, widest_bare_angle: None }
    }

    /// In the unit of the column that was asked for.
    pub(super) fn read_column(&mut self, column: &Column, cell: &str) -> Result<f64, Fault> {
        let value = self.read(column.name, cell)?;
        if column.spelling.is_bare_angle && value.abs() > self.widest_bare_angle.map_or(0.0, |(_, widest)| widest) {
            self.widest_bare_angle = Some((column.name, value.abs()));
        }
        Ok(if column.spelling.is_bare_time { super::stamp_in_seconds(value) } else { value * column.spelling.scale })
    }

    pub(super) fn read(&mut self, column: &str, cell: &str) -> Result<f64, Fault> {
        let refuse = |problem: &str| Err(Fault::new(format!("{column} is {}, {problem}", excerpt(cell))));
        let value = match parse(cell) {
            Some(value) if value.is_finite() => value,
            Some(_) => return refuse("but must be a finite number"),
            None if cell.is_empty() => return Err(Fault::new(format!("{column} is empty, but must be a number"))),
            None => return refuse("but must be a plain number such as -12.5, with no unit or thousands separator"),
        };
        let Some(mark) = cell.chars().find(|c| matches!(c, '.' | ',')) else { return Ok(value) };
        if mark == ',' && self.delimiter == b',' && self.decimal_mark.is_none() && may_group_thousands(cell) {
            return refuse("where the comma may mark decimals or thousands; use a decimal point and no grouping");
        }
        if *self.decimal_mark.get_or_insert(mark) != mark {
            return refuse("but earlier numbers have the other decimal mark; use one throughout, and no grouping");
        }
        Ok(value)
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    parse(cell).is_some()
}

pub(crate) fn parse(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replace(',', ".").replace('\u{2212}', "-").parse()).ok()
}

fn may_group_thousands(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-', '\u{2212}']);
    !digits.starts_with('0') && digits.split_once(',').is_some_and(|(high, low)| high.len() <= 3 && low.len() == 3)
}
