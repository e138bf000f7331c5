//! Parses the first document of a YAML or JSON file, such as a calibration or a ROS map, into a document tree. A YAML
//! alias shares the node that it refers to, so nothing is copied.

use std::{collections::HashMap, rc::Rc};

use granit_parser::{Event, Parser};

use super::{Node, Value, check_size};
use crate::error::ReadError;

/// A list or a mapping whose end has not been read yet.
struct OpenNode {
    line: usize,
    anchor: usize,
    is_list: bool,
    items: Vec<Rc<Node>>,
    nodes_before: usize,
    height: usize,
}

pub(super) fn parse(text: &str) -> Result<Rc<Node>, ReadError> {
    let text = first_document(text);
    let mut open = Vec::<OpenNode>::new();
    let mut nodes = 0;
    // Each anchor has its node, the number of nodes under it, and its height in the tree.
    let mut anchors = HashMap::<usize, (Rc<Node>, usize, usize)>::new();
    for event in Parser::new_from_str(&text) {
        let (event, span) = event.map_err(|error| {
            let position = error.marker();
            ReadError::new(format!("is not valid YAML at column {}: {}", position.col() + 1, error.info()))
                .on_line(position.line())
        })?;
        let line = span.start.line();
        let is_list = matches!(event, Event::SequenceStart { .. });
        let (node, anchor, nodes_before, height) = match event {
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                open.push(OpenNode {
                    line,
                    anchor: anchor_id,
                    is_list,
                    items: Vec::new(),
                    nodes_before: nodes,
                    height: 1,
                });
                check_size(open.len(), nodes, line)?;
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(OpenNode { line, anchor, is_list, items, nodes_before, height }) = open.pop() else {
                    continue;
                };
                let value = if is_list { Value::List(items) } else { mapping_from_items(&items) };
                (Rc::new(Node { line, value }), anchor, nodes_before, height)
            }
            Event::Scalar { value, anchor_id, .. } => {
                let nodes_before = nodes;
                // Long text counts as several nodes, since aliases can cause it to be read many times.
                nodes += value.len() / 64;
                (Rc::new(Node { line, value: Value::Text(value.into()) }), anchor_id, nodes_before, 0)
            }
            Event::Alias { anchor_id, .. } => {
                let unfinished = || ReadError::new("has an alias within what it stands for").on_line(line);
                let (node, size, height) = anchors.get(&anchor_id).cloned().ok_or_else(unfinished)?;
                nodes += size;
                (node, 0, nodes, height)
            }
            _ => continue,
        };
        nodes += 1;
        check_size(open.len() + height, nodes, line)?;
        if anchor != 0 {
            anchors.insert(anchor, (node.clone(), nodes - nodes_before, height));
        }
        let Some(parent) = open.last_mut() else { return Ok(node) };
        parent.height = parent.height.max(height + 1);
        parent.items.push(node);
    }
    Err(ReadError::new("is empty"))
}

fn mapping_from_items(items: &[Rc<Node>]) -> Value {
    let pair = |[key, node]: &[Rc<Node>; 2]| match &key.value {
        Value::Text(key) => Some((key.clone(), node.clone())),
        _ => None,
    };
    Value::Keys(items.as_chunks().0.iter().filter_map(pair).collect())
}

/// Returns the first document as standard YAML, with its line numbers kept. `ros2 topic echo` repeats its message until
/// it is interrupted, so the last document may be incomplete.
fn first_document(text: &str) -> String {
    let mut document = String::new();
    let mut started = false;
    let is_opencvs = text.trim_start().starts_with("%YAML:");
    // Text that was pasted from a web page or a word processor has non-breaking spaces.
    let text = text.replace('\u{a0}', " ");
    for line in text.lines() {
        let is_separator = line.trim_end() == "---";
        if is_separator && started {
            break;
        }
        // OpenCV's `%YAML:1.0` is not a valid directive, and its JSON has comments.
        if !is_separator && !["%YAML", "//"].iter().any(|start| line.trim_start().starts_with(start)) {
            started |= !matches!(line.trim_start().chars().next(), None | Some('#'));
            // OpenCV also allows a key with no space after its colon.
            document.push_str(&if is_opencvs { add_space_after_colons(line) } else { line.into() });
        }
        document.push('\n');
    }
    document
}

/// Adds a space after the colon of each key, which is the first colon on the line or after `{` or `,`.
fn add_space_after_colons(line: &str) -> String {
    let mut text = String::new();
    let mut may_be_key = true;
    for letter in line.chars() {
        text.push(letter);
        match letter {
            ':' if may_be_key => text.push(' '),
            '"' | '\'' | '#' => return text + &line[line.find(letter).map_or(line.len(), |at| at + 1)..],
            _ => (),
        }
        may_be_key = (may_be_key && letter != ':') || "{,".contains(letter);
    }
    text
}
