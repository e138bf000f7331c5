use std::{collections::BTreeMap, fmt::Write};

use anyhow::Result;
use serde_json::json;
use viewcast_core::Path;
use viewcast_formats::{Overview, Topic, bounds};

use super::Description;
use crate::common::{Listener, terminal::Terminal};

pub fn describe(overview: Overview) -> Result<Description> {
    let Overview { topics, duration, is_cut_off, path, frame, other_frames, notes } = overview;
    Terminal.note_each(&notes);

    let (name, found) = path.as_ref().ok().map(|(name, path)| (name, path)).unzip();
    let corners_of = |path: &Path| bounds(path.waypoints().iter().map(|at| [at.x, at.y]));
    let corners = found.map(corners_of);
    let other_corners: BTreeMap<_, _> = other_frames.iter().map(|(frame, path)| (frame, corners_of(path))).collect();
    let row = |it: &Topic| json!({"name": it.name, "type": it.kind, "messages": it.messages});
    let fields = json!({
        "duration_s": duration.as_secs_f64(),
        "cut_off": is_cut_off,
        "topics": topics.iter().map(row).collect::<Vec<_>>(),
        "path_topic": name,
        "poses": found.map(|path| path.waypoints().len()),
        "length_m": found.map(|path| path.length()),
        "bounds_m": corners,
        "frame": frame,
        "bounds_in_frames_m": other_corners,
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
            let [low, high] = corners.unwrap_or_default();
            write!(summary, "The path on {name:?} has {poses} poses over {length:.2} m, from {low:.2?} to {high:.2?}")?;
            if let Some(frame) = frame.as_ref().filter(|frame| !frame.is_empty()) {
                write!(summary, " in the frame {frame:?}")?;
            }
            for (frame, [low, high]) in &other_corners {
                write!(summary, "\nIn {frame:?} it is from {low:.2?} to {high:.2?}")?;
            }
        }
        Err(why) => write!(summary, "It gives no path: {why}")?,
    }
    Ok(Description { kind: "recording", fields, summary })
}
