//! Paths and view lists as tables with named columns.

use viewcast_core::Waypoint;

use super::{
    MAX_ROUNDING, Pose, Track, Up, Wanted, World, angles, glitches,
    views::{self, QUATERNION},
};
use crate::{
    error::Fault,
    geo::{Crs, bounds, could_be_degrees},
    table::{self, OptionalColumn, Sheet},
};

const METRES: [&str; 2] = ["x_m", "y_m"];
const DEGREES: [&str; 2] = ["longitude_deg", "latitude_deg"];
/// Places that all lie within this of each other are no route in metres, and are a long one in degrees.
const MIN_SPAN: f64 = 0.02;
/// A table with this many rows, at most this many seconds apart, was logged and not typed.
const MIN_LOG_ROWS: usize = 10;
const MAX_LOG_INTERVAL: f64 = 5.0;

const Z: OptionalColumn = OptionalColumn { name: "z_m", meaning: "metres up", lookalikes: &[] };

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

pub(super) fn read(sheet: &Sheet<'_>, wanted: Wanted, up: Option<Up>) -> Result<Track, Fault> {
    let is_degrees = !sheet.has_columns(&METRES) && sheet.has_columns(&DEGREES);
    let ([x, y], crs) = if is_degrees { (DEGREES, Some(Crs::degrees_on(None))) } else { (METRES, None) };
    let mut track = Track { format: "CSV", crs, ..Track::default() };
    let has = |names: &[&str]| sheet.has_columns(&[&[x, y], names].concat());
    let is_view_list = wanted == Wanted::Views || (wanted == Wanted::Either && views::are_in(sheet, [x, y]));
    if is_view_list {
        views::read(sheet, [x, y], &mut track)?;
    } else if has(&QUATERNION) && !has(&[HEADING.name]) && !is_degrees {
        return of_poses(sheet, wanted, up);
    } else {
        // The headings stay as they are written until their unit is known.
        (track.waypoints, _) = table::parse_any_angles(sheet, [x, y], [TIME, HEADING], |row| {
            track.lines.push(row.line);
            let mut point = waypoint(row.required, row.optional[0], None);
            point.heading = row.optional[1];
            Ok(point)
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
    if !is_view_list {
        let headings: Option<Vec<_>> = track.waypoints.iter().map(|point| point.heading).collect();
        let unit = match headings.filter(|_| sheet.lacks_unit(&[x, y], HEADING.name)) {
            Some(headings) => angles::unit(&track.places().collect::<Vec<_>>(), &headings)?,
            None => 1f64.to_radians(),
        };
        track.waypoints.iter_mut().filter_map(|point| point.heading.as_mut()).for_each(|heading| *heading *= unit);
    }
    // A path is on the ground, so nothing that is wrong with its heights may stop it.
    if wanted != Wanted::Views {
        track.heights = table::parse(sheet, [x, y, "z_m"], [], |row| Ok(row.required[2])).unwrap_or_default();
        track.is_off_the_level = table::has_value_beyond(sheet, &[x, y], &["z", "roll", "pitch"], MAX_ROUNDING);
    }
    if !is_view_list {
        mend_log(&mut track, is_degrees);
    }
    let [low, high] = bounds(track.places());
    let span = (high[0] - low[0]).max(high[1] - low[1]);
    let is_suspect = 0.0 < span && span < MIN_SPAN && could_be_degrees(low) && low[0].hypot(low[1]) > 2.0;
    if is_suspect && !is_degrees && !sheet.has_exactly(&METRES) {
        return Err(Fault::new("seems to be in degrees; name its columns longitude and latitude, or x_m and y_m"));
    }
    Ok(track)
}

/// A table whose headings are in a quaternion.
fn of_poses(sheet: &Sheet<'_>, wanted: Wanted, up: Option<Up>) -> Result<Track, Fault> {
    let [x, y] = METRES;
    let [qx, qy, qz, qw] = QUATERNION;
    let poses = table::parse(sheet, [x, y, qx, qy, qz, qw], [TIME, Z], |row| {
        let [x, y, quaternion @ ..] = row.required;
        let [time, z] = row.optional;
        let turn =
            Pose::turn_of(quaternion).ok_or_else(|| Fault::new("qx, qy, qz and qw must be a unit quaternion"))?;
        Ok(Pose { line: Some(row.line), time, place: [x, y, z.unwrap_or(0.0)].into(), turn })
    })?;

    // These names say that the places are the map's.
    let is_on_ground = [METRES, ["easting", "northing"]].iter().any(|names| sheet.has_exactly(names));
    let world = up.or(is_on_ground.then_some(Up::Z)).map_or(World::Unknown, World::Known);
    Track::of_poses("CSV", &poses, world, wanted)
}

/// Leaves out a receiver's rows with no fix, and puts a log's rows in order. In a typed path, a time that is out of
/// order is a slip, and is refused.
fn mend_log(track: &mut Track, is_degrees: bool) {
    let count = track.waypoints.len();
    let fixes: Vec<_> = track.places().zip(0..).filter(|&(place, _)| place != [0.0; 2]).collect();
    if is_degrees && fixes.len() < count && !fixes.is_empty() && fixes.iter().all(|([x, y], _)| x.hypot(*y) > 1.0) {
        track
            .notes
            .push(format!("{} of {count} rows are at 0, 0 for want of a fix, and are left out", count - fixes.len()));
        track.select(&fixes.iter().map(|fix| fix.1).collect::<Vec<_>>());
    }

    let Some(times) = track.waypoints.iter().map(|point| point.time).collect::<Option<Vec<_>>>() else { return };
    track.is_log =
        times.len() >= MIN_LOG_ROWS && glitches::usual_interval(&times).is_some_and(|it| it <= MAX_LOG_INTERVAL);
    if let (true, Ok(order)) = (track.is_log, glitches::order(&times)) {
        track.select(&order);
    }
}

pub(super) fn waypoint([x, y]: [f64; 2], time: Option<f64>, heading_degrees: Option<f64>) -> Waypoint {
    let mut waypoint = Waypoint::new(x, y);
    waypoint.time = time;
    waypoint.heading = heading_degrees.map(f64::to_radians);
    waypoint
}
