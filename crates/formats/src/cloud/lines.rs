//! Reads the text parts of a PLY or PCD point cloud, its header and any ASCII data, one line at a time. It tracks line
//! numbers for error messages.

use crate::error::{ReadError, excerpt};

pub(super) struct Lines<'a> {
    /// The bytes that have not been read yet.
    pub rest: &'a [u8],
    /// The number of the last line that was read, from 1.
    pub number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes), number: 0 }
    }

    /// Returns the words of the next line that has any. A word that is not UTF-8, as in a comment, becomes U+FFFD.
    pub fn next_line(&mut self) -> Option<impl Iterator<Item = &'a str> + use<'a>> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |at| at + 1);
            let line;
            (line, self.rest) = self.rest.split_at(end);
            self.number += 1;
            // PCL pads its files with zeros.
            let words = line.split(|&byte| byte.is_ascii_whitespace() || byte == 0).filter(|word| !word.is_empty());
            if words.clone().next().is_some() {
                return Some(words.map(|word| str::from_utf8(word).unwrap_or("\u{fffd}")));
            }
        }
        None
    }

    /// Collects the words of a header's next line, up to a limit that no real header reaches.
    pub fn next_words(&mut self) -> Option<Vec<&'a str>> {
        Some(self.next_line()?.take(1 << 16).collect())
    }

    pub fn error(&self, problem: impl Into<String>) -> ReadError {
        ReadError::new(problem).on_line(self.number)
    }

    pub fn count(&self, word: &str) -> Result<usize, ReadError> {
        word.parse().map_err(|_| self.error(format!("{} should be a count", excerpt(word))))
    }

    pub fn value(&self, word: Option<&str>) -> Result<f64, ReadError> {
        let word = word.ok_or_else(|| self.error("has fewer values than the header gives it"))?;
        // C's printf writes NaN and infinity in these ways on Windows.
        let is_not_finite = || ["#IND", "#QNAN", "#SNAN", "#INF", "nan("].iter().any(|mark| word.contains(mark));
        match word.parse() {
            Ok(value) => Ok(value),
            Err(_) if is_not_finite() => Ok(f64::NAN),
            Err(_) => {
                let hint = if word.contains(',') { "; write decimal points, and spaces between values" } else { "" };
                Err(self.error(format!("{} is not a number{hint}", excerpt(word))))
            }
        }
    }

    pub fn end_of(&self, mut words: impl Iterator<Item = &'a str>) -> Result<(), ReadError> {
        if words.next().is_some() {
            return Err(self.error("has more values than the header gives it"));
        }
        Ok(())
    }

    /// Fails if more data follows the `claimed` points that the header declares.
    pub fn end(&mut self, claimed: usize) -> Result<(), ReadError> {
        match self.next_line().and_then(|mut words| words.next()) {
            Some(word) if !word.starts_with(['#', '\x1a']) => {
                Err(self.error(format!("goes on after the {claimed} points that its header gives")))
            }
            _ => Ok(()),
        }
    }
}
