//! Reads the columns that a caller asks for by name from the rows of a CSV table, and converts their values to the
//! requested units.

use super::{
    check_row_count,
    columns::{Column, ColumnNames, OptionalColumn},
    comment_text,
    header::Header,
    number::{self, NumberReader},
    record::Records,
    stamp_in_seconds,
};
use crate::error::{ReadError, excerpt};

/// One revolution in radians, with room for rounding.
pub(crate) const FULL_TURN: f64 = 6.3;

/// The finite numbers of one row, in the order and the units in which their columns were asked for.
pub(crate) struct Row<const R: usize, const O: usize> {
    pub line: usize,
    pub required: [f64; R],
    pub optional: [Option<f64>; O],
}

impl Header<'_> {
    /// Makes an item of each row. A table with no rows is an error, and an error from `make_item` gets the row's line.
    ///
    /// Angles with no unit are taken as degrees if one is too large for radians, and are an error otherwise.
    pub fn read_rows<T, const R: usize, const O: usize>(
        self,
        required: [&'static str; R],
        optional: [OptionalColumn; O],
        make_item: impl FnMut(Row<R, O>) -> Result<T, ReadError>,
    ) -> Result<Vec<T>, ReadError> {
        let mut reader = RowReader::new(self, required, optional)?;
        let items = reader.read_all(make_item)?;
        if let Some((name, magnitude)) = reader.largest_unitless_angle
            && magnitude <= FULL_TURN
        {
            let problem = format!("its angles may be degrees or radians; name the column {name}, or end it in _rad");
            return Err(ReadError::new(problem).on_line(reader.columns.last_line));
        }
        Ok(items)
    }

    /// Like [`read_rows`](Self::read_rows), but leaves angles with no unit as they are written, for a caller that
    /// infers their unit.
    pub fn read_rows_with_any_angles<T, const R: usize, const O: usize>(
        self,
        required: [&'static str; R],
        optional: [OptionalColumn; O],
        make_item: impl FnMut(Row<R, O>) -> Result<T, ReadError>,
    ) -> Result<Vec<T>, ReadError> {
        RowReader::new(self, required, optional)?.read_all(make_item)
    }

    /// Returns whether this angle's column has no unit, either in its name or in a row of units.
    pub fn lacks_unit(self, angle: &'static str) -> bool {
        let column = ColumnNames::new(self).and_then(|columns| columns.find(angle));
        matches!(column, Ok(Some(column)) if column.conversion.is_unitless_angle)
    }

    /// Returns whether any column with one of `words` in its name has a magnitude above `limit`. This is for columns
    /// that are not used, so nothing in them is an error.
    pub fn has_value_beyond(self, words: &[&str], limit: f64) -> bool {
        let Ok(ColumnNames { names, body, .. }) = ColumnNames::new(self) else { return false };
        let has_word =
            |name: &str| name.split(|letter: char| !letter.is_alphabetic()).any(|word| words.contains(&word));
        let columns: Vec<usize> = (0..names.len()).filter(|&index| has_word(&names[index])).collect();

        let mut records = Records::new(body, self.0.delimiter);
        while !columns.is_empty() && records.advance().is_some() {
            let mut numbers = columns.iter().filter_map(|&index| number::parse(records.cell(index)));
            if numbers.any(|number| number.abs() > limit) {
                return true;
            }
        }
        false
    }
}

struct RowReader<'a, const R: usize, const O: usize> {
    columns: ColumnNames<'a>,
    required: Vec<Column>,
    optional: Vec<Option<Column>>,
    delimiter: u8,
    numbers: NumberReader,
    /// The column and the magnitude of the largest angle so far that has no unit and is not 0.
    largest_unitless_angle: Option<(&'static str, f64)>,
}

impl<'a, const R: usize, const O: usize> RowReader<'a, R, O> {
    fn new(header: Header<'a>, required: [&'static str; R], optional: [OptionalColumn; O]) -> Result<Self, ReadError> {
        let columns = ColumnNames::new(header)?;
        let on_header = |error: ReadError| error.on_line(columns.last_line);
        let required = columns.find_required(&required).map_err(on_header)?;
        let optional = optional.iter().map(|column| columns.find_optional(column).map_err(on_header));
        let optional = optional.collect::<Result<_, _>>()?;

        let delimiter = header.0.delimiter;
        let numbers = NumberReader::new(delimiter);
        Ok(Self { columns, required, optional, delimiter, numbers, largest_unitless_angle: None })
    }

    fn read_all<T>(
        &mut self,
        mut make_item: impl FnMut(Row<R, O>) -> Result<T, ReadError>,
    ) -> Result<Vec<T>, ReadError> {
        let mut records = Records::new(self.columns.body, self.delimiter);
        let mut items = Vec::new();
        while let Some(line_in_body) = records.advance() {
            let line = self.columns.last_line + line_in_body;
            let on_line = |error: ReadError| error.on_line(line);

            records.check_quotes(R).map_err(on_line)?;
            if self.is_comment(&records).map_err(on_line)? {
                continue;
            }
            let row = self.read_row(&records, line).map_err(on_line)?;
            items.push(make_item(row).map_err(on_line)?);
            check_row_count(items.len()).map_err(on_line)?;
        }

        if items.is_empty() {
            return Err(ReadError::new("has a header but no rows"));
        }
        Ok(items)
    }

    /// Whether a row is a comment. A `#` also starts row labels (`#1`) and spreadsheet errors (`#N/A`), and those rows
    /// must not be skipped silently.
    fn is_comment(&self, record: &Records) -> Result<bool, ReadError> {
        let first_cell = record.cell(0);
        if !first_cell.starts_with('#') {
            return Ok(false);
        }

        let mut later_columns = self.required.iter().filter(|column| column.index > 0);
        let has_data = later_columns.all(|column| number::is_number(record.cell(column.index)));
        let is_first_read = self.required.iter().chain(self.optional.iter().flatten()).any(|column| column.index == 0);
        if has_data && !is_first_read {
            let cell = excerpt(first_cell);
            return Err(ReadError::new(format!("{cell} may start a comment or label a row; remove the line or its #")));
        }
        Ok(comment_text(first_cell).is_some_and(|text| !has_data || number::is_number(text.trim())))
    }

    fn read_row(&mut self, record: &Records, line: usize) -> Result<Row<R, O>, ReadError> {
        let cells = record.width();
        let columns = self.columns.names.len();
        if cells > columns {
            let hint =
                if self.delimiter == b',' { "; with decimal commas, separate cells with semicolons" } else { "" };
            let problem = format!("the row has {cells} cells but the header names {columns} columns{hint}");
            return Err(ReadError::new(problem));
        }

        let mut row = Row { line, required: [0.0; R], optional: [None; O] };
        for slot in 0..R {
            row.required[slot] = self.read_cell(record, self.required[slot])?;
        }
        for slot in 0..O {
            if let Some(column) = self.optional[slot].filter(|column| !record.cell(column.index).is_empty()) {
                row.optional[slot] = Some(self.read_cell(record, column)?);
            }
        }
        Ok(row)
    }

    /// Reads one cell, and converts it to the requested unit.
    fn read_cell(&mut self, record: &Records, Column { name, index, conversion }: Column) -> Result<f64, ReadError> {
        let value = self.numbers.read(name, record.cell(index))?;
        let largest = self.largest_unitless_angle.map_or(0.0, |(_, magnitude)| magnitude);
        if conversion.is_unitless_angle && value.abs() > largest {
            self.largest_unitless_angle = Some((name, value.abs()));
        }
        Ok(if conversion.is_unitless_time { stamp_in_seconds(value) } else { value * conversion.scale })
    }
}
