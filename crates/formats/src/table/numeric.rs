//! Tables of nothing but numbers, whose columns may have any names.

use std::{ops::Range, path::Path};

use super::{
    SIZE_LIMIT, check_row_count, is_remark,
    number::{NumberReader, is_number},
    record::Records,
    sheet::{DELIMITERS, LONGEST_HEADER, SEARCHED_LINES},
};
use crate::{
    error::{Fault, FormatError, excerpt},
    text::{self, Undecodable},
};

/// What marks a cell with no data, in lower case.
const GAPS: [&str; 6] = ["", "nan", "na", "n/a", "#n/a", "null"];

/// Rows whose widest gives the number of columns, since an empty cell at the end does not show.
const MEASURED_ROWS: usize = 32;

/// Numbers in named columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// As the header spells them.
    pub names: Vec<String>,
    /// One row after another.
    pub values: Vec<f64>,
    /// The line of each row, from 1.
    pub lines: Vec<usize>,
    /// The names of columns of words, which are left out.
    pub remarks: Vec<String>,
}

/// Reads a CSV that has a header, and finite numbers in every cell but those of a column of words. It may have no rows.
///
/// A first column with no name holds row labels, as pandas and R write them, and is left out.
pub fn read_table(file: &Path) -> Result<Table, FormatError> {
    let table = text::read(file, SIZE_LIMIT, Undecodable::Replace).and_then(|text| parse(&text, Rules::Strict));
    table.map_err(|fault| fault.in_file(file))
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rules {
    Strict,
    /// The header may be missing, and a cell with no data is NaN.
    Lenient,
}

pub(crate) fn parse(text: &str, rules: Rules) -> Result<Table, Fault> {
    let Layout { delimiter, names, skipped_lines, body } = Layout::find(text)?;
    let names = match names {
        Ok(names) => names,
        Err(width) if rules == Rules::Lenient => (1..=width).map(|column| format!("column {column}")).collect(),
        Err(width) => {
            let problem =
                format!("has no header for these {width} columns; name each in words, not numbers, such as x,y");
            return Err(Fault::new(problem).on_line(skipped_lines + 1));
        }
    };
    let labels = usize::from(names.len() > 1 && names[0].is_empty());
    let mut table = Table { names: names[labels..].into(), values: Vec::new(), lines: Vec::new(), remarks: Vec::new() };
    let is_left_out = columns_of_remarks(body, delimiter, names.len(), rules).split_off(labels);
    let quoted: Vec<String> = table.names.iter().map(|name| excerpt(name)).collect();
    let mut records = Records::new(body, delimiter);
    let mut numbers = NumberReader::new(delimiter);
    while let Some(line) = records.advance().map(|line| line + skipped_lines) {
        let on_line = |fault: Fault| fault.on_line(line);
        records.check_quotes(table.names.len()).map_err(on_line)?;
        if labels == 0 && records.cell(0).strip_prefix('#').is_some_and(is_remark) {
            continue;
        } else if records.width() > names.len() {
            let problem = format!("the row has {} cells, but the table has {} columns", records.width(), names.len());
            return Err(on_line(Fault::new(problem)));
        }
        check_row_count(table.lines.len() + 1).map_err(on_line)?;
        if rules == Rules::Strict && line == skipped_lines + 1 && is_row_of_units(&records, labels..names.len()) {
            continue;
        }
        for (column, name) in quoted.iter().enumerate().filter(|&(column, _)| !is_left_out[column]) {
            let cell = records.cell(labels + column);
            let is_gap = rules == Rules::Lenient && GAPS.contains(&cell.to_lowercase().as_str());
            let value = if is_gap { Ok(f64::NAN) } else { numbers.read(name, cell) };
            table.values.push(value.map_err(on_line)?);
        }
        table.lines.push(line);
    }
    let mut is_remark = is_left_out.into_iter();
    table.remarks = table.names.extract_if(.., |_| is_remark.next() == Some(true)).collect();
    if table.names.is_empty() { Err(Fault::new("has no column of numbers")) } else { Ok(table) }
}

/// For each column, whether it holds words and no number. A spectrum's column of remarks may be empty too.
fn columns_of_remarks(body: &str, delimiter: u8, width: usize, rules: Rules) -> Vec<bool> {
    let mut has_words = vec![false; width];
    let mut has_number = vec![false; width];
    let mut records = Records::new(body, delimiter);
    while let Some(line) = records.advance().filter(|_| has_number.contains(&false)) {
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

/// Not a number, not a slip in one, and not what stands for a missing one.
fn is_words(cell: &str) -> bool {
    let start = cell.trim_start_matches(['-', '+', '.', '\u{2212}']);
    !is_number(cell)
        && !start.starts_with(|it: char| it.is_numeric() || it == '#')
        && !GAPS.contains(&&*cell.to_lowercase())
}

struct Layout<'a> {
    delimiter: u8,
    /// Without a header, the number of columns.
    names: Result<Vec<String>, usize>,
    skipped_lines: usize,
    body: &'a str,
}

/// One of the first lines, split by a delimiter.
struct Line {
    number: usize,
    span: [usize; 2],
    is_comment: bool,
    cells: Vec<String>,
    numbers: usize,
}

impl<'a> Layout<'a> {
    /// A header over a row of numbers is the best sign of the delimiter, and then the most columns.
    fn find(text: &'a str) -> Result<Self, Fault> {
        // Splitting lines is slow, so only the delimiters that occur are tried. One column needs none that does.
        let head: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).take(SEARCHED_LINES).collect();
        let is_possible = |&delimiter: &u8| {
            b",;".contains(&delimiter) || head.iter().any(|line| line.as_bytes().contains(&delimiter))
        };
        let found =
            DELIMITERS.into_iter().rev().filter(is_possible).filter_map(|delimiter| Self::assuming(text, delimiter));
        let best = found.max_by_key(|(rank, _)| *rank).map(|(_, layout)| layout);
        best.ok_or_else(|| Fault::new("is empty; it needs a header, and rows of numbers below it"))
    }

    fn assuming(text: &'a str, delimiter: u8) -> Option<((bool, bool, usize), Self)> {
        let ends_in_remarks = |line: &Line| {
            delimiter != b' ' && line.numbers >= 2 && line.cells[line.numbers..].iter().all(|cell| is_words(cell))
        };
        let is_row = |line: &Line| !line.is_comment && (line.numbers == line.cells.len() || ends_in_remarks(line));
        let mut lines = Vec::new();
        let mut first_row = None;
        for line in first_lines(text, delimiter) {
            first_row = first_row.or(is_row(&line).then_some(lines.len()));
            lines.push(line);
            if first_row.is_some_and(|row| lines.len() >= row + MEASURED_ROWS) {
                break;
            }
        }
        let row_width = lines.iter().filter(|line| is_row(line)).map(|line| line.cells.len()).max();
        let is_header = |line: &&Line| {
            // Read as one column, the commas between cells would pass for decimal marks.
            let is_unsplit = matches!(&line.cells[..], [only] if only.contains([',', ';', '\t']));
            !is_unsplit && 2 * line.numbers < line.cells.len()
        };
        let above = || lines[..first_row.unwrap_or(lines.len())].iter().filter(is_header);
        // The first such line, so that a faulty row is never taken for the header. NumPy writes its own as a comment.
        let fitting = || above().filter(|line| row_width.is_none_or(|width| width == line.cells.len()));
        let fitting = fitting().find(|line| !line.is_comment).or_else(|| fitting().next_back());
        // One of another width lets the rows be blamed. Spaces and single cells are more likely a title's.
        let header =
            fitting.or_else(|| above().rfind(|line| !line.is_comment && line.cells.len() > 1 && delimiter != b' '));
        // A row with a gap or a slip, above the first whole one, is still a row.
        let has_numbers = |line: &&Line| !line.is_comment && (is_row(line) || is_number(&line.cells[0]));
        let (names, skipped_lines, start) = match header {
            Some(header) => (Ok(header.cells.clone()), header.number, header.span[1]),
            None => {
                let first = lines.iter().find(has_numbers)?;
                (Err(row_width.unwrap_or(first.cells.len())), first.number - 1, first.span[0])
            }
        };
        let width = names.as_ref().map_or_else(|&width| width, Vec::len);
        let rank = (row_width.is_some(), fitting.is_some() && row_width.is_some(), width);
        Some((rank, Self { delimiter, names, skipped_lines, body: &text[start..] }))
    }
}

fn first_lines(text: &str, delimiter: u8) -> impl Iterator<Item = Line> {
    let lines = text.split_inclusive('\n').zip(1..).scan(0, |end, (content, number)| {
        *end += content.len();
        Some((number, [*end - content.len(), *end], content))
    });
    let split = move |(number, span, content): (usize, _, &str)| {
        let uncommented = content.trim_start().strip_prefix('#').filter(|rest| is_remark(rest));
        let mut record = Records::new(uncommented.unwrap_or(content), delimiter);
        record.advance().filter(|_| content.len() <= LONGEST_HEADER)?;
        let cells: Vec<String> = (0..record.width()).map(|index| record.cell(index).into()).collect();
        let numbers = cells.iter().filter(|cell| is_number(cell)).count();
        Some(Line { number, span, is_comment: uncommented.is_some(), cells, numbers })
    };
    // A header and a row fit, so a file of huge lines is not split again and again.
    lines.take_while(|(_, [start, _], _)| *start <= LONGEST_HEADER).filter_map(split).take(SEARCHED_LINES)
}
