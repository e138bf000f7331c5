//! Finds a table's header among its first lines, and from it the delimiter.

use std::cell::OnceCell;

use super::{names::spelling, number::is_number, record::Records};

pub(super) const DELIMITERS: [u8; 5] = *b",;\t| ";
/// Lines with text, such as titles and comments, among which the header is looked for.
pub(super) const SEARCHED_LINES: usize = 200;
/// Bytes in a line that could be a header.
pub(super) const LONGEST_HEADER: usize = 1 << 20;

const MAX_COLUMNS: usize = 1 << 16;

/// Text that may be a table. Splitting a line is slow, so each is split once at most, whatever columns are asked for.
pub(crate) struct Sheet<'a> {
    pub text: &'a str,
    lines: Vec<Line<'a>>,
}

struct Line<'a> {
    number: usize,
    content: &'a str,
    /// The text below it.
    body: &'a str,
    candidates: OnceCell<Vec<Candidate<'a>>>,
}

/// A line, split as if it were the header.
#[derive(Clone)]
pub(super) struct Candidate<'a> {
    pub line: usize,
    pub text: &'a str,
    pub delimiter: u8,
    pub names: Vec<String>,
    is_numeric: bool,
}

impl<'a> Sheet<'a> {
    pub fn new(text: &'a str) -> Self {
        let lines = text.split_inclusive('\n').zip(1..).scan(0, |end, (content, number)| {
            let start = std::mem::replace(end, *end + content.len());
            (start <= LONGEST_HEADER).then(|| Line {
                number,
                content,
                body: &text[*end..],
                candidates: OnceCell::new(),
            })
        });
        Self { text, lines: lines.filter(|line| !line.content.trim().is_empty()).take(SEARCHED_LINES).collect() }
    }

    /// Whether there is a header with these columns, under any of their names.
    pub fn has_columns(&self, names: &[&str]) -> bool {
        self.has(names, true)
    }

    /// The same under just these names.
    pub fn has_exactly(&self, names: &[&str]) -> bool {
        self.has(names, false)
    }

    /// The names in the header that has `required`, except those and any of `optional`.
    pub fn other_columns(&self, required: &[&str], optional: &[&str]) -> Vec<&str> {
        let Some((header, _)) = self.best_candidate(required, true) else { return Vec::new() };
        let is_wanted = |name: &str| required.iter().chain(optional).any(|wanted| spelling(name, wanted).is_some());
        header.names.iter().map(String::as_str).filter(|name| !is_wanted(name)).collect()
    }

    /// Whether the header that has `required` gives this angle with no unit, in its name or in a row below it.
    pub fn lacks_unit(&self, required: &[&str], angle: &'static str) -> bool {
        let Some((header, body)) = self.best_candidate(required, !self.has_exactly(required)) else { return false };
        let mut header = header.clone();
        let column = header.take_units(body).and_then(|_| header.column(angle));
        column.is_ok_and(|column| column.is_some_and(|column| column.spelling.is_bare_angle))
    }

    fn has(&self, names: &[&str], is_lenient: bool) -> bool {
        self.best_candidate(names, is_lenient).is_some_and(|(best, _)| best.count(names, is_lenient) == names.len())
    }

    /// The header if there is one, and otherwise the line that most resembles it, with the text below it.
    pub(super) fn best_candidate(&self, required: &[&str], is_lenient: bool) -> Option<(&Candidate<'a>, &'a str)> {
        let mut best = None;
        for line in &self.lines {
            let is_comment = line.content.trim_start().starts_with('#');
            let body = line.body;
            for candidate in line.candidates() {
                let found = candidate.count(required, is_lenient);
                // A title or comment that mentions the columns has spaces, and no spaced numbers below it.
                if candidate.delimiter == b' ' && found > 0 && !starts_with_spaced_numbers(body, required.len()) {
                    continue;
                }
                if found == required.len() && !is_comment {
                    return Some((candidate, body));
                }
                // Of the comments that could be the header, the one nearest to the rows is.
                let rank = (found, !is_comment, if found == required.len() { line.number } else { 0 });
                if best.is_none_or(|(best_rank, _)| rank > best_rank) {
                    best = Some((rank, (candidate, body)));
                }
            }
            if line.candidates().iter().any(|candidate| candidate.is_numeric) {
                break;
            }
        }
        best.map(|(_, found)| found)
    }
}

impl<'a> Line<'a> {
    /// For each delimiter that occurs, but none that makes more cells than a spreadsheet has.
    fn candidates(&self) -> &[Candidate<'a>] {
        let occurs = |&mark: &u8| {
            (usize::from(mark != b',')..=MAX_COLUMNS).contains(&self.content.bytes().filter(|&it| it == mark).count())
        };
        let split = |delimiter| Candidate::new(self.number, self.content, delimiter);
        self.candidates.get_or_init(|| DELIMITERS.into_iter().filter(occurs).map(split).collect())
    }
}

impl<'a> Candidate<'a> {
    pub fn new(line: usize, text: &'a str, delimiter: u8) -> Self {
        // NumPy writes its header as a comment.
        let uncommented = text.trim_start_matches(' ').trim_start_matches("# ");
        let mut record = Records::new(if text.len() <= LONGEST_HEADER { uncommented } else { "" }, delimiter);
        record.advance();
        let cells = || (0..record.width()).map(|index| record.cell(index));
        let is_numeric = !text.starts_with('#') && record.width() > 1 && cells().all(is_number);
        Self { line, text, delimiter, names: cells().map(normalise).collect(), is_numeric }
    }

    /// How many of those columns it has. If it `is_lenient`, a column counts under another of its names.
    fn count(&self, wanted: &[&str], is_lenient: bool) -> usize {
        let gives = |name: &str, wanted: &str| name == wanted || is_lenient && spelling(name, wanted).is_some();
        wanted.iter().filter(|&wanted| self.names.iter().any(|name| gives(name, wanted))).count()
    }
}

fn starts_with_spaced_numbers(body: &str, count: usize) -> bool {
    let first_row = body.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
    first_row.split(' ').filter(|cell| is_number(cell)).take(count).count() == count
}

/// `X (m)` and `x-m` both become `x_m`.
fn normalise(name: &str) -> String {
    let name = name.to_lowercase().replace('°', " deg");
    name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}
