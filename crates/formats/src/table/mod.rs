//! Reads tables of numbers from CSV and similar delimited text. The readers of paths, view lists, spectra and point
//! clouds are built on it. A "cell" here is one field of a row.
//!
//! A [`Sheet`] splits the first lines, and `header` finds the header among them. Then `named` reads the columns that a
//! caller asks for by name, or `numeric` reads every column. The `csv` crate splits all lines, in `record`.

mod aliases;
mod columns;
mod header;
mod named;
mod number;
pub(crate) mod numeric;
mod record;
mod sheet;

use std::path::Path;

use viewcast_core::limits::LIST_LENGTH;

pub(crate) use self::{
    aliases::stamp_in_seconds,
    columns::OptionalColumn,
    header::Header,
    named::{FULL_TURN, Row},
    number::parse as parse_number,
    sheet::Sheet,
};
use crate::{
    error::ReadError,
    input::Input,
    text::{self, InvalidUtf8},
};

/// The size limit of a table's file. It allows about 200 bytes per row at the maximum number of rows.
const MAX_TABLE_BYTES: u64 = 2 << 30;

/// Reads a file with named columns, and makes an item of each row, as [`Header::read_rows`] does.
pub(crate) fn read<T, const R: usize, const O: usize>(
    file: &Path,
    required: [&'static str; R],
    optional: [OptionalColumn; O],
    make_item: impl FnMut(Row<R, O>) -> Result<T, ReadError>,
) -> Result<Vec<T>, ReadError> {
    let text = read_text(Input::open(file)?)?;
    Sheet::new(&text).find_header(&required)?.read_rows(required, optional, make_item)
}

pub(crate) fn read_text(input: Input) -> Result<String, ReadError> {
    text::decode(input, MAX_TABLE_BYTES, InvalidUtf8::Replace)
}

pub(crate) fn check_row_count(rows: usize) -> Result<(), ReadError> {
    if rows > LIST_LENGTH {
        return Err(ReadError::new(format!("the limit is {LIST_LENGTH} rows, so split the file")));
    }
    Ok(())
}

/// Returns the text of a cell that starts a comment. A spreadsheet's error, such as `#N/A` or `#REF!`, does not start a
/// comment.
fn comment_text(cell: &str) -> Option<&str> {
    let text = cell.strip_prefix('#')?;
    let is_error_code =
        text.ends_with(['!', '?']) && !text.contains(|letter: char| letter.is_lowercase() || letter == ' ');
    (!is_error_code && text != "N/A").then_some(text)
}
