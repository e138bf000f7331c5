//! Paths and view lists as tables with named columns.

use viewcast_core::Waypoint;

use super::{Track, Wanted, views};
use crate::{
    error::Fault,
    geo::{Crs, bounds, could_be_degrees},
    table::{self, OptionalColumn, Sheet},
};

const METRES: [&str; 2] = ["x_m", "y_m"];
const DEGREES: [&str; 2] = ["longitude_deg", "latitude_deg"];
/// Places that all lie within this of each other are no route in metres, and are a long one in degrees.
const LEAST_SPAN: f64 = 0.02;

const TIME: OptionalColumn = OptionalColumn {
    name: "t_s",
    meaning: "seconds",
    lookalikes: &["t", "ts", "time", "times", "timestamp", "datetime", "stamp", "sec", "secs", "seconds", "elapsed"],
};

const HEADING: OptionalColumn = OptionalColumn {
    name: "heading_deg",
    meaning: "degrees counter-clockwise from east",
    lookalikes: &[
        "heading",
        "head",
        "direction",
        "orientation",
        "hdg",
        "yaw",
        "theta",
        "psi",
        "bearing",
        "azimuth",
        "course",
    ],
};

pub(super) fn has_places(sheet: &Sheet<'_>) -> bool {
    sheet.has_columns(&METRES) || sheet.has_columns(&DEGREES)
}

pub(super) fn read(sheet: &Sheet<'_>, wanted: Wanted) -> Result<Track, Fault> {
    let is_degrees = !sheet.has_columns(&METRES) && sheet.has_columns(&DEGREES);
    let ([x, y], crs) = if is_degrees { (DEGREES, Some(Crs::degrees_on(None))) } else { (METRES, None) };
    let mut track = Track { format: "CSV", crs, ..Track::default() };
    if wanted == Wanted::Views || (wanted == Wanted::Either && views::are_in(sheet, [x, y])) {
        views::read(sheet, [x, y], &mut track)?;
    } else {
        track.waypoints = table::parse(sheet, [x, y], [TIME, HEADING], |row| {
            track.lines.push(row.line);
            Ok(waypoint(row.required, row.optional[0], row.optional[1]))
        })?;
    }
    let is_geographic =
        is_degrees || [["north", "east"], ["northing", "easting"]].iter().any(|it| sheet.has_exactly(it));
    if is_geographic
        && sheet.has_columns(&[x, y, HEADING.name])
        && track.waypoints[0].heading.is_some()
        && !sheet.has_exactly(&["heading_deg"])
    {
        return Err(Fault::new(
            "its headings may be a compass's; give them counter-clockwise from east, in a column named heading_deg",
        ));
    }
    // A path is on the ground, so nothing that is wrong with its heights may stop it.
    if wanted != Wanted::Views {
        track.heights = table::parse(sheet, [x, y, "z_m"], [], |row| Ok(row.required[2])).unwrap_or_default();
        let is_lean = |name: &&str| ["roll", "pitch"].iter().any(|angle| name.to_lowercase().contains(angle));
        track.leans = sheet.other_columns(&[x, y], &[]).iter().any(is_lean);
    }
    let [low, high] = bounds(track.places());
    let span = (high[0] - low[0]).max(high[1] - low[1]);
    let is_suspect = 0.0 < span && span < LEAST_SPAN && could_be_degrees(low) && low[0].hypot(low[1]) > 2.0;
    if is_suspect && !is_degrees && !sheet.has_exactly(&METRES) {
        return Err(Fault::new("seems to be in degrees; name its columns longitude and latitude, or x_m and y_m"));
    }
    Ok(track)
}

pub(super) fn waypoint([x, y]: [f64; 2], time: Option<f64>, heading_degrees: Option<f64>) -> Waypoint {
    let mut waypoint = Waypoint::new(x, y);
    (waypoint.time, waypoint.heading) = (time, heading_degrees.map(f64::to_radians));
    waypoint
}
