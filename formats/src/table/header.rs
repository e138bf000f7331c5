//! Finds a table's header, and from it the delimiter and the columns.

use super::OptionalColumn;
use super::names::{Spelling, spelling, unit};
use super::number::is_number;
use super::record::Records;
use crate::error::{Fault, excerpt};

pub(super) const DELIMITERS: [u8; 5] = *b",;\t| ";
/// Lines with text, such as titles and comments, among which the header is looked for.
pub(super) const SEARCHED_LINES: usize = 200;
/// Bytes in a line that could be a header.
pub(super) const LONGEST_HEADER: usize = 1 << 20;

const MOST_COLUMNS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct Column {
    pub name: &'static str,
    pub index: usize,
    pub spelling: Spelling,
}

pub(super) struct Header<const R: usize, const O: usize> {
    pub line: usize,
    pub delimiter: u8,
    pub width: usize,
    pub required: [Column; R],
    pub optional: [Option<Column>; O],
}

impl<const R: usize, const O: usize> Header<R, O> {
    /// The header, which is the first line that has every required name, and the text below it.
    pub(super) fn find<'a>(
        text: &'a str,
        required: [&'static str; R],
        optional: &[OptionalColumn; O],
    ) -> Result<(Self, &'a str), Fault> {
        let (mut candidate, body) = best_candidate(text, &required, !has_exactly(text, &required))?;
        let body = candidate.take_units(body)?;
        let header = Self::new(&candidate, required, optional).map_err(|fault| fault.on_line(candidate.line))?;
        Ok((header, body))
    }

    fn new(candidate: &Candidate, required: [&'static str; R], optional: &[OptionalColumn; O]) -> Result<Self, Fault> {
        let mut header = Self {
            line: candidate.line,
            delimiter: candidate.delimiter,
            width: candidate.names.len(),
            required: required.map(|name| Column { name, index: 0, spelling: Spelling::EXACT }),
            optional: [None; O],
        };
        for column in &mut header.required {
            *column = candidate.column(column.name)?.ok_or_else(|| {
                let (expected, found) = (required.join(","), excerpt(candidate.text.trim()));
                Fault::new(format!(
                    "there is no column {}; the header must name {expected}, but is {found}",
                    column.name
                ))
            })?;
        }
        for (column, wanted) in header.optional.iter_mut().zip(optional) {
            *column = candidate.column(wanted.name)?;
            if column.is_none() {
                refuse_lookalikes(&candidate.names, wanted)?;
            }
        }
        Ok(header)
    }
}

/// A line, split as if it were the header.
struct Candidate<'a> {
    line: usize,
    text: &'a str,
    delimiter: u8,
    names: Vec<String>,
    is_numeric: bool,
    /// Whether a column counts under another of its names.
    is_lenient: bool,
}

impl<'a> Candidate<'a> {
    fn new(line: usize, text: &'a str, delimiter: u8, is_lenient: bool) -> Self {
        // NumPy writes its header as a comment.
        let uncommented = text.trim_start_matches(' ').trim_start_matches("# ");
        let mut record = Records::new(if text.len() <= LONGEST_HEADER { uncommented } else { "" }, delimiter);
        record.advance();
        let cells = || (0..record.width()).map(|index| record.cell(index));
        let is_numeric = !text.starts_with('#') && record.width() > 1 && cells().all(is_number);
        Self { line, text, delimiter, names: cells().map(normalise).collect(), is_numeric, is_lenient }
    }

    /// Joins a row of units below it to its names, and gives the text below that.
    fn take_units(&mut self, body: &'a str) -> Result<&'a str, Fault> {
        let (line, rest) = body.split_once('\n').unwrap_or((body, ""));
        let below = Self::new(self.line + 1, line, self.delimiter, true).names;
        if below.iter().any(|cell| cell.starts_with(char::is_numeric)) || !below.iter().any(|cell| unit(cell).is_some())
        {
            return Ok(body);
        }
        self.line += 1;
        for (name, word) in self.names.iter_mut().zip(below).filter(|(_, word)| !word.is_empty()) {
            match name.rsplit_once('_').and_then(|(_, last)| unit(last)) {
                None => *name += &format!("_{word}"),
                own if own == unit(&word) => (),
                _ => {
                    return Err(Fault::new(format!("{} has the unit {} below it", excerpt(name), excerpt(&word)))
                        .on_line(self.line));
                }
            }
        }
        Ok(rest)
    }

    fn count(&self, wanted: &[&str]) -> usize {
        wanted.iter().filter(|&wanted| self.names.iter().any(|name| self.spelling(name, wanted).is_some())).count()
    }

    fn spelling(&self, name: &str, wanted: &str) -> Option<Spelling> {
        spelling(name, wanted).filter(|_| self.is_lenient || name == wanted)
    }

    /// Its own name goes before any other.
    fn column(&self, name: &'static str) -> Result<Option<Column>, Fault> {
        let has_exact = self.names.iter().any(|own| own == name);
        let named = self.names.iter().enumerate().filter(|(_, own)| !has_exact || *own == name);
        let mut matches = named.filter_map(|(index, own)| Some(Column { name, index, spelling: spelling(own, name)? }));
        match (matches.next(), matches.next()) {
            (Some(_), Some(_)) if has_exact => Err(Fault::new(format!("two columns are named {name}; keep one"))),
            (Some(first), Some(second)) => {
                let [first, second] = [first, second].map(|column| excerpt(&self.names[column.index]));
                Err(Fault::new(format!("either of the columns {first} and {second} may be {name}; give one that name")))
            }
            (column, _) => Ok(column),
        }
    }
}

/// Whether there is a header with these columns, under any of their names.
pub(crate) fn has_columns(text: &str, names: &[&str]) -> bool {
    best_candidate(text, names, true).is_ok_and(|(candidate, _)| candidate.count(names) == names.len())
}

/// The same under just these names.
pub(crate) fn has_exactly(text: &str, names: &[&str]) -> bool {
    best_candidate(text, names, false).is_ok_and(|(candidate, _)| candidate.count(names) == names.len())
}

/// The header if there is one, and otherwise the line that most resembles it, for the message.
fn best_candidate<'a>(text: &'a str, required: &[&str], is_lenient: bool) -> Result<(Candidate<'a>, &'a str), Fault> {
    let lines = text.split_inclusive('\n').zip(1..).scan(0, |end, (content, line)| {
        *end += content.len();
        Some((line, content, &text[*end..]))
    });
    let mut best: Option<(_, Candidate, &str)> = None;
    let lines = lines.take_while(|(_, content, body)| text.len() - body.len() - content.len() <= LONGEST_HEADER);
    for (line, content, body) in lines.filter(|(_, content, _)| !content.trim().is_empty()).take(SEARCHED_LINES) {
        let is_comment = content.trim_start().starts_with('#');
        // Splitting is slow, so only the delimiters that occur are tried, and none that makes more cells than a sheet has.
        let occurs = |&mark: &u8| {
            (usize::from(mark != b',')..=MOST_COLUMNS).contains(&content.bytes().filter(|&it| it == mark).count())
        };
        let delimiters = DELIMITERS.into_iter().filter(occurs);
        let candidates: Vec<_> = delimiters.map(|it| Candidate::new(line, content, it, is_lenient)).collect();
        let rows_have_begun = candidates.iter().any(|candidate| candidate.is_numeric);
        for candidate in candidates {
            let found = candidate.count(required);
            // A title or comment that mentions the columns has spaces, and no numbers below it that spaces separate.
            if candidate.delimiter == b' ' && found > 0 && !starts_with_spaced_numbers(body, required.len()) {
                continue;
            }
            if found == required.len() && !is_comment {
                return Ok((candidate, body));
            }
            // Of the comments that could be the header, the one nearest to the rows is.
            let rank = (found, !is_comment, if found == required.len() { line } else { 0 });
            if best.as_ref().is_none_or(|(best_rank, ..)| rank > *best_rank) {
                best = Some((rank, candidate, body));
            }
        }
        if rows_have_begun {
            break;
        }
    }
    best.map(|(_, candidate, body)| (candidate, body)).ok_or_else(|| {
        Fault::new(format!("is empty or has no header; it needs {} and rows below that", required.join(",")))
    })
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

fn refuse_lookalikes(names: &[String], wanted: &OptionalColumn) -> Result<(), Fault> {
    let is_lookalike =
        |name: &&String| name.split('_').any(|word| wanted.lookalikes.iter().any(|known| resembles(word, known)));
    let Some(name) = names.iter().find(is_lookalike) else { return Ok(()) };
    Err(Fault::new(format!(
        "the column {} looks like {wanted}; name it {wanted} and give it in {}, or remove it",
        excerpt(name),
        wanted.meaning,
        wanted = wanted.name,
    )))
}

/// Whether `word` is `known`, perhaps with a unit joined to it (`yawdeg`) or mistyped.
fn resembles(word: &str, known: &str) -> bool {
    const UNITS: [&str; 9] = ["", "sec", "ms", "us", "ns", "deg", "degrees", "rad", "radians"];
    // One slip turns a short word into another real one, such as time into tile.
    let slips = usize::from(known.len() >= 7);
    UNITS.iter().filter_map(|unit| word.strip_suffix(unit)).any(|stem| strsim::osa_distance(stem, known) <= slips)
}
