//! Reads a list of camera views from a CSV table. Each row gives either the rover's position and heading with the
//! mast's pan and tilt, or the camera's full pose as a position and a quaternion.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Quaternion, UnitQuaternion};
use viewcast_core::{Transform, View};

use super::{
    MAX_QUATERNION_ERROR, Track,
    heading_unit::MAX_UNWRAPPED_YAW,
    tables::{METRES, Z, waypoint},
};
use crate::{
    error::{ReadError, excerpt},
    table::{Header, OptionalColumn},
};

const ANGLES: [&str; 3] = ["heading_deg", "pan_deg", "tilt_deg"];
pub(super) const REQUIRED_COLUMNS: [&str; 5] = [METRES[0], METRES[1], ANGLES[0], ANGLES[1], ANGLES[2]];
pub(super) const QUATERNION: [&str; 4] = ["qx", "qy", "qz", "qw"];

const ROLL: OptionalColumn = OptionalColumn { name: "roll_deg", meaning: "degrees", lookalikes: &[] };
const CAMERA: OptionalColumn = OptionalColumn { name: "fixed_camera", meaning: "a number from 0", lookalikes: &[] };
/// Column names for a height or an attitude, which could refer to either the rover or the camera.
const LOOKALIKES: [&str; 9] = ["z", "height", "altitude", "alt", "elevation", "elev", "roll", "bank", "pitch"];

/// Poses of the rover's body, if mistaken for camera poses, all look more than this many degrees above the horizon.
const MAX_USUAL_ELEVATION: f64 = 60.0;

/// Returns whether a table of positions is a view list and not a path.
pub(super) fn is_view_list(header: Header<'_>) -> bool {
    let has_untimed_poses = header.has(&[Z.name]) && header.has(&QUATERNION) && !header.has(&["t_s"]);
    has_untimed_poses || header.has(&ANGLES)
}

/// Adds a waypoint and a view to `track` for each row. `position` names the columns of x and y.
pub(super) fn read(header: Header<'_>, position: [&'static str; 2], track: &mut Track) -> Result<(), ReadError> {
    let rows = match (header.has(&QUATERNION), header.has(&ANGLES)) {
        (true, true) => {
            return Err(ReadError::new(
                "has both a camera's quaternion and a rover's heading, pan and tilt; remove one set of columns",
            ));
        }
        (true, false) if header.has(&[ROLL.name]) => {
            return Err(ReadError::new(
                "has both a camera's quaternion and roll_deg, which the quaternion holds; remove one",
            ));
        }
        // Any component counts, so that the error can name the one that is missing.
        (_, false) if QUATERNION.iter().any(|component| header.has(&[component])) => read_poses(header, position)?,
        _ => read_angles(header, position)?,
    };

    for (line, view) in rows {
        track.waypoints.push(waypoint([view.x, view.y], None, Some(view.heading)));
        track.lines.push(line);
        track.views.push(view);
    }
    note_likely_mistakes(header, position, track);
    Ok(())
}

fn note_likely_mistakes(header: Header<'_>, [x, y]: [&str; 2], track: &mut Track) {
    let unused = header.names_except(&[x, y, Z.name, ROLL.name]);
    for name in unused.iter().filter(|name| name.split('_').any(|word| LOOKALIKES.contains(&word))).take(4) {
        track.notes.push(format!(
            "the views' column {} is not used; the camera's own height and roll go in z_m and roll_deg",
            excerpt(name)
        ));
    }
    if track.views.iter().all(|view| view.z == Some(0.0)) {
        track.notes.push(
            "every view's z_m is 0, and that is the camera's height; for a rover on the ground, give heading_deg, \
             pan_deg and tilt_deg with no z_m"
                .into(),
        );
    }
    if header.has(&QUATERNION) && track.views.iter().all(|view| -view.tilt.to_degrees() > MAX_USUAL_ELEVATION) {
        track.notes.push(
            "every view looks at the sky; the quaternion must be a camera's, with x right, y down and z forward".into(),
        );
    }
}

/// Returns each row's line and view, from a rover's heading, pan and tilt.
fn read_angles(header: Header<'_>, [x, y]: [&'static str; 2]) -> Result<Vec<(usize, View)>, ReadError> {
    let [heading, pan, tilt] = ANGLES;
    let rows = header.read_rows([x, y, heading, pan, tilt], [Z, ROLL, CAMERA], |row| {
        let [x, y, heading, pan, tilt] = row.required;
        let [z, roll, camera] = row.optional;
        if camera.is_some_and(|number| number < 0.0 || number.fract() != 0.0) {
            return Err(ReadError::new("fixed_camera must be a whole number from 0"));
        }
        let mut view = View::new(x, y, heading.to_radians(), pan.to_radians(), tilt.to_radians());
        view.z = z;
        view.camera = camera.map(|number| number as usize);
        view.roll = roll.unwrap_or(0.0).to_radians();
        Ok((row.line, view))
    })?;

    // An unwrapped yaw in radians can pass one revolution, but tilts in radians stay small.
    let max_magnitude = |angle: fn(&View) -> f64| {
        rows.iter().fold(0.0, |max_magnitude, row| angle(&row.1).to_degrees().abs().max(max_magnitude))
    };
    let has_small_tilts = (f64::MIN_POSITIVE..=FRAC_PI_2).contains(&max_magnitude(|view| view.tilt));
    let has_small_yaws = max_magnitude(|view| view.heading).max(max_magnitude(|view| view.pan)) <= MAX_UNWRAPPED_YAW;
    if has_small_tilts && has_small_yaws && header.lacks_unit(tilt) {
        return Err(ReadError::new("its angles may be degrees or radians; end each one's name in _deg or _rad"));
    }
    Ok(rows)
}

/// Returns each row's line and view, from a camera's position and quaternion.
fn read_poses(header: Header<'_>, [x, y]: [&'static str; 2]) -> Result<Vec<(usize, View)>, ReadError> {
    let [qx, qy, qz, qw] = QUATERNION;
    header.read_rows([x, y, Z.name, qx, qy, qz, qw], [], |row| {
        let [x, y, z, qx, qy, qz, qw] = row.required;
        let quaternion = Quaternion::new(qw, qx, qy, qz);
        if (quaternion.norm() - 1.0).abs() > MAX_QUATERNION_ERROR {
            let length = quaternion.norm();
            return Err(ReadError::new(format!(
                "qx, qy, qz and qw must be a unit quaternion, but its length is {length:.3}"
            )));
        }

        let world_from_camera = UnitQuaternion::from_quaternion(quaternion).to_rotation_matrix();
        // nalgebra's arrays are columns, and a transform's are rows.
        let rotation = world_from_camera.matrix().transpose().into();
        Ok((row.line, View::from_camera(Transform { rotation, translation: [x, y, z] })))
    })
}
