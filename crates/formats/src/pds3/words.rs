//! Cuts a label into words, marks and quoted text.

use crate::error::Fault;

/// The longest label. It keeps the search for a missing `END` short.
pub(super) const LABEL_LIMIT: usize = 4 << 20;

#[derive(PartialEq)]
pub(super) enum Word {
    Plain(String),
    Quoted(String),
    Unit(String),
    Equals,
    Comma,
    Open,
    Close,
}

pub(super) struct Words<'a> {
    bytes: &'a [u8],
    pub(super) at: usize,
    pub(super) line: usize,
}

impl<'a> Words<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let at = if bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        Self { bytes: &bytes[..bytes.len().min(LABEL_LIMIT)], at, line: 1 }
    }

    pub(super) fn next(&mut self) -> Result<Word, Fault> {
        self.skip_blanks()?;
        let rest = &self.bytes[self.at..];
        let mark = match rest.first() {
            None | Some(0) => return Err(Fault::new("the label has no END, so the file is cut short or damaged")),
            Some(b'"') => return self.enclosed(b"\"").map(Word::Quoted),
            Some(b'\'') => return self.enclosed(b"'").map(Word::Quoted),
            Some(b'<') => return self.enclosed(b">").map(Word::Unit),
            Some(b'=') => Word::Equals,
            Some(b',') => Word::Comma,
            Some(b'(' | b'{') => Word::Open,
            Some(b')' | b'}') => Word::Close,
            Some(_) => {
                let ends = |&at: &usize| {
                    !rest[at].is_ascii_graphic() || b"=,(){}<\"".contains(&rest[at]) || rest[at..].starts_with(b"/*")
                };
                let length = (1..rest.len()).find(ends).unwrap_or(rest.len());
                self.at += length;
                return Ok(Word::Plain(String::from_utf8_lossy(&rest[..length]).into()));
            }
        };
        self.at += 1;
        Ok(mark)
    }

    /// Whether the next word starts with `mark`.
    pub(super) fn is_at(&mut self, mark: u8) -> Result<bool, Fault> {
        self.skip_blanks()?;
        Ok(self.bytes.get(self.at) == Some(&mark))
    }

    fn skip_blanks(&mut self) -> Result<(), Fault> {
        loop {
            match &self.bytes[self.at..] {
                [b'/', b'*', ..] => _ = self.enclosed(b"*/")?,
                [byte, ..] if byte.is_ascii_whitespace() => self.advance(1),
                _ => return Ok(()),
            }
        }
    }

    /// The text between the opening mark, which is as long as `closing`, and `closing`.
    fn enclosed(&mut self, closing: &[u8]) -> Result<String, Fault> {
        let inside = &self.bytes[self.at + closing.len()..];
        let Some(length) = inside.windows(closing.len()).position(|window| window == closing) else {
            let problem = format!("no {} closes what opens here, so the label is cut short", closing.escape_ascii());
            return Err(Fault::new(problem).on_line(self.line));
        };
        self.advance(length + 2 * closing.len());
        Ok(String::from_utf8_lossy(&inside[..length]).trim().into())
    }

    fn advance(&mut self, length: usize) {
        self.line += self.bytes[self.at..][..length].iter().filter(|&&byte| byte == b'\n').count();
        self.at += length;
    }
}
