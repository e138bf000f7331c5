//! Parses `ost.txt`, the plain-text camera calibration that ROS's `camera_calibration` tool writes beside its YAML
//! file. The file has `[section]` lines, and keys whose numbers are on the lines below them.

use std::rc::Rc;

use crate::document::{Node, Value};

/// Even a stereo camera's file has far fewer lines.
const MAX_LINES: usize = 2000;

/// A key's name, its line, and the text of its numbers.
type Key = (String, usize, String);

pub(super) fn is_ost(text: &str) -> bool {
    text.lines().take(20).any(|line| line.trim() == "[image]")
}

/// Returns a document tree with one entry per camera, under the keys that a YAML calibration would use.
pub(super) fn parse(text: &str) -> Node {
    let mut cameras: Vec<(&str, Vec<Key>)> = Vec::new();
    for (content, line) in text.lines().map(str::trim).zip(1..).take(MAX_LINES) {
        match (content, cameras.last_mut()) {
            ("[image]", _) => cameras.push(("", Vec::new())),
            (_, None) => (),
            _ if content.starts_with(['#', ';']) => (),
            (_, Some((name, _))) if content.starts_with('[') => *name = content.trim_matches(['[', ']']),
            ("rectification" | "projection", Some((_, keys))) => {
                keys.push((format!("{content}_matrix"), line, "".into()))
            }
            (_, Some((_, keys))) if content.starts_with(char::is_alphabetic) => {
                keys.push((content.into(), line, "".into()))
            }
            (_, Some((_, keys))) => {
                keys.last_mut().into_iter().for_each(|(.., numbers)| numbers.extend([content, " "]))
            }
        }
    }

    let node = |line, value| Rc::new(Node { line, value });
    let camera = |(name, keys): (&str, Vec<Key>)| {
        let keys = keys.into_iter().map(|(key, line, numbers)| (key.into(), node(line, Value::Text(numbers.into()))));
        (name.into(), node(1, Value::Keys(keys.collect())))
    };
    Node { line: 1, value: Value::Keys(cameras.into_iter().map(camera).collect()) }
}
