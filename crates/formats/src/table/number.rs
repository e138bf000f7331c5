//! Parses the cells of a CSV table as numbers, with either a decimal point or a decimal comma. It rejects numbers in
//! which a comma or point could be a thousands separator.

use crate::error::{ReadError, excerpt};

/// The strings that mark a cell with no data, in lower case.
const MISSING_VALUES: [&str; 6] = ["", "nan", "na", "n/a", "#n/a", "null"];
/// Word processors write this for a minus sign.
const UNICODE_MINUS: char = '\u{2212}';

/// Reads the numbers of one table. They must all use the same decimal mark, since a mix means that one mark is a
/// thousands separator.
pub(super) struct NumberReader {
    delimiter: u8,
    decimal_mark: Option<char>,
}

impl NumberReader {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, decimal_mark: None }
    }

    /// Returns a finite number. `column` is the name for an error's message.
    pub fn read(&mut self, column: &str, cell: &str) -> Result<f64, ReadError> {
        let refuse = |problem: &str| Err(ReadError::new(format!("{column} is {}, {problem}", excerpt(cell))));
        let value = match parse(cell) {
            Some(value) if value.is_finite() => value,
            Some(_) => return refuse("but must be a finite number"),
            None if cell.is_empty() => return Err(ReadError::new(format!("{column} is empty, but must be a number"))),
            None => return refuse("but must be a plain number such as -12.5, with no unit or thousands separator"),
        };

        let Some(mark) = cell.chars().find(|letter| matches!(letter, '.' | ',')) else { return Ok(value) };
        if mark == ',' && self.delimiter == b',' && self.decimal_mark.is_none() && may_group_thousands(cell) {
            return refuse("where the comma may mark decimals or thousands; use a decimal point and no grouping");
        }
        if *self.decimal_mark.get_or_insert(mark) != mark {
            return refuse("but earlier numbers have the other decimal mark; use one throughout, and no grouping");
        }
        Ok(value)
    }
}

pub(crate) fn parse(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replace(',', ".").replace(UNICODE_MINUS, "-").parse()).ok()
}

pub(super) fn is_number(cell: &str) -> bool {
    parse(cell).is_some()
}

pub(super) fn is_missing_value(cell: &str) -> bool {
    MISSING_VALUES.contains(&cell.to_lowercase().as_str())
}

/// Returns whether a cell is text: not a number, not a mistyped number, and not the mark of a missing one.
pub(super) fn is_words(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['-', '+', '.', UNICODE_MINUS]);
    let starts_like_number = unsigned.starts_with(|letter: char| letter.is_numeric() || letter == '#');
    !is_number(cell) && !starts_like_number && !is_missing_value(cell)
}

fn may_group_thousands(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-', UNICODE_MINUS]);
    !digits.starts_with('0') && digits.split_once(',').is_some_and(|(high, low)| high.len() <= 3 && low.len() == 3)
}
