//! Describes an MCAP recording for `viewcast info`: its duration, its topics, and the robot path that can be read from
//! it.

use std::{collections::BTreeMap, fmt::Write};

use anyhow::Result;
use serde_json::json;
use viewcast_core::Path;
use viewcast_formats::{Overview, Topic, bounds};

use super::description::Description;
use crate::common::Listener;

fn bounds_of(path: &Path) -> [[f64; 2]; 2] {
    bounds(path.waypoints().iter().map(|point| [point.x, point.y]))
}

pub fn describe(overview: Overview, listener: &dyn Listener) -> Result<Description> {
    let Overview { topics, duration, is_cut_off, path, frame, other_frames, notes } = overview;
    listener.note_each(&notes);

    let found = path.as_ref().ok();
    let other_bounds: BTreeMap<_, _> = other_frames.iter().map(|(frame, path)| (frame, bounds_of(path))).collect();
    let topic_row = |topic: &Topic| json!({"name": topic.name, "type": topic.kind, "messages": topic.messages});
    let fields = json!({
        "duration_s": duration.as_secs_f64(),
        "cut_off": is_cut_off,
        "topics": topics.iter().map(topic_row).collect::<Vec<_>>(),
        "path_topic": found.map(|(topic, _)| topic),
        "poses": found.map(|(_, path)| path.waypoints().len()),
        "length_m": found.map(|(_, path)| path.length()),
        "bounds_m": found.map(|(_, path)| bounds_of(path)),
        "frame": frame,
        "bounds_in_frames_m": other_bounds,
    });

    let ending = if is_cut_off { ", cut off before its end" } else { "" };
    let mut summary = format!("A recording of {:.1} s{ending}\n", duration.as_secs_f64());
    for Topic { name, kind, messages } in &topics {
        writeln!(summary, "{messages:>8}  {}  {}", name.escape_debug(), kind.escape_debug())?;
    }
    match &path {
        Ok((name, path)) => {
            let poses = path.waypoints().len();
            let length = path.length();
            let [min, max] = bounds_of(path);
            write!(summary, "The path on {name:?} has {poses} poses over {length:.2} m, from {min:.2?} to {max:.2?}")?;
            if let Some(frame) = frame.as_ref().filter(|frame| !frame.is_empty()) {
                write!(summary, " in the frame {frame:?}")?;
            }
            for (frame, [min, max]) in &other_bounds {
                write!(summary, "\nIn {frame:?} it is from {min:.2?} to {max:.2?}")?;
            }
        }
        Err(reason) => write!(summary, "It gives no path: {reason}")?,
    }
    Ok(Description { kind: "recording", fields, summary })
}
