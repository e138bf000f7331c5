//! View lists as tables: a rover's heading, pan and tilt, or a camera's whole pose.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Quaternion, UnitQuaternion};
use viewcast_core::{Transform, View};

use super::{MAX_QUATERNION_ERROR, Track, angles::MAX_UNWRAPPED, tables::waypoint};
use crate::{
    error::{Fault, excerpt},
    table::{self, OptionalColumn, Sheet},
};

const ANGLES: [&str; 3] = ["heading_deg", "pan_deg", "tilt_deg"];
pub(super) const QUATERNION: [&str; 4] = ["qx", "qy", "qz", "qw"];

const Z: OptionalColumn = OptionalColumn { name: "z_m", meaning: "metres up", lookalikes: &[] };
const ROLL: OptionalColumn = OptionalColumn { name: "roll_deg", meaning: "degrees", lookalikes: &[] };
/// Words for a height or a lean, which may be the body's as well as the camera's.
const LOOKALIKES: [&str; 9] = ["z", "height", "altitude", "alt", "elevation", "elev", "roll", "bank", "pitch"];

/// Degrees above the horizon. A body's poses, taken for a camera's, all look higher than this.
const MAX_USUAL_ELEVATION: f64 = 60.0;

/// Whether a table with places in the columns `x` and `y` is a view list and not a path.
pub(super) fn are_in(sheet: &Sheet<'_>, [x, y]: [&str; 2]) -> bool {
    let is_of_poses = sheet.has_columns(&[&[x, y, Z.name][..], &QUATERNION].concat()) && !sheet.has_columns(&["t_s"]);
    is_of_poses || sheet.has_columns(&[&[x, y][..], &ANGLES].concat())
}

/// Gives `track` a waypoint and a view for each row.
pub(super) fn read(sheet: &Sheet<'_>, place: [&'static str; 2], track: &mut Track) -> Result<(), Fault> {
    let has = |names: &[&str]| sheet.has_columns(&[&place[..], names].concat());
    let rows = match (has(&QUATERNION), has(&ANGLES)) {
        (true, true) => {
            return Err(Fault::new(
                "has both a camera's quaternion and a rover's heading, pan and tilt; remove one set of columns",
            ));
        }
        (true, false) if has(&[ROLL.name]) => {
            return Err(Fault::new(
                "has both a camera's quaternion and roll_deg, which the quaternion holds; remove one",
            ));
        }
        // So that a pose with a part missing is told which.
        (_, false) if QUATERNION.iter().any(|part| has(&[part])) => of_poses(sheet, place)?,
        _ => of_angles(sheet, place)?,
    };
    for (line, view) in rows {
        let mut point = waypoint([view.x, view.y], None, None);
        point.heading = Some(view.heading);
        track.waypoints.push(point);
        track.lines.push(line);
        track.views.push(view);
    }

    let unused = sheet.other_columns(&place, &[Z.name, ROLL.name]);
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
    if has(&QUATERNION) && track.views.iter().all(|view| -view.tilt.to_degrees() > MAX_USUAL_ELEVATION) {
        track.notes.push(
            "every view looks at the sky; the quaternion must be a camera's, with x right, y down and z forward".into(),
        );
    }
    Ok(())
}

/// Each row's line and view.
fn of_angles(sheet: &Sheet<'_>, [x, y]: [&'static str; 2]) -> Result<Vec<(usize, View)>, Fault> {
    let [heading, pan, tilt] = ANGLES;
    let rows = table::parse(sheet, [x, y, heading, pan, tilt], [Z, ROLL], |row| {
        let [x, y, heading, pan, tilt] = row.required;
        let [z, roll] = row.optional;
        let mut view = View::new(x, y, heading.to_radians(), pan.to_radians(), tilt.to_radians());
        view.z = z;
        view.roll = roll.unwrap_or(0.0).to_radians();
        Ok((row.line, view))
    })?;

    // A yaw in radians that is never wrapped passes one turn, but the tilts stay small.
    let widest =
        |angle: fn(&View) -> f64| rows.iter().fold(0.0, |widest, row| angle(&row.1).to_degrees().abs().max(widest));
    let has_small_tilts = (f64::MIN_POSITIVE..=FRAC_PI_2).contains(&widest(|view| view.tilt));
    let has_small_turns = widest(|view| view.heading).max(widest(|view| view.pan)) <= MAX_UNWRAPPED;
    if has_small_tilts && has_small_turns && sheet.lacks_unit(&[x, y], tilt) {
        return Err(Fault::new("its angles may be degrees or radians; end each one's name in _deg or _rad"));
    }
    Ok(rows)
}

fn of_poses(sheet: &Sheet<'_>, [x, y]: [&'static str; 2]) -> Result<Vec<(usize, View)>, Fault> {
    let [qx, qy, qz, qw] = QUATERNION;
    table::parse(sheet, [x, y, Z.name, qx, qy, qz, qw], [], |row| {
        let [x, y, z, qx, qy, qz, qw] = row.required;
        let quaternion = Quaternion::new(qw, qx, qy, qz);
        if (quaternion.norm() - 1.0).abs() > MAX_QUATERNION_ERROR {
            let length = quaternion.norm();
            return Err(Fault::new(format!(
                "qx, qy, qz and qw must be a unit quaternion, but its length is {length:.3}"
            )));
        }

        let matrix = UnitQuaternion::from_quaternion(quaternion).to_rotation_matrix();
        let rotation = [0, 1, 2].map(|row| [0, 1, 2].map(|column| matrix[(row, column)]));
        Ok((row.line, View::from_camera(Transform { rotation, translation: [x, y, z] })))
    })
}
