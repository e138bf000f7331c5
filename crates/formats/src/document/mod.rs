//! Parses YAML, JSON and XML into one tree type, for the readers of camera calibrations and map metadata. Key lookups
//! ignore case, underscores, hyphens and spaces.

mod xml;
mod yaml;

use std::rc::Rc;

use crate::error::{ReadError, excerpt};

const MAX_DEPTH: usize = 64;
/// The limit on a document's nodes. Each use of a YAML alias counts as all the nodes that it expands to.
const MAX_NODES: usize = 500_000;

#[derive(Debug)]
pub(crate) struct Node {
    pub line: usize,
    pub value: Value,
}

#[derive(Debug)]
pub(crate) enum Value {
    Text(Rc<str>),
    List(Vec<Rc<Node>>),
    Keys(Vec<(Rc<str>, Rc<Node>)>),
}

/// A node with the key that it was found under.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub key: &'a str,
    pub node: &'a Node,
}

pub(crate) fn parse(text: &str) -> Result<Rc<Node>, ReadError> {
    if text.trim_start().starts_with('<') { xml::parse(text) } else { yaml::parse(text) }
}

fn check_size(depth: usize, nodes: usize, line: usize) -> Result<(), ReadError> {
    let problem = match (depth, nodes) {
        (..=MAX_DEPTH, ..=MAX_NODES) => return Ok(()),
        (..=MAX_DEPTH, _) => format!("has more than {MAX_NODES} values, counting what its aliases stand for"),
        _ => format!("is nested more than {MAX_DEPTH} deep"),
    };
    Err(ReadError::new(problem).on_line(line))
}

/// Whether `key` is a spelling of `name`. For example, `image_width`, `ImageWidth` and `image width` all match.
pub(crate) fn is_spelling(key: &str, name: &str) -> bool {
    let letters = |text| str::bytes(text).filter(|byte| !b"_- ".contains(byte)).map(|byte| byte.to_ascii_lowercase());
    letters(key).eq(letters(name))
}

impl Node {
    pub fn fields(&self) -> impl Iterator<Item = Field<'_>> {
        let keys = if let Value::Keys(keys) = &self.value { &keys[..] } else { &[] };
        keys.iter().map(|(key, node)| Field { key, node })
    }

    /// Finds the first of `names` that has a value.
    pub fn find(&self, names: &[&str]) -> Result<Option<Field<'_>>, ReadError> {
        for name in names {
            // The exact spelling comes first, since `K` and `k` may both be there.
            let has_exact = self.fields().any(|field| field.key == *name);
            let mut found =
                self.fields().filter(|field| if has_exact { field.key == *name } else { is_spelling(field.key, name) });
            match (found.next(), found.next()) {
                (Some(_), Some(again)) => return Err(again.error("is given twice; keep one")),
                (Some(field), None) if !["", "~", "null"].contains(&field.text().unwrap_or("a list")) => {
                    return Ok(Some(field));
                }
                _ => (),
            }
        }

        // YAML's merge key brings in the keys of another mapping.
        match self.fields().find(|field| field.key == "<<") {
            Some(merged) => merged.node.find(names),
            None => Ok(None),
        }
    }

    /// Finds a key as [`find`](Self::find) does, and returns its value if that is text.
    pub fn find_text(&self, names: &[&str]) -> Result<Option<&str>, ReadError> {
        Ok(self.find(names)?.and_then(|field| field.text()))
    }

    /// Finds a key whose value must be one number.
    pub fn find_number(&self, name: &str) -> Result<Option<f64>, ReadError> {
        self.find(&[name])?.map(|field| field.number()).transpose()
    }
}

impl<'a> Field<'a> {
    /// Makes an error whose message is the key followed by `problem`.
    pub fn error(&self, problem: &str) -> ReadError {
        ReadError::new(format!("{} {problem}", self.key.escape_debug())).on_line(self.node.line)
    }

    pub fn text(&self) -> Option<&'a str> {
        if let Value::Text(text) = &self.node.value { Some(text.trim()) } else { None }
    }

    /// Returns the numbers in a list, a list of rows, a text, or the `data` of a matrix.
    pub fn numbers(&self) -> Result<Vec<f64>, ReadError> {
        let mut numbers = Vec::new();
        self.collect_numbers(&mut numbers)?;
        Ok(numbers)
    }

    pub fn number(&self) -> Result<f64, ReadError> {
        let [number] = self.array()?;
        Ok(number)
    }

    /// Returns the numbers, of which there must be exactly `N`.
    pub fn array<const N: usize>(&self) -> Result<[f64; N], ReadError> {
        let wanted = if N == 1 { "one number".into() } else { format!("{N} numbers") };
        self.numbers()?
            .try_into()
            .map_err(|all: Vec<_>| self.error(&format!("must have {wanted}, but has {}", all.len())))
    }

    fn collect_numbers(&self, numbers: &mut Vec<f64>) -> Result<(), ReadError> {
        match &self.node.value {
            Value::Text(text) => {
                for word in text.split_whitespace() {
                    check_size(0, numbers.len(), self.node.line)?;
                    let number = word.replace('\u{2212}', "-").parse().ok().filter(|number: &f64| number.is_finite());
                    let problem = || format!("has {}, where a plain number such as -0.25 is expected", excerpt(word));
                    numbers.push(number.ok_or_else(|| self.error(&problem()))?);
                }
                Ok(())
            }
            Value::List(items) => items.iter().try_for_each(|node| Self { node, ..*self }.collect_numbers(numbers)),
            Value::Keys(_) => match self.node.find(&["data"])? {
                Some(Field { node, .. }) => Self { node, ..*self }.collect_numbers(numbers),
                None => Err(self.error("must be a list of numbers, or a matrix with `data`")),
            },
        }
    }
}
