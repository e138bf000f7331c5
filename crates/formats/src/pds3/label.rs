//! Parses a PDS3 label, the `KEY = VALUE` text header of an image from NASA's Planetary Data System. Entries are
//! collected into blocks, one for each `GROUP` or `OBJECT`.

use super::tokens::{Token, Tokens};
use crate::error::{ReadError, excerpt};

pub(super) struct Label {
    /// The first block holds the keys that are in no group.
    blocks: Vec<Block>,
    /// The label's length in bytes, up to the end of `END`.
    pub(super) length: usize,
}

/// A `GROUP` or `OBJECT` of a label, with its entries.
pub(super) struct Block {
    name: String,
    entries: Vec<Entry>,
}

pub(super) struct Entry {
    key: String,
    /// The entry's values, with nested lists flattened.
    pub(super) values: Vec<Value>,
    line: usize,
}

pub(super) struct Value {
    pub(super) text: String,
    pub(super) unit: String,
}

impl Label {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, ReadError> {
        let mut tokens = Tokens::new(bytes);
        let mut blocks = vec![Block { name: "the label".into(), entries: Vec::new() }];
        let mut open = Vec::new();
        loop {
            let Token::Plain(key) = tokens.next()? else {
                return Err(ReadError::new("the label must have a key here").on_line(tokens.line));
            };
            let key = key.to_uppercase();
            let line = tokens.line;
            if key == "END" {
                return Ok(Self { blocks, length: tokens.at });
            }
            let values = if tokens.is_at(b'=')? { values(&mut tokens)? } else { Vec::new() };
            match (key.as_str(), values.as_slice()) {
                ("END_GROUP" | "END_OBJECT", _) => _ = open.pop(),
                ("GROUP" | "OBJECT" | "BEGIN_GROUP" | "BEGIN_OBJECT", [name]) => {
                    open.push(blocks.len());
                    blocks.push(Block { name: name.text.to_uppercase(), entries: Vec::new() });
                }
                // Older archives have a Standard Formatted Data Unit (SFDU) marker, which stands alone on the first
                // line.
                (_, []) if key.starts_with("CCSD") => {}
                (_, []) => return Err(ReadError::new(format!("{} has no value", excerpt(&key))).on_line(line)),
                _ => blocks[open.last().copied().unwrap_or(0)].entries.push(Entry { key, values, line }),
            }
        }
    }

    pub(super) fn top(&self) -> &Block {
        &self.blocks[0]
    }

    pub(super) fn block_with_key(&self, key: &str) -> Option<&Block> {
        self.blocks.iter().find(|block| block.find(key).is_some())
    }

    /// Returns the first block with this name. Some missions add `_PARMS` to their groups' names, and shorten them to
    /// fit.
    pub(super) fn block(&self, name: &str) -> Result<&Block, ReadError> {
        let canonical_name = |name: &str| name.trim_end_matches("_PARMS").replace("_COORD_", "_COORDINATE_");
        let found = self.blocks.iter().find(|block| canonical_name(&block.name) == name);
        found.ok_or_else(|| ReadError::new(format!("the label has no {name}")))
    }
}

/// Parses from an equals sign to the end of its value or list.
fn values(tokens: &mut Tokens<'_>) -> Result<Vec<Value>, ReadError> {
    tokens.next()?;
    let mut values = Vec::new();
    let mut depth = 0_usize;
    loop {
        match tokens.next()? {
            Token::Plain(text) | Token::Quoted(text) => values.push(Value { text, unit: String::new() }),
            Token::Unit(unit) => values.last_mut().into_iter().for_each(|value| value.unit.clone_from(&unit)),
            Token::Open => depth += 1,
            Token::Close if depth > 0 => depth -= 1,
            Token::Comma if depth > 0 => {}
            _ => {
                return Err(ReadError::new("a value or a closing bracket is missing in the label").on_line(tokens.line));
            }
        }
        if depth == 0 && !tokens.is_at(b'<')? {
            if values.is_empty() {
                values.push(Value { text: String::new(), unit: String::new() });
            }
            return Ok(values);
        }
    }
}

impl Block {
    pub(super) fn find(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    pub(super) fn get(&self, key: &str) -> Result<&Entry, ReadError> {
        self.find(key).ok_or_else(|| ReadError::new(format!("{} has no {key}", self.name)))
    }

    /// Returns the key's whole number, or `default` if the key is absent.
    pub(super) fn count_or(&self, key: &str, default: usize) -> Result<usize, ReadError> {
        match self.find(key) {
            Some(entry) => entry.count(),
            None => Ok(default),
        }
    }

    /// Returns the key's first value in capitals, or an empty string if the key is absent.
    pub(super) fn text(&self, key: &str) -> String {
        self.find(key).map(Entry::text).unwrap_or_default()
    }
}

impl Entry {
    /// Makes an error whose message is "KEY is VALUE, but" followed by `problem`.
    pub(super) fn error(&self, problem: &str) -> ReadError {
        let values: Vec<_> = self.values.iter().map(|value| value.text.as_str()).collect();
        ReadError::new(format!("{} is {}, but {problem}", self.key, excerpt(&values.join(",")))).on_line(self.line)
    }

    pub(super) fn text(&self) -> String {
        self.values[0].text.to_uppercase()
    }

    pub(super) fn count(&self) -> Result<usize, ReadError> {
        self.text().parse().ok().filter(|_| self.values.len() == 1).ok_or_else(|| self.error("must be a whole number"))
    }

    pub(super) fn numbers<const N: usize>(&self) -> Result<[f64; N], ReadError> {
        let numbers: Option<Vec<f64>> = self.values.iter().map(|value| value.text.parse().ok()).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| self.error(&format!("must be {N} numbers")))
    }
}
