//! Finds the columns that a reader asks for among the names in a CSV table's header. Units may be part of a name, in
//! brackets after it, or in a separate row below the header.

use super::{
    aliases::{Conversion, match_name, parse_unit},
    header::Header,
    sheet::SplitLine,
};
use crate::error::{ReadError, excerpt};

/// A column that a table may leave out.
pub(crate) struct OptionalColumn {
    pub name: &'static str,
    /// The unit and convention, for the message to a user who has to convert to them.
    pub meaning: &'static str,
    /// Words that suggest this column under another name. Such a column is an error, so that it is not silently unused.
    pub lookalikes: &'static [&'static str],
}

/// A column that was found.
#[derive(Clone, Copy)]
pub(super) struct Column {
    /// The name that the reader asked for.
    pub name: &'static str,
    pub index: usize,
    pub conversion: Conversion,
}

/// A header's column names, each with its unit joined on if the next line is a row of units.
pub(super) struct ColumnNames<'a> {
    pub names: Vec<String>,
    /// The line of the header, or that of its row of units.
    pub last_line: usize,
    /// The text below that line.
    pub body: &'a str,
    header_text: &'a str,
}

impl<'a> ColumnNames<'a> {
    pub fn new(Header(header): Header<'a>) -> Result<Self, ReadError> {
        let mut columns = Self {
            names: names_with_bracketed_units(header),
            last_line: header.number,
            body: header.body(),
            header_text: header.content.trim(),
        };

        let next = SplitLine::new(header.number + 1, header.body(), header.delimiter);
        let has_numbers = next.names.iter().any(|cell| cell.starts_with(char::is_numeric));
        let has_units = next.names.iter().any(|cell| parse_unit(cell).is_some());
        if has_units && !has_numbers {
            columns.join_units(&next.names).map_err(|error| error.on_line(next.number))?;
            columns.last_line = next.number;
            columns.body = next.body();
        }
        Ok(columns)
    }

    fn join_units(&mut self, units: &[String]) -> Result<(), ReadError> {
        for (name, unit) in self.names.iter_mut().zip(units).filter(|(_, unit)| !unit.is_empty()) {
            let unit_in_name = name.rsplit_once('_').and_then(|(_, ending)| parse_unit(ending));
            if unit_in_name.is_none() {
                *name += &format!("_{unit}");
            } else if unit_in_name != parse_unit(unit) {
                return Err(ReadError::new(format!("{} has the unit {} below it", excerpt(name), excerpt(unit))));
            }
        }
        Ok(())
    }

    /// Finds a column under its exact name, or else under an alias. Two matches are an error.
    pub fn find(&self, name: &'static str) -> Result<Option<Column>, ReadError> {
        let has_exact = self.names.iter().any(|found| found == name);
        let candidates = self.names.iter().enumerate().filter(|(_, found)| !has_exact || *found == name);
        let mut matches =
            candidates.filter_map(|(index, found)| Some(Column { name, index, conversion: match_name(found, name)? }));

        match (matches.next(), matches.next()) {
            (Some(_), Some(_)) if has_exact => Err(ReadError::new(format!("two columns are named {name}; keep one"))),
            (Some(first), Some(second)) => Err(ReadError::new(format!(
                "either of the columns {} and {} may be {name}; give one that name",
                excerpt(&self.names[first.index]),
                excerpt(&self.names[second.index])
            ))),
            (column, _) => Ok(column),
        }
    }

    pub fn find_required(&self, required: &[&'static str]) -> Result<Vec<Column>, ReadError> {
        let mut columns = Vec::new();
        for name in required {
            let Some(column) = self.find(name)? else {
                return Err(ReadError::new(format!(
                    "there is no column {name}; the header must name {}, but is {}",
                    required.join(","),
                    excerpt(self.header_text)
                )));
            };
            columns.push(column);
        }
        Ok(columns)
    }

    pub fn find_optional(&self, optional: &OptionalColumn) -> Result<Option<Column>, ReadError> {
        let OptionalColumn { name, meaning, lookalikes } = optional;
        if let Some(column) = self.find(name)? {
            return Ok(Some(column));
        }

        let is_lookalike = |word: &str| lookalikes.iter().any(|known| resembles(word, known));
        match self.names.iter().find(|found| found.split('_').any(is_lookalike)) {
            Some(found) => Err(ReadError::new(format!(
                "the column {} looks like {name}; name it {name} and give it in {meaning}, or remove it",
                excerpt(found)
            ))),
            None => Ok(None),
        }
    }
}

/// If spaces are the delimiter, they also split `x (cm)` in two. This joins such a unit to the name before it.
fn names_with_bracketed_units(header: &SplitLine<'_>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (cell, name) in header.cells.iter().zip(&header.names) {
        let is_unit = header.delimiter == b' ' && cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
        match names.last_mut() {
            Some(_) if is_unit && name.is_empty() => (),
            Some(previous) if is_unit => *previous += &format!("_{name}"),
            _ => names.push(name.clone()),
        }
    }
    names
}

/// Returns whether `word` is `known`, perhaps mistyped or with a unit joined to it, as in `yawdeg`.
fn resembles(word: &str, known: &str) -> bool {
    const UNITS: [&str; 9] = ["", "sec", "ms", "us", "ns", "deg", "degrees", "rad", "radians"];
    // One typo turns a short word into another real one, such as time into tile.
    let max_typos = usize::from(known.len() >= 7);
    let mut stems = UNITS.iter().filter_map(|unit| word.strip_suffix(unit));
    stems.any(|stem| strsim::osa_distance(stem, known) <= max_typos)
}
