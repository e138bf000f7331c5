//! The text of a cloud's header and of its ASCII data, a line at a time.

use crate::error::{Fault, excerpt};

pub(super) struct Lines<'a> {
    /// What follows the last line.
    pub rest: &'a [u8],
    /// Of the last line, from 1.
    pub number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes), number: 0 }
    }

    /// The words of the next line that has any. One that is not UTF-8, as in a comment, is a replacement character.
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

    /// The same for a line of a header, which has far fewer words than are kept.
    pub fn next_words(&mut self) -> Option<Vec<&'a str>> {
        Some(self.next_line()?.take(1 << 16).collect())
    }

    pub fn fault(&self, problem: impl Into<String>) -> Fault {
        Fault::new(problem).on_line(self.number)
    }

    pub fn count(&self, word: &str) -> Result<usize, Fault> {
        word.parse().map_err(|_| self.fault(format!("{} should be a count", excerpt(word))))
    }

    pub fn value(&self, word: Option<&str>) -> Result<f64, Fault> {
        let word = word.ok_or_else(|| self.fault("has fewer values than the header gives it"))?;
        // As C's printf writes them on Windows.
        let is_not_finite = || ["#IND", "#QNAN", "#SNAN", "#INF", "nan("].iter().any(|mark| word.contains(mark));
        word.parse().or_else(|_| {
            let hint = if word.contains(',') { "; write decimal points, and spaces between values" } else { "" };
            is_not_finite()
                .then_some(f64::NAN)
                .ok_or_else(|| self.fault(format!("{} is not a number{hint}", excerpt(word))))
        })
    }

    pub fn end_of(&self, mut words: impl Iterator<Item = &'a str>) -> Result<(), Fault> {
        words.next().map_or(Ok(()), |_| Err(self.fault("has more values than the header gives it")))
    }

    /// Refuses text that goes on after what its header counts.
    pub fn end(&mut self, claimed: usize) -> Result<(), Fault> {
        match self.next_line().and_then(|mut words| words.next()) {
            Some(word) if !word.starts_with(['#', '\x1a']) => {
                Err(self.fault(format!("goes on after the {claimed} points that its header gives")))
            }
            _ => Ok(()),
        }
    }
}
