//! Splits a PDS3 label, the text header of an image from NASA's Planetary Data System, into tokens for the label
//! parser: words, punctuation, units and quoted text.

use crate::error::ReadError;

/// The size limit of a label. It keeps the search for a missing `END` short.
pub(super) const MAX_LABEL_BYTES: usize = 4 << 20;

#[derive(PartialEq)]
pub(super) enum Token {
    Plain(String),
    Quoted(String),
    Unit(String),
    Equals,
    Comma,
    Open,
    Close,
}

pub(super) struct Tokens<'a> {
    bytes: &'a [u8],
    pub(super) at: usize,
    pub(super) line: usize,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let at = if bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        Self { bytes: &bytes[..bytes.len().min(MAX_LABEL_BYTES)], at, line: 1 }
    }

    pub(super) fn next(&mut self) -> Result<Token, ReadError> {
        self.skip_blanks()?;
        let rest = &self.bytes[self.at..];
        let mark = match rest.first() {
            None | Some(0) => return Err(ReadError::new("the label has no END, so the file is cut short or damaged")),
            Some(b'"') => return self.enclosed(b"\"").map(Token::Quoted),
            Some(b'\'') => return self.enclosed(b"'").map(Token::Quoted),
            Some(b'<') => return self.enclosed(b">").map(Token::Unit),
            Some(b'=') => Token::Equals,
            Some(b',') => Token::Comma,
            Some(b'(' | b'{') => Token::Open,
            Some(b')' | b'}') => Token::Close,
            Some(_) => {
                let ends = |&at: &usize| {
                    !rest[at].is_ascii_graphic() || b"=,(){}<\"".contains(&rest[at]) || rest[at..].starts_with(b"/*")
                };
                let length = (1..rest.len()).find(ends).unwrap_or(rest.len());
                self.at += length;
                return Ok(Token::Plain(String::from_utf8_lossy(&rest[..length]).into()));
            }
        };
        self.at += 1;
        Ok(mark)
    }

    /// Whether the next token starts with `mark`.
    pub(super) fn is_at(&mut self, mark: u8) -> Result<bool, ReadError> {
        self.skip_blanks()?;
        Ok(self.bytes.get(self.at) == Some(&mark))
    }

    fn skip_blanks(&mut self) -> Result<(), ReadError> {
        loop {
            match &self.bytes[self.at..] {
                [b'/', b'*', ..] => _ = self.enclosed(b"*/")?,
                [byte, ..] if byte.is_ascii_whitespace() => self.advance(1),
                _ => return Ok(()),
            }
        }
    }

    /// Reads the text between an opening mark, which is as long as `closing`, and `closing`.
    fn enclosed(&mut self, closing: &[u8]) -> Result<String, ReadError> {
        let inside = &self.bytes[self.at + closing.len()..];
        let Some(length) = inside.windows(closing.len()).position(|window| window == closing) else {
            let problem = format!("no {} closes what opens here, so the label is cut short", closing.escape_ascii());
            return Err(ReadError::new(problem).on_line(self.line));
        };
        self.advance(length + 2 * closing.len());
        Ok(String::from_utf8_lossy(&inside[..length]).trim().into())
    }

    fn advance(&mut self, length: usize) {
        self.line += self.bytes[self.at..][..length].iter().filter(|&&byte| byte == b'\n').count();
        self.at += length;
    }
}
