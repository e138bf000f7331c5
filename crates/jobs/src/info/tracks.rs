//! Describes a path, a list of camera views or a point cloud for `viewcast info`. A table of x, y and z may be any of
//! the three.

use anyhow::Result;
use serde_json::json;
use viewcast_core::Cloud;
use viewcast_formats::{Track, bounds};

use super::description::Description;
use crate::common::{Listener, output::degrees};

pub fn describe_cloud(cloud: &Cloud) -> Description {
    let points = cloud.points().len();
    let mut summary = format!("A cloud of {points} finite points");
    if let Some((centroid, [min, max])) = cloud.centroid().zip(cloud.bounds()) {
        let text = |point: [f64; 3]| point.map(|metres| format!("{metres:.3}")).join(", ");
        summary += &format!("\nCentroid ({}) m, in a box from ({}) to ({})", text(centroid), text(min), text(max));
    }
    let fields = json!({"points": points, "centroid_m": cloud.centroid(), "bounds_m": cloud.bounds()});
    Description { kind: "cloud", fields, summary }
}

pub fn describe(track: Track, listener: &dyn Listener) -> Result<Description> {
    listener.hear_of(&track);
    let height = |index: usize| track.heights().map_or(0.0, |heights| heights[index]);
    let points: Vec<_> = track.places().enumerate().map(|(index, [x, y])| [x, y, height(index)]).collect();
    let mut length = 0.0;
    let mut ground_length = 0.0;
    for [from, to] in points.array_windows() {
        let horizontal = (to[0] - from[0]).hypot(to[1] - from[1]);
        length += horizontal.hypot(to[2] - from[2]);
        ground_length += horizontal;
    }

    let first = track.waypoints().first();
    let heading = first.and_then(|first| first.heading);
    let start_time = first.and_then(|first| first.time);
    let duration = track.waypoints().last().and_then(|last| Some(last.time? - start_time?));
    let fields = json!({
        "format": track.format, "poses": points.len(),
        "length_m": length, "ground_length_m": track.is_level().then_some(ground_length),
        "start_s": start_time, "duration_s": duration, "heading_deg": heading.map(degrees),
        "first_m": points.first(), "last_m": points.last(), "bounds_m": bounds(track.places()),
    });

    let (kind, noun) = if track.has_pointings() { ("views", "list of views") } else { ("path", "path") };
    let mut summary = format!("A {noun} in {}: {} poses over {length:.3} m", track.format, points.len());
    if let Some(seconds) = duration {
        summary += &format!(" and {seconds:.2} s");
    }
    let mut description = Description { kind, fields, summary };

    if let Some(reason) = track.refusal() {
        description.summary += &format!("\nIt cannot be used as it is: {reason}");
    } else if track.format == "CSV" && track.heights().is_some() {
        // `--cloud` takes such a table too. Only times or headings show that it is a path.
        let mut cloud = describe_cloud(&Cloud::new(points)?);
        if start_time.is_some() || heading.is_some() {
            cloud.kind = kind;
        }
        description = cloud.merged_with(description);
    } else if track.has_pointings() {
        // The conversions fail for a file that other commands would refuse.
        track.into_views()?;
    } else {
        track.into_path()?;
    }
    Ok(description)
}
