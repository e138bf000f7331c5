//! The columns that a reader wants, as a table's header names them.

use super::{
    OptionalColumn,
    names::{Spelling, spelling, unit},
    sheet::{Candidate, Sheet},
};
use crate::error::{Fault, excerpt};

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
        sheet: &Sheet<'a>,
        required: [&'static str; R],
        optional: &[OptionalColumn; O],
    ) -> Result<(Self, &'a str), Fault> {
        let (candidate, body) = sheet.best_candidate(&required, !sheet.has_exactly(&required)).ok_or_else(|| {
            Fault::new(format!("is empty or has no header; it needs {} and rows below that", required.join(",")))
        })?;
        let mut candidate = candidate.clone();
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
                let expected = required.join(",");
                let found = excerpt(candidate.text.trim());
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

impl<'a> Candidate<'a> {
    /// Joins a row of units below it to its names, and gives the text below that.
    pub(super) fn take_units(&mut self, body: &'a str) -> Result<&'a str, Fault> {
        let (line, rest) = body.split_once('\n').unwrap_or((body, ""));
        let below = Self::new(self.line + 1, line, self.delimiter).names;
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

    /// Its own name goes before any other.
    pub(super) fn column(&self, name: &'static str) -> Result<Option<Column>, Fault> {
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
