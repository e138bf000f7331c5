//! YAML, JSON and XML as one tree, in which keys are found under any of their spellings.

mod xml;
mod yaml;

use std::rc::Rc;

use crate::error::{Fault, excerpt};

const MAX_DEPTH: usize = 64;
/// Each use of an alias counts for all that it stands for.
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

pub(crate) fn parse(text: &str) -> Result<Rc<Node>, Fault> {
    if text.trim_start().starts_with('<') { xml::parse(text) } else { yaml::parse(text) }
}

fn check_size(depth: usize, nodes: usize, line: usize) -> Result<(), Fault> {
    let problem = match (depth, nodes) {
        (..=MAX_DEPTH, ..=MAX_NODES) => return Ok(()),
        (..=MAX_DEPTH, _) => format!("has more than {MAX_NODES} values, counting what its aliases stand for"),
        _ => format!("is nested more than {MAX_DEPTH} deep"),
    };
    Err(Fault::new(problem).on_line(line))
}

/// `image_width`, `ImageWidth` and `image width` are one key.
pub(crate) fn is_spelling(key: &str, name: &str) -> bool {
    let letters = |text| str::bytes(text).filter(|it| !b"_- ".contains(it)).map(|it| it.to_ascii_lowercase());
    letters(key).eq(letters(name))
}

impl Node {
    pub fn fields(&self) -> impl Iterator<Item = Field<'_>> {
        let keys = if let Value::Keys(keys) = &self.value { &keys[..] } else { &[] };
        keys.iter().map(|(key, node)| Field { key, node })
    }

    /// The first of `names` that has a value.
    pub fn find(&self, names: &[&str]) -> Result<Option<Field<'_>>, Fault> {
        for name in names {
            // The exact spelling comes first, since `K` and `k` may both be there.
            let has_exact = self.fields().any(|field| field.key == *name);
            let mut found =
                self.fields().filter(|it| if has_exact { it.key == *name } else { is_spelling(it.key, name) });
            match (found.next(), found.next()) {
                (Some(_), Some(again)) => return Err(again.fault("is given twice; keep one")),
                (Some(field), None) if !["", "~", "null"].contains(&field.text().unwrap_or("a list")) => {
                    return Ok(Some(field));
                }
                _ => (),
            }
        }
        self.fields().find(|field| field.key == "<<").map_or(Ok(None), |merged| merged.node.find(names))
    }
}

impl<'a> Field<'a> {
    /// `problem` continues the sentence that the key starts.
    pub fn fault(&self, problem: &str) -> Fault {
        Fault::new(format!("{} {problem}", self.key.escape_debug())).on_line(self.node.line)
    }

    pub fn text(&self) -> Option<&'a str> {
        if let Value::Text(text) = &self.node.value { Some(text.trim()) } else { None }
    }

    /// Of a list, of its rows, of text, or of the `data` of a matrix.
    pub fn numbers(&self) -> Result<Vec<f64>, Fault> {
        let mut numbers = Vec::new();
        self.gather(&mut numbers).and(Ok(numbers))
    }

    /// Exactly so many.
    pub fn array<const N: usize>(&self) -> Result<[f64; N], Fault> {
        let wanted = if N == 1 { "one number".into() } else { format!("{N} numbers") };
        self.numbers()?
            .try_into()
            .map_err(|all: Vec<_>| self.fault(&format!("must have {wanted}, but has {}", all.len())))
    }

    fn gather(&self, numbers: &mut Vec<f64>) -> Result<(), Fault> {
        match &self.node.value {
            Value::Text(text) => text.split_whitespace().try_for_each(|word| {
                check_size(0, numbers.len(), self.node.line)?;
                let number = word.replace('\u{2212}', "-").parse().ok().filter(|number: &f64| number.is_finite());
                let refuse =
                    || self.fault(&format!("has {}, where a plain number such as -0.25 is expected", excerpt(word)));
                number.map(|number| numbers.push(number)).ok_or_else(refuse)
            }),
            Value::List(items) => items.iter().try_for_each(|node| Self { node, ..*self }.gather(numbers)),
            Value::Keys(_) => match self.node.find(&["data"])? {
                Some(Field { node, .. }) => Self { node, ..*self }.gather(numbers),
                None => Err(self.fault("must be a list of numbers, or a matrix with `data`")),
            },
        }
    }
}
