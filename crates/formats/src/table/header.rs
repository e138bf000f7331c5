//! Finds the header line of a CSV or similar table among the file's first lines, and detects the delimiter at the same
//! time.
//!
//! Titles and comments may stand above the header. If the caller knows some column names, the header is the line that
//! has them. Otherwise it is the line of words that has as many cells as the rows below it.

use super::{
    aliases::match_name,
    number::{is_number, is_words},
    sheet::{DELIMITERS, Sheet, SplitLine},
};
use crate::error::ReadError;

/// No spreadsheet has more columns than this, so a delimiter that occurs more often in a line is not tried on it.
const MAX_NAMED_COLUMNS: usize = 1 << 16;
/// The widest of this many rows gives the number of columns, since an empty cell at the end of a row does not show.
const MEASURED_ROWS: usize = 32;

/// The line that names a table's columns. Its methods in `named.rs` read the rows below it.
#[derive(Clone, Copy)]
pub(crate) struct Header<'a>(pub(super) &'a SplitLine<'a>);

/// Where the rows are in a table whose column names are not known beforehand.
pub(super) struct Layout<'a> {
    /// The header, or the first row if there is no header.
    pub first_line: &'a SplitLine<'a>,
    pub has_header: bool,
    pub width: usize,
}

impl Header<'_> {
    /// Returns whether the header has all of these columns, under any of their aliases and units.
    pub fn has(&self, columns: &[&str]) -> bool {
        count_aliases(self.0, columns) == columns.len()
    }

    /// Returns whether the header has all of these columns under exactly these names.
    pub fn has_exactly(&self, columns: &[&str]) -> bool {
        count_exact(self.0, columns) == columns.len()
    }

    /// Returns the names of its columns, except those that match one of `columns`.
    pub fn names_except(&self, columns: &[&str]) -> Vec<&str> {
        let is_excepted = |name: &str| columns.iter().any(|column| match_name(name, column).is_some());
        self.0.names.iter().map(String::as_str).filter(|name| !is_excepted(name)).collect()
    }
}

impl Sheet<'_> {
    /// Finds the line that has the `required` columns. Exact names take precedence over aliases.
    ///
    /// If no line has them all, it returns the closest, so that reading the rows can name the missing column.
    pub fn find_header(&self, required: &[&str]) -> Result<Header<'_>, ReadError> {
        let exact = self.best_header(required, count_exact).filter(|header| header.has_exactly(required));
        exact.or_else(|| self.best_header(required, count_aliases)).ok_or_else(|| {
            ReadError::new(format!("is empty or has no header; it needs {} and rows below that", required.join(",")))
        })
    }

    fn best_header(&self, required: &[&str], count: fn(&SplitLine<'_>, &[&str]) -> usize) -> Option<Header<'_>> {
        let mut best = None;
        for line in &self.lines {
            let mut is_row = false;
            for delimiter in DELIMITERS {
                let occurrences = line.count(delimiter);
                if (occurrences == 0 && delimiter != b',') || occurrences > MAX_NAMED_COLUMNS {
                    continue;
                }
                let split = line.split(delimiter);
                is_row |= split.cells.len() > 1 && split.is_all_numbers();

                let found = count(split, required);
                let is_complete = found == required.len();
                // A title that mentions the columns has spaces too, but no space-separated numbers below it.
                if delimiter == b' ' && found > 0 && !starts_with_spaced_numbers(split.body(), required.len()) {
                    continue;
                }
                if is_complete && !split.is_comment {
                    return Some(Header(split));
                }

                // Among comments that have every name, the one nearest to the rows wins.
                let rank = (found, !split.is_comment, if is_complete { split.number } else { 0 });
                if best.is_none_or(|(best_rank, _)| rank > best_rank) {
                    best = Some((rank, Header(split)));
                }
            }
            if is_row {
                break;
            }
        }
        best.map(|(_, header)| header)
    }

    /// Finds the header by its shape alone. Delimiters are ranked first by whether they give rows of numbers, then by
    /// whether a header of that width exists, and then by the number of columns.
    pub(super) fn find_layout(&self) -> Result<Layout<'_>, ReadError> {
        // A table of one column has no delimiter in it, so commas and semicolons are always tried.
        let is_possible =
            |&delimiter: &u8| b",;".contains(&delimiter) || self.lines.iter().any(|line| line.count(delimiter) > 0);
        // `max_by_key` keeps the last of equal keys, so the order is reversed.
        let delimiters = DELIMITERS.into_iter().rev().filter(is_possible);
        match delimiters.filter_map(|delimiter| self.layout_with(delimiter)).max_by_key(|(rank, _)| *rank) {
            Some((_, layout)) => Ok(layout),
            None => Err(ReadError::new("is empty; it needs a header, and rows of numbers below it")),
        }
    }

    /// Returns the layout that this delimiter gives, with its rank.
    fn layout_with(&self, delimiter: u8) -> Option<((bool, bool, usize), Layout<'_>)> {
        let lines = || self.lines.iter().map(|line| line.split(delimiter)).filter(|line| !line.cells.is_empty());
        let first_lines_of_body = lines().skip_while(|line| !is_row(line)).take(MEASURED_ROWS);
        let row_width = first_lines_of_body.filter(|line| is_row(line)).map(|line| line.cells.len()).max();

        let candidates = || lines().take_while(|line| !is_row(line)).filter(|line| may_be_header(line));
        let fitting = || candidates().filter(|line| row_width.is_none_or(|width| width == line.cells.len()));
        // Take the first line of the right width, so that a malformed row is never taken for the header. If only
        // comments have that width, take the last one.
        let fitting = fitting().find(|line| !line.is_comment).or_else(|| fitting().last());
        // A header of another width lets the error name a row. A line with spaces or one cell is more likely a title.
        let misfitting = || candidates().filter(|line| !line.is_comment && line.cells.len() > 1 && delimiter != b' ');

        let layout = match fitting.or_else(|| misfitting().last()) {
            Some(header) => Layout { first_line: header, has_header: true, width: header.cells.len() },
            None => {
                // A row with a gap or a typo, above the first good row, is still a row.
                let first_line =
                    lines().find(|line| is_row(line) || (!line.is_comment && is_number(&line.cells[0])))?;
                Layout { first_line, has_header: false, width: row_width.unwrap_or(first_line.cells.len()) }
            }
        };
        let has_rows = row_width.is_some();
        Some(((has_rows, has_rows && fitting.is_some(), layout.width), layout))
    }
}

fn count_exact(line: &SplitLine<'_>, columns: &[&str]) -> usize {
    columns.iter().filter(|&column| line.names.iter().any(|name| name == column)).count()
}

fn count_aliases(line: &SplitLine<'_>, columns: &[&str]) -> usize {
    columns.iter().filter(|column| line.names.iter().any(|name| match_name(name, column).is_some())).count()
}

fn starts_with_spaced_numbers(body: &str, count: usize) -> bool {
    let first_row = body.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
    first_row.split(' ').filter(|cell| is_number(cell)).take(count).count() == count
}

/// A row has only numbers, or at least two numbers and then cells of words.
fn is_row(line: &SplitLine<'_>) -> bool {
    let ends_in_words = || line.numbers >= 2 && line.cells[line.numbers..].iter().all(|cell| is_words(cell));
    line.is_all_numbers() || (!line.is_comment && line.delimiter != b' ' && ends_in_words())
}

fn may_be_header(line: &SplitLine<'_>) -> bool {
    // If the line were read as one column, the commas between its cells would pass for decimal marks.
    let has_other_delimiter = matches!(&line.cells[..], [only] if only.contains([',', ';', '\t']));
    !has_other_delimiter && 2 * line.numbers < line.cells.len()
}
