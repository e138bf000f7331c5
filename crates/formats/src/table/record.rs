//! Splits the text of a CSV table into rows of cells with the `csv` crate, and tracks each row's line number for error
//! messages.

use csv::{Reader, ReaderBuilder, StringRecord};

use super::number::is_number;
use crate::error::ReadError;

/// A cursor over the rows that are not blank, in text whose lines end in `\n`.
pub(super) struct Records<'a> {
    text: &'a str,
    delimiter: u8,
    reader: Reader<&'a [u8]>,
    cells: StringRecord,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, delimiter: u8) -> Self {
        let reader =
            ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
        Self { text, delimiter, reader, cells: StringRecord::new() }
    }

    /// Moves to the next row, and returns the line that it starts on, from 1.
    pub(super) fn advance(&mut self) -> Option<usize> {
        loop {
            let start = self.reader.position().clone();
            if !self.reader.read_record(&mut self.cells).expect("UTF-8 in memory, split at ASCII, is readable") {
                return None;
            }
            if self.delimiter == b' ' {
                self.cells = self.cells.iter().filter(|cell| !cell.is_empty()).collect();
            }
            if self.width() > 0 {
                // The reader's position lies before the empty lines that it skips.
                let rest = &self.text.as_bytes()[start.byte() as usize..];
                return Some(start.line() as usize + rest.iter().take_while(|&&byte| byte == b'\n').count());
            }
        }
    }

    /// Returns a cell without its padding. Cells past the end of the row are empty.
    pub(super) fn cell(&self, index: usize) -> &str {
        let cell = self.cells.get(index).unwrap_or_default().trim();
        // The reader leaves quotes in place if a space comes before them.
        cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map_or(cell, str::trim)
    }

    /// Returns the number of cells up to the last one that is not empty.
    pub(super) fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&index| !self.cell(index).is_empty()).map_or(0, |last| last + 1)
    }

    /// Detects an unclosed quote: fails if a quoted cell contains a line with at least `numbers_in_a_row` numbers.
    pub(super) fn check_quotes(&self, numbers_in_a_row: usize) -> Result<(), ReadError> {
        let is_row = |line: &str| {
            line.split(char::from(self.delimiter)).filter(|cell| is_number(cell.trim())).count() >= numbers_in_a_row
        };
        if self.cells.as_slice().contains('\n') && self.cells.iter().any(|cell| cell.lines().skip(1).any(is_row)) {
            return Err(ReadError::new(
                "a quotation mark is not closed, and hides the rows below; close it or remove it",
            ));
        }
        Ok(())
    }
}
