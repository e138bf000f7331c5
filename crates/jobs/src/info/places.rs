//! Clouds, paths and view lists.

use anyhow::Result;
use serde_json::json;
use viewcast_core::Cloud;
use viewcast_formats::{Track, bounds};

use super::Description;
use crate::common::{Listener, terminal::Terminal};

pub fn cloud(cloud: &Cloud) -> Description {
    let points = cloud.points().len();
    let centroid = cloud.centroid();
    let bounds = cloud.bounds();
    let place = |place: [f64; 3]| place.map(|metres| format!("{metres:.3}")).join(", ");
    let extent = centroid.zip(bounds).map_or(String::new(), |(centroid, [low, high])| {
        format!("\nCentroid ({}) m, in a box from ({}) to ({})", place(centroid), place(low), place(high))
    });
    let fields = json!({"points": points, "centroid_m": centroid, "bounds_m": bounds});
    Description { kind: "cloud", fields, summary: format!("A cloud of {points} finite points{extent}") }
}

pub fn track(track: Track) -> Result<Description> {
    Terminal.hear_of(&track);
    let mut length = 0.0;
    let mut ground_length = 0.0;
    let height = |index: usize| track.heights().map_or(0.0, |heights| heights[index]);
    let places: Vec<_> = track.places().enumerate().map(|(index, [x, y])| [x, y, height(index)]).collect();
    for [from, to] in places.array_windows() {
        let across = (to[0] - from[0]).hypot(to[1] - from[1]);
        length = length + across.hypot(to[2] - from[2]);
        ground_length = ground_length + across;
    }
    let poses = places.len();
    let format = track.format;
    let ends = [track.waypoints().first(), track.waypoints().last()];
    let [start, end] = ends.map(|it| it.and_then(|it| it.time));
    let heading = ends[0].and_then(|it| it.heading);
    let duration = start.zip(end).map(|(start, end)| end - start);
    let fields = json!({
        "format": format, "poses": poses, "length_m": length, "ground_length_m": track.is_level().then_some(ground_length),
        "start_s": start, "duration_s": duration, "heading_deg": heading.map(crate::common::output::degrees),
        "first_m": places.first(), "last_m": places.last(), "bounds_m": bounds(track.places()),
    });
    let (kind, what) = if track.has_pointings() { ("views", "list of views") } else { ("path", "path") };
    let time = duration.map_or(String::new(), |seconds| format!(" and {seconds:.2} s"));
    let mut summary = format!("A {what} in {format}: {poses} poses over {length:.3} m{time}");
    if let Some(refusal) = track.refusal() {
        summary += &format!("\nIt cannot be used as it stands: {refusal}");
        return Ok(Description { kind, fields, summary });
    }
    let own = Description { kind, fields, summary };

    // A table of x, y and z is what `--cloud` takes too.
    let solid = (format == "CSV" && track.heights().is_some()).then(|| Cloud::new(places)).transpose()?;
    if let Some(solid) = solid {
        let is_path = start.or(heading).is_some();
        return Ok(if is_path { Description { kind, ..cloud(&solid) }.with(own) } else { cloud(&solid).with(own) });
    }
    if track.has_pointings() { track.into_views().map(drop) } else { track.into_path().map(drop) }?;
    Ok(own)
}
