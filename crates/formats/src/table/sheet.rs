//! Defines `Sheet`, which holds the first lines of a text that may be a CSV table. It splits them by each candidate
//! delimiter on demand, for the header search in `header.rs`.

use std::cell::OnceCell;

use super::{number::is_number, record::Records};

/// The candidate delimiters. The most common one comes first, and wins a tie.
pub(super) const DELIMITERS: [u8; 5] = *b",;\t| ";
/// The header must be among this many lines that are not blank.
const MAX_SEARCHED_LINES: usize = 200;
/// The header must start within this many bytes and be no longer, so that a file of huge lines is not split repeatedly.
const MAX_HEADER_BYTES: usize = 1 << 20;

/// Text that may be a table. Splitting a line is slow, so each is split at most once by each delimiter.
pub(crate) struct Sheet<'a> {
    pub text: &'a str,
    pub(super) lines: Vec<Line<'a>>,
}

/// One of the first lines that are not blank.
pub(super) struct Line<'a> {
    number: usize,
    content: &'a str,
    /// The text from the start of the line to the end of the file.
    remainder: &'a str,
    /// The cached split of the line by each of [`DELIMITERS`].
    splits: [OnceCell<SplitLine<'a>>; DELIMITERS.len()],
}

/// A line's cells, if the table has this delimiter.
pub(super) struct SplitLine<'a> {
    /// The line number, counted from 1.
    pub number: usize,
    pub content: &'a str,
    /// The text from the start of the line to the end of the file.
    pub remainder: &'a str,
    pub delimiter: u8,
    /// A comment is split without its `#`, since NumPy writes its header as one.
    pub is_comment: bool,
    pub cells: Vec<String>,
    /// The cells as column names: `X (m)` and `x-m` both become `x_m`.
    pub names: Vec<String>,
    /// How many of the cells are numbers.
    pub numbers: usize,
}

impl<'a> Sheet<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut lines = Vec::new();
        let mut start = 0;
        for (content, number) in text.split_inclusive('\n').zip(1..) {
            if start > MAX_HEADER_BYTES || lines.len() == MAX_SEARCHED_LINES {
                break;
            }
            if !content.trim().is_empty() {
                lines.push(Line { number, content, remainder: &text[start..], splits: Default::default() });
            }
            start += content.len();
        }
        Self { text, lines }
    }
}

impl<'a> Line<'a> {
    pub fn count(&self, delimiter: u8) -> usize {
        self.content.bytes().filter(|&byte| byte == delimiter).count()
    }

    pub fn split(&self, delimiter: u8) -> &SplitLine<'a> {
        let index = DELIMITERS.iter().position(|&known| known == delimiter).expect("one of DELIMITERS");
        self.splits[index].get_or_init(|| SplitLine::new(self.number, self.remainder, delimiter))
    }
}

impl<'a> SplitLine<'a> {
    /// Splits the first line of `remainder`. A line that is too long for a header gets no cells.
    pub fn new(number: usize, remainder: &'a str, delimiter: u8) -> Self {
        let content = remainder.split_inclusive('\n').next().unwrap_or_default();
        let comment = content.trim_start().strip_prefix('#');

        let mut record = Records::new(comment.unwrap_or(content).trim_start_matches(' '), delimiter);
        let mut cells = Vec::new();
        if content.len() <= MAX_HEADER_BYTES && record.advance().is_some() {
            cells.extend((0..record.width()).map(|index| record.cell(index).to_owned()));
        }

        let names = cells.iter().map(|cell| normalise(cell)).collect();
        let numbers = cells.iter().filter(|cell| is_number(cell)).count();
        Self { number, content, remainder, delimiter, is_comment: comment.is_some(), cells, names, numbers }
    }

    /// Returns the text below the line.
    pub fn body(&self) -> &'a str {
        &self.remainder[self.content.len()..]
    }

    pub fn is_all_numbers(&self) -> bool {
        !self.is_comment && self.numbers == self.cells.len()
    }
}

fn normalise(name: &str) -> String {
    let name = name.to_lowercase().replace('°', " deg");
    let words = name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}
