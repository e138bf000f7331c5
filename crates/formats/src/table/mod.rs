//! Tables of numbers. This reader finds columns by their names, and `numeric` takes all that there are.

mod header;
mod names;
mod number;
pub(crate) mod numeric;
mod record;
mod sheet;

use std::path::Path;

use viewcast_core::limits::LIST_LENGTH;

use self::header::Header;
pub(crate) use self::names::stamp_in_seconds;
use self::number::NumberReader;
pub(crate) use self::number::parse as parse_number;
use self::record::Records;
pub(crate) use self::sheet::Sheet;
use crate::error::{Fault, excerpt};
use crate::input::Input;
use crate::text::{self, Undecodable};

/// Bytes in a table: about 200 for each row of the longest list.
const SIZE_LIMIT: u64 = 2 << 30;

/// In radians, with room for rounding.
pub(crate) const FULL_TURN: f64 = 6.3;

/// A column that a table may leave out.
pub(crate) struct OptionalColumn {
    pub name: &'static str,
    /// The unit and convention, for the user who has to convert to them.
    pub meaning: &'static str,
    /// Words that suggest this column under another name, which must not be taken for its absence.
    pub lookalikes: &'static [&'static str],
}

/// The finite numbers of one row, in the order in which their columns were asked for.
pub(crate) struct Row<const R: usize, const O: usize> {
    pub line: usize,
    pub required: [f64; R],
    pub optional: [Option<f64>; O],
}

/// Makes one item of each row, and at least one. Faults from `make_item` get the row's line.
pub(crate) fn read<T, const R: usize, const O: usize>(
    file: &Path,
    required: [&'static str; R],
    optional: [OptionalColumn; O],
    make_item: impl FnMut(Row<R, O>) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    parse(&Sheet::new(&read_text(Input::open(file)?)?), required, optional, make_item)
}

pub(crate) fn read_text(input: Input) -> Result<String, Fault> {
    text::decode(input, SIZE_LIMIT, Undecodable::Replace)
}

pub(crate) fn parse<T, const R: usize, const O: usize>(
    sheet: &Sheet<'_>,
    required: [&'static str; R],
    optional: [OptionalColumn; O],
    make_item: impl FnMut(Row<R, O>) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    let (items, doubt) = parse_any_angles(sheet, required, optional, make_item)?;
    doubt.map_or(Ok(items), Err)
}

/// For a caller that tells degrees from radians itself. Angles with no unit stay as they are written, and if their size
/// does not show them to be degrees, the fault for that comes with the items.
pub(crate) fn parse_any_angles<T, const R: usize, const O: usize>(
    sheet: &Sheet<'_>,
    required: [&'static str; R],
    optional: [OptionalColumn; O],
    mut make_item: impl FnMut(Row<R, O>) -> Result<T, Fault>,
) -> Result<(Vec<T>, Option<Fault>), Fault> {
    let (header, body) = Header::find(sheet, required, &optional)?;
    let mut records = Records::new(body, header.delimiter);
    let mut numbers = NumberReader::new(header.delimiter);
    let mut items = Vec::new();
    while let Some(line_in_body) = records.advance() {
        let line = header.line + line_in_body;
        let row = read_row(&records, &header, &mut numbers, line);
        let item = row.and_then(|row| row.map(&mut make_item).transpose());
        items.extend(item.map_err(|fault| fault.on_line(line))?);
        check_row_count(items.len()).map_err(|fault| fault.on_line(line))?;
    }
    if items.is_empty() {
        return Err(Fault::new("has a header but no rows"));
    }

    let doubt = numbers.widest_bare_angle.filter(|&(_, widest)| widest <= FULL_TURN).map(|(name, _)| {
        let problem = format!("its angles may be degrees or radians; name the column {name}, or end it in _rad");
        Fault::new(problem).on_line(header.line)
    });
    Ok((items, doubt))
}

/// Whether a column whose name has one of `words` as a word of its own holds a number beyond `limit` either way. It is
/// for columns that are not used, so nothing in them is a fault.
pub(crate) fn has_value_beyond(sheet: &Sheet<'_>, required: &[&str], words: &[&str], limit: f64) -> bool {
    let Some((header, body)) = sheet.best_candidate(required, true) else { return false };
    let is_named = |name: &str| name.split(|letter: char| !letter.is_alphabetic()).any(|word| words.contains(&word));
    let columns: Vec<usize> = (0..header.names.len()).filter(|&index| is_named(&header.names[index])).collect();

    let mut records = Records::new(body, header.delimiter);
    while !columns.is_empty() && records.advance().is_some() {
        let mut numbers = columns.iter().filter_map(|&index| number::parse(&records.cell(index).replace(',', ".")));
        if numbers.any(|number| number.abs() > limit) {
            return true;
        }
    }
    false
}

pub(crate) fn check_row_count(rows: usize) -> Result<(), Fault> {
    if rows > LIST_LENGTH {
        Err(Fault::new(format!("the limit is {LIST_LENGTH} rows, so split the file")))
    } else {
        Ok(())
    }
}

/// `None` for a comment.
fn read_row<const R: usize, const O: usize>(
    record: &Records,
    header: &Header<R, O>,
    numbers: &mut NumberReader,
    line: usize,
) -> Result<Option<Row<R, O>>, Fault> {
    record.check_quotes(R)?;
    if is_comment(record, header)? {
        return Ok(None);
    }
    if record.width() > header.width {
        let cells = record.width();
        let columns = header.width;
        let hint = if header.delimiter == b',' { "; with decimal commas, separate cells with semicolons" } else { "" };
        return Err(Fault::new(format!("the row has {cells} cells but the header names {columns} columns{hint}")));
    }
    let mut row = Row { line, required: [0.0; R], optional: [None; O] };
    for (value, column) in row.required.iter_mut().zip(&header.required) {
        *value = numbers.read_column(column, record.cell(column.index))?;
    }
    for (value, column) in row.optional.iter_mut().zip(&header.optional) {
        if let Some(column) = column.as_ref().filter(|column| !record.cell(column.index).is_empty()) {
            *value = Some(numbers.read_column(column, record.cell(column.index))?);
        }
    }
    Ok(Some(row))
}

/// `#` also starts labels (`#1`) and spreadsheet errors (`#N/A`), whose rows must not vanish.
fn is_comment<const R: usize, const O: usize>(record: &Records, header: &Header<R, O>) -> Result<bool, Fault> {
    let Some(after_mark) = record.cell(0).strip_prefix('#') else { return Ok(false) };
    let mut later_columns = header.required.iter().filter(|column| column.index > 0);
    let has_data = later_columns.all(|column| number::is_number(record.cell(column.index)));
    let first_is_read = header.required.iter().chain(header.optional.iter().flatten()).any(|column| column.index == 0);
    if has_data && !first_is_read {
        let cell = excerpt(record.cell(0));
        return Err(Fault::new(format!("{cell} may start a comment or label a row; remove the line or its #")));
    }
    Ok(is_remark(after_mark) && (!has_data || number::is_number(after_mark.trim())))
}

/// Whether what follows a `#` is anything but a spreadsheet's error.
fn is_remark(after_mark: &str) -> bool {
    let is_error = after_mark.ends_with(['!', '?']) && !after_mark.contains(|c: char| c.is_lowercase() || c == ' ');
    !is_error && after_mark != "N/A"
}
