use viewcast_core::{Path, Waypoint};

use crate::error::{Fault, FormatError};
use crate::input::Input;
use crate::recording::{self, RecordingReader};
use crate::table::{self, OptionalColumn};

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

/// Reads a CSV with the columns `x_m` and `y_m` and, optionally, `t_s` and `heading_deg`, or the odometry of a ROS 2
/// recording in MCAP.
pub fn read_path(file: &std::path::Path) -> Result<Path, FormatError> {
    read_path_on(file, None)
}

/// The same, with the topic of a recording that holds the poses.
pub fn read_path_on(file: &std::path::Path, topic: Option<&str>) -> Result<Path, FormatError> {
    let read = |input: Input| match topic.is_some() || recording::is_recording(input.head()) {
        true => recording::read_path(RecordingReader::of(input, file)?, topic),
        false => read_table(input),
    };
    Input::open(file).and_then(read).map_err(|fault| fault.in_file(file))
}

fn read_table(input: Input) -> Result<Path, Fault> {
    let mut lines = Vec::new();
    let waypoints = table::read_from(input, ["x_m", "y_m"], [TIME, HEADING], |row| {
        let ([x, y], [time, heading]) = (row.required, row.optional);
        let mut waypoint = Waypoint::new(x, y);
        waypoint.time = time;
        waypoint.heading = heading.map(f64::to_radians);
        lines.push(row.line);
        Ok(waypoint)
    })?;
    Path::new(waypoints).map_err(|cause| match cause.index() {
        Some(index) => Fault::new(cause.problem()).on_line(lines[index]),
        None => cause.into(),
    })
}
