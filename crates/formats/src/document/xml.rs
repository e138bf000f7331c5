//! Parses XML, such as an OpenCV calibration or GDAL's `.aux.xml`, into the document tree that YAML and JSON also use.
//! The only attribute that is kept is GDAL's `band`. Entities that the document defines are never expanded.

use std::rc::Rc;

use quick_xml::{Reader, escape::resolve_predefined_entity, events::Event};

use super::{Node, Value, check_size};
use crate::error::{ReadError, excerpt};

/// An element whose end tag has not been read yet.
struct OpenNode {
    name: Rc<str>,
    line: usize,
    text: String,
    children: Vec<(Rc<str>, Rc<Node>)>,
}

pub(super) fn parse(text: &str) -> Result<Rc<Node>, ReadError> {
    let mut reader = Reader::from_str(text);
    let mut open = Vec::<OpenNode>::new();
    reader.config_mut().expand_empty_elements = true;
    let mut line = 1;
    let mut counted = 0;
    let mut nodes = 0;
    loop {
        let event = reader.read_event();
        let end = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..end].iter().filter(|&&byte| byte == b'\n').count();
        counted = end;
        let refuse = |problem: String| ReadError::new(format!("is not valid XML: {problem}")).on_line(line);
        match (event.map_err(|cause| refuse(excerpt(&cause.to_string())))?, open.last_mut()) {
            (Event::Start(tag), _) => {
                let band = tag.try_get_attribute("band").ok().flatten();
                let band = band.map(|attribute| {
                    ("band".into(), Rc::new(Node { line, value: Value::Text((*attribute.value).into()) }))
                });
                open.push(OpenNode {
                    name: tag.name().0.into(),
                    line,
                    text: String::new(),
                    children: Vec::from_iter(band),
                });
                nodes += 1;
                check_size(open.len(), nodes, line)?;
            }
            (Event::Text(text), Some(element)) => element.text.push_str(&text),
            (Event::CData(text), Some(element)) => element.text.push_str(&text),
            (Event::GeneralRef(name), Some(element)) => {
                let letter = name.resolve_char_ref().ok().flatten().map(String::from);
                let text = letter.as_deref().or(resolve_predefined_entity(&name));
                element
                    .text
                    .push_str(text.ok_or_else(|| refuse(format!("the entity {} is not read", excerpt(&name))))?);
            }
            (Event::End(_), _) => {
                let Some(element) = open.pop() else { continue };
                let (name, node) = element.close();
                let Some(parent) = open.last_mut() else { return Ok(node) };
                parent.children.push((name, node));
            }
            (Event::Eof, _) => return Err(refuse("it is cut short".into())),
            _ => (),
        }
    }
}

impl OpenNode {
    /// Converts a finished element to its name and node. OpenCV quotes its strings, and names a list's items `_`.
    fn close(self) -> (Rc<str>, Rc<Node>) {
        let value = match self.children.first() {
            None => Value::Text(self.text.trim().trim_matches('"').into()),
            Some((name, _)) if &**name == "_" => Value::List(self.children.into_iter().map(|(_, node)| node).collect()),
            Some(_) => Value::Keys(self.children),
        };
        (self.name, Rc::new(Node { line: self.line, value }))
    }
}
