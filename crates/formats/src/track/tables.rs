//! Reads a rover's path, or a list of camera views, from a CSV table with named columns. Positions may be metres, or
//! longitude and latitude, and orientations may be headings or quaternions.

use viewcast_core::Waypoint;

use super::{
    MAX_ROUNDING, Pose, Track, Up, Wanted, World, heading_unit, log_repair,
    views::{self, QUATERNION},
};
use crate::{
    error::ReadError,
    geo::{Crs, bounds, could_be_degrees},
    table::{Header, OptionalColumn, Sheet},
};

pub(super) const METRES: [&str; 2] = ["x_m", "y_m"];
const DEGREES: [&str; 2] = ["longitude_deg", "latitude_deg"];
/// Positions that span less than this are too close for a route in metres, but make a long route in degrees.
const MIN_SPAN_IN_METRES: f64 = 0.02;
/// A table with at least this many rows, at most this many seconds apart, was logged and not typed.
const MIN_LOG_ROWS: usize = 10;
const MAX_LOG_INTERVAL: f64 = 5.0;

pub(super) const Z: OptionalColumn = OptionalColumn { name: "z_m", meaning: "metres up", lookalikes: &[] };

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

/// Finds a header that has positions in metres, or else in degrees.
pub(super) fn find_header<'a>(sheet: &'a Sheet<'_>) -> Option<Header<'a>> {
    let header_with = |columns: [&str; 2]| sheet.find_header(&columns).ok().filter(|header| header.has(&columns));
    header_with(METRES).or_else(|| header_with(DEGREES))
}

pub(super) fn read(header: Header<'_>, wanted: Wanted, up: Option<Up>) -> Result<Track, ReadError> {
    let is_degrees = !header.has(&METRES) && header.has(&DEGREES);
    let [x, y] = if is_degrees { DEGREES } else { METRES };
    let is_view_list = wanted == Wanted::Views || (wanted == Wanted::Either && views::is_view_list(header));
    if !is_view_list && !is_degrees && header.has(&QUATERNION) && !header.has(&[HEADING.name]) {
        return read_poses(header, wanted, up);
    }

    let mut track = Track { format: "CSV", crs: is_degrees.then(|| Crs::degrees_on(None)), ..Track::default() };
    if is_view_list {
        views::read(header, [x, y], &mut track)?;
        refuse_compass_headings(header, &track)?;
    } else {
        read_waypoints(header, [x, y], &mut track)?;
        refuse_compass_headings(header, &track)?;
        convert_headings(header, &mut track)?;
    }

    // A path lies on the ground, so an error in its heights does not matter.
    if wanted != Wanted::Views {
        track.heights = header.read_rows([x, y, Z.name], [], |row| Ok(row.required[2])).unwrap_or_default();
        track.has_unused_attitude = header.has_value_beyond(&["z", "roll", "pitch"], MAX_ROUNDING);
    }
    if !is_view_list {
        if is_degrees {
            remove_rows_without_fix(&mut track);
        }
        sort_if_logged(&mut track);
    }

    if !is_degrees && !header.has_exactly(&METRES) && seems_to_be_degrees(&track) {
        return Err(ReadError::new("seems to be in degrees; name its columns longitude and latitude, or x_m and y_m"));
    }
    Ok(track)
}

/// Reads the waypoints. It leaves the headings as they are written, since their unit may not be known yet.
fn read_waypoints(header: Header<'_>, position: [&'static str; 2], track: &mut Track) -> Result<(), ReadError> {
    track.waypoints = header.read_rows_with_any_angles(position, [TIME, HEADING], |row| {
        let [time, heading] = row.optional;
        track.lines.push(row.line);
        Ok(waypoint(row.required, time, heading))
    })?;
    Ok(())
}

/// In a table of latitudes or northings, a heading may be clockwise from north, so only the exact column name is
/// trusted.
fn refuse_compass_headings(header: Header<'_>, track: &Track) -> Result<(), ReadError> {
    let is_geographic =
        track.crs.is_some() || header.has_exactly(&["north", "east"]) || header.has_exactly(&["northing", "easting"]);
    let has_headings = header.has(&[HEADING.name]) && track.waypoints[0].heading.is_some();
    if is_geographic && has_headings && !header.has_exactly(&[HEADING.name]) {
        return Err(ReadError::new(
            "its headings may be a compass's; give them counter-clockwise from east, in a column named heading_deg",
        ));
    }
    Ok(())
}

/// Converts the headings to radians. If the header gives no unit, the direction of travel shows it.
fn convert_headings(header: Header<'_>, track: &mut Track) -> Result<(), ReadError> {
    let headings: Option<Vec<_>> = track.waypoints.iter().map(|point| point.heading).collect();
    let radians_per_unit = match headings {
        Some(headings) if header.lacks_unit(HEADING.name) => {
            heading_unit::infer(&track.places().collect::<Vec<_>>(), &headings)?
        }
        _ => 1f64.to_radians(),
    };
    for point in &mut track.waypoints {
        point.heading = point.heading.map(|heading| heading * radians_per_unit);
    }
    Ok(())
}

/// Reads a table that gives each orientation as a quaternion.
fn read_poses(header: Header<'_>, wanted: Wanted, up: Option<Up>) -> Result<Track, ReadError> {
    let [x, y] = METRES;
    let [qx, qy, qz, qw] = QUATERNION;
    let poses = header.read_rows([x, y, qx, qy, qz, qw], [TIME, Z], |row| {
        let [x, y, quaternion @ ..] = row.required;
        let [time, z] = row.optional;
        let Some(rotation) = Pose::rotation_from_quaternion(quaternion) else {
            return Err(ReadError::new("qx, qy, qz and qw must be a unit quaternion"));
        };
        Ok(Pose { line: Some(row.line), time, position: [x, y, z.unwrap_or(0.0)].into(), rotation })
    })?;

    // These names say that the positions are the map's, whose z is up.
    let is_on_map = header.has_exactly(&METRES) || header.has_exactly(&["easting", "northing"]);
    let world = match up {
        Some(up) => World::Known(up),
        None if is_on_map => World::Known(Up::Z),
        None => World::Unknown,
    };
    Track::from_poses("CSV", &poses, world, wanted)
}

/// A satellite receiver logs latitude 0 and longitude 0 while it has no fix.
fn remove_rows_without_fix(track: &mut Track) {
    let count = track.waypoints.len();
    let positions: Vec<_> = track.places().collect();
    let fixes: Vec<usize> = (0..count).filter(|&row| positions[row] != [0.0; 2]).collect();
    let is_far_from_zero = fixes.iter().all(|&row| positions[row][0].hypot(positions[row][1]) > 1.0);

    if (1..count).contains(&fixes.len()) && is_far_from_zero {
        let missing = count - fixes.len();
        track.notes.push(format!("{missing} of {count} rows are at 0, 0, which means no fix, and are left out"));
        track.keep_rows(&fixes);
    }
}

/// Sorts a log by its stamps. In a typed path, a time that is out of order is a mistake, and is refused later.
fn sort_if_logged(track: &mut Track) {
    let Some(times) = track.waypoints.iter().map(|point| point.time).collect::<Option<Vec<_>>>() else { return };
    let is_frequent = log_repair::median_interval(&times).is_some_and(|seconds| seconds <= MAX_LOG_INTERVAL);
    track.is_log = times.len() >= MIN_LOG_ROWS && is_frequent;

    if track.is_log
        && let Ok(order) = log_repair::order_by_time(&times)
    {
        track.keep_rows(&order);
    }
}

fn seems_to_be_degrees(track: &Track) -> bool {
    let [low, high] = bounds(track.places());
    let span = (high[0] - low[0]).max(high[1] - low[1]);
    0.0 < span && span < MIN_SPAN_IN_METRES && could_be_degrees(low) && low[0].hypot(low[1]) > 2.0
}

pub(super) fn waypoint([x, y]: [f64; 2], time: Option<f64>, heading: Option<f64>) -> Waypoint {
    let mut waypoint = Waypoint::new(x, y);
    waypoint.time = time;
    waypoint.heading = heading;
    waypoint
}
