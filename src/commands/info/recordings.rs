use std::fmt::Write;

use anyhow::Result;
use serde_json::json;
use viewcast_formats::{Overview, Topic, bounds};

use super::Description;

pub fn describe(Overview { topics, duration, is_cut_off, path, .. }: Overview) -> Result<Description> {
    let (name, found) = path.as_ref().ok().map(|(name, path)| (name, path)).unzip();
    let corners = found.map(|path| bounds(path.waypoints().iter().map(|at| [at.x, at.y])));
    let row = |it: &Topic| json!({"name": it.name, "type": it.kind, "messages": it.messages});
    let fields = json!({
        "duration_s": duration.as_secs_f64(),
        "cut_off": is_cut_off,
        "topics": topics.iter().map(row).collect::<Vec<_>>(),
        "path_topic": name,
        "poses": found.map(|path| path.waypoints().len()),
        "length_m": found.map(|path| path.length()),
        "bounds_m": corners,
    });
    let ending = if is_cut_off { ", cut off before its end" } else { "" };
    let mut summary = format!("A recording of {:.1} s{ending}\n", duration.as_secs_f64());
    for Topic { name, kind, messages } in &topics {
        writeln!(summary, "{messages:>8}  {}  {}", name.escape_debug(), kind.escape_debug())?;
    }
    match &path {
        Ok((name, path)) => {
            let (poses, length, [low, high]) = (path.waypoints().len(), path.length(), corners.unwrap_or_default());
            write!(summary, "The path on {name:?} has {poses} poses over {length:.2} m, from {low:.2?} to {high:.2?}")?;
        }
        Err(why) => write!(summary, "It gives no path: {why}")?,
    }
    Ok(Description { kind: "recording", fields, summary })
}
