//! Reads all the numeric columns of a CSV table, for callers that do not know the column names in advance, such as the
//! spectrum reader. Columns of text are skipped.

use std::{ops::Range, path::Path};

use super::{
    check_row_count, comment_text,
    header::Layout,
    number::{NumberReader, is_missing_value, is_number, is_words},
    read_text,
    record::Records,
    sheet::Sheet,
};
use crate::{
    error::{FormatError, ReadError, excerpt},
    input::Input,
};

/// Numbers in named columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The columns' names, as the header spells them.
    pub names: Vec<String>,
    /// The numbers, one row after another.
    pub values: Vec<f64>,
    /// The line of each row, from 1.
    pub lines: Vec<usize>,
    /// The names of the columns that hold text, which are left out.
    pub remarks: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rules {
    /// The header is required and may have a row of units below it. A missing value is an error.
    Strict,
    /// The header is optional, and a missing value is NaN.
    Lenient,
}

/// Reads a CSV that has a header, and a finite number in every cell outside its text columns. It may have no rows.
///
/// A first column with no name holds row labels, as pandas and R write them, and is left out.
pub fn read_table(file: &Path) -> Result<Table, FormatError> {
    let read = || parse(&read_text(Input::open(file)?)?, Rules::Strict);
    read().map_err(|error| error.in_file(file))
}

pub(crate) fn parse(text: &str, rules: Rules) -> Result<Table, ReadError> {
    let sheet = Sheet::new(text);
    let Layout { first_line, has_header, width } = sheet.find_layout()?;
    if !has_header && rules == Rules::Strict {
        let problem = format!("has no header for these {width} columns; name each in words, not numbers, such as x,y");
        return Err(ReadError::new(problem).on_line(first_line.number));
    }

    let delimiter = first_line.delimiter;
    let body = if has_header { first_line.body() } else { first_line.remainder };
    let lines_above_body = first_line.number - usize::from(!has_header);
    let names: Vec<String> = if has_header {
        first_line.cells.clone()
    } else {
        (1..=width).map(|column| format!("column {column}")).collect()
    };

    let has_row_labels = width > 1 && names[0].is_empty();
    let data_columns = usize::from(has_row_labels)..width;
    let is_text = find_text_columns(body, delimiter, width, rules);
    let (text_columns, number_columns): (Vec<_>, Vec<_>) = data_columns.clone().partition(|&column| is_text[column]);
    let quoted_names: Vec<String> = names.iter().map(|name| excerpt(name)).collect();

    let mut records = Records::new(body, delimiter);
    let mut numbers = NumberReader::new(delimiter);
    let mut values = Vec::new();
    let mut lines = Vec::new();
    while let Some(line_in_body) = records.advance() {
        let line = lines_above_body + line_in_body;
        let on_line = |error: ReadError| error.on_line(line);

        records.check_quotes(data_columns.len()).map_err(on_line)?;
        if !has_row_labels && comment_text(records.cell(0)).is_some() {
            continue;
        }
        if records.width() > width {
            let problem = format!("the row has {} cells, but the table has {width} columns", records.width());
            return Err(on_line(ReadError::new(problem)));
        }
        check_row_count(lines.len() + 1).map_err(on_line)?;
        if rules == Rules::Strict && line_in_body == 1 && is_row_of_units(&records, data_columns.clone()) {
            continue;
        }

        for &column in &number_columns {
            let cell = records.cell(column);
            if rules == Rules::Lenient && is_missing_value(cell) {
                values.push(f64::NAN);
            } else {
                values.push(numbers.read(&quoted_names[column], cell).map_err(on_line)?);
            }
        }
        lines.push(line);
    }

    if number_columns.is_empty() {
        return Err(ReadError::new("has no column of numbers"));
    }
    let names_of = |columns: &[usize]| columns.iter().map(|&column| names[column].clone()).collect();
    Ok(Table { names: names_of(&number_columns), values, lines, remarks: names_of(&text_columns) })
}

/// Returns for each column whether it holds text and no number. A spectrum's column of remarks may also be empty.
fn find_text_columns(body: &str, delimiter: u8, width: usize, rules: Rules) -> Vec<bool> {
    let mut has_words = vec![false; width];
    let mut has_number = vec![false; width];
    let mut records = Records::new(body, delimiter);
    while has_number.contains(&false)
        && let Some(line) = records.advance()
    {
        if records.cell(0).starts_with('#') || (line == 1 && is_row_of_units(&records, 0..width)) {
            continue;
        }
        for column in 0..records.width().min(width) {
            has_words[column] |= is_words(records.cell(column));
            has_number[column] |= is_number(records.cell(column));
        }
    }

    let may_be_blank = |column: usize| rules == Rules::Lenient && column >= 2 && has_number[..2] == [true; 2];
    (0..width).map(|column| !has_number[column] && (has_words[column] || may_be_blank(column))).collect()
}

fn is_row_of_units(row: &Records, columns: Range<usize>) -> bool {
    columns.map(|column| row.cell(column)).all(|cell| is_words(cell) || cell.is_empty())
}
