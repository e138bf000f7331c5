//! Rows of poses: TUM's time, place and quaternion, or KITTI's 3 x 4 matrix.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};
use viewcast_core::View;

use super::{MAX_QUATERNION_ERROR, MAX_ROUNDING, Track, Up, Wanted, tables::waypoint};
use crate::{
    error::{Fault, excerpt},
    table::{self, Sheet},
};

/// Lines among which a header is looked for.
const HEADER_LINES: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Tum,
    Kitti,
    /// TUM's columns under a header, which may put the quaternion's w first, as EuRoC does, and name more after them.
    Named {
        is_w_first: bool,
        line: usize,
    },
}

struct Pose {
    line: usize,
    time: Option<f64>,
    place: Vector3<f64>,
    turn: Matrix3<f64>,
}

/// Each row's cells and line, below `after`.
fn rows(text: &str, after: usize) -> impl Iterator<Item = (Vec<&str>, usize)> {
    let lines = text.lines().map(str::trim).zip(1..).skip(after);
    lines.filter(|(content, _)| !content.is_empty() && !content.starts_with('#')).map(|(content, line)| {
        (content.split([' ', '\t', ',']).filter(|cell| !cell.is_empty()).take(13).collect(), line)
    })
}

pub(super) fn format(sheet: &Sheet<'_>) -> Option<Format> {
    let text = sheet.text;
    // A table may have as many columns, and its header in a comment.
    if sheet.has_exactly(&["x_m", "y_m"]) {
        return None;
    } else if let Some(named) =
        text.lines().zip(1..).take(HEADER_LINES).find_map(|(content, line)| header(content, line))
    {
        return Some(named);
    }
    let (cells, line) = rows(text, 0).next()?;
    let format = [(8, Format::Tum), (12, Format::Kitti)].into_iter().find(|&(width, _)| cells.len() == width)?.1;
    let is_table = || super::tables::has_places(sheet) && pose(format, &cells, line).is_err();
    (cells.iter().all(|cell| cell.parse::<f64>().is_ok()) && !is_table()).then_some(format)
}

/// Names such as `timestamp tx ty tz qx qy qz qw`, or `#timestamp [ns], p_RS_R_x [m], ..., q_RS_w [], ...`.
fn header(content: &str, line: usize) -> Option<Format> {
    let words =
        content.split([' ', '\t', ',', '#', '%']).filter(|word| !word.is_empty() && !word.starts_with(['[', '(']));
    let names: Vec<_> =
        words.take(8).map(|word| word.split(['[', '(']).next().unwrap_or(word).to_lowercase()).collect();
    let (time, others) = names.split_first()?;
    let axes: String = others.iter().filter_map(|name| name.chars().last()).collect();
    let is_known = time.starts_with(['t', 's']) && ["xyzxyzw", "xyzwxyz"].contains(&&*axes);
    is_known.then(|| Format::Named { is_w_first: axes.ends_with('z'), line })
}

fn pose(format: Format, cells: &[&str], line: usize) -> Result<Pose, Fault> {
    let number = |cell: &&str| {
        let number = cell.parse().ok().filter(|number: &f64| number.abs() < 1e20);
        number.ok_or_else(|| Fault::new(format!("{} is not a finite number", excerpt(cell))))
    };
    let used = if let Format::Named { .. } = format { &cells[..cells.len().min(8)] } else { cells };
    let mut numbers = used.iter().map(number).collect::<Result<Vec<_>, _>>()?;
    if let (Format::Named { is_w_first: true, .. }, 8) = (format, numbers.len()) {
        numbers[4..].rotate_left(1);
    }
    match (format, &numbers[..]) {
        (Format::Tum | Format::Named { .. }, &[time, x, y, z, i, j, k, w])
            if (Quaternion::new(w, i, j, k).norm() - 1.0).abs() < MAX_QUATERNION_ERROR =>
        {
            let turn = UnitQuaternion::from_quaternion(Quaternion::new(w, i, j, k)).to_rotation_matrix().into();
            Ok(Pose { line, time: Some(table::stamp_in_seconds(time)), place: [x, y, z].into(), turn })
        }
        (Format::Tum, _) => Err(Fault::new(
            "with no header, rows of 8 numbers must be TUM's: time, x, y, z, and a unit quaternion's x, y, z and w",
        )),
        (Format::Named { .. }, _) => Err(Fault::new("a row must have a time, x, y, z, and a unit quaternion")),
        (Format::Kitti, &[a, b, c, x, d, e, f, y, g, h, i, z]) => {
            let turn = Matrix3::new(a, b, c, d, e, f, g, h, i);
            match (turn * turn.transpose() - Matrix3::identity()).norm() < 0.05 && turn.determinant() > 0.0 {
                true => Ok(Pose { line, time: None, place: [x, y, z].into(), turn }),
                false => {
                    Err(Fault::new("with no header, rows of 12 numbers must be KITTI's: a 3 x 4 pose, row by row"))
                }
            }
        }
        (Format::Kitti, all) => Err(Fault::new(format!("has {} numbers, and a KITTI pose has 12", all.len()))),
    }
}

pub(super) fn read(text: &str, format: Format, wanted: Wanted, up: Option<Up>) -> Result<Track, Fault> {
    let mut poses = Vec::new();
    for (cells, line) in rows(text, if let Format::Named { line, .. } = format { line } else { 0 }) {
        let found = pose(format, &cells, line).and_then(|pose| table::check_row_count(poses.len() + 1).and(Ok(pose)));
        poses.push(found.map_err(|fault| fault.on_line(line))?);
    }
    if poses.is_empty() {
        return Err(Fault::new("has a header but no rows"));
    } else if wanted == Wanted::Path {
        // Motion capture repeats a stamp now and then.
        poses.dedup_by(|a, b| a.time.is_some() && a.time == b.time);
    }
    let mut track = Track { format: if format == Format::Kitti { "KITTI" } else { "TUM" }, ..Track::default() };
    let has_turns = poses.iter().any(|pose| pose.turn != Matrix3::identity());
    let chosen = up.unwrap_or_else(|| guess_up(&poses, format));
    if up.is_none() {
        let (own, other) = if chosen == Up::Z { ("x and y, with z up", "-y") } else { ("x and z, with y down", "z") };
        track.notes.push(format!("the poses' ground is taken to be {own}; otherwise give --up {other}"));
    }
    if chosen == Up::MinusY {
        let level = Matrix3::new(1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, -1.0, 0.0);
        poses.iter_mut().for_each(|pose| (pose.place, pose.turn) = (level * pose.place, level * pose.turn));
    }
    // A body has z straight up or down and x ahead. A camera has y down and z ahead.
    let [y_rise, z_rise] = [1, 2].map(|axis| mean(&poses, (2, axis)));
    let forward = if z_rise > y_rise.abs() || z_rise < -0.97 { 0 } else { 2 };
    let sideways = if forward == 0 { 1 } else { 0 };
    let has_roll = poses.iter().any(|pose| pose.turn[(2, sideways)].abs() > MAX_ROUNDING);
    track.leans = has_roll || poses.iter().any(|pose| pose.turn[(2, forward)].abs() > MAX_ROUNDING);
    for Pose { line, time, place, turn } in poses {
        let ahead = turn.column(forward);
        // A file of places alone has the identity for each turn.
        let heading = (has_turns || wanted == Wanted::Views).then(|| ahead.y.atan2(ahead.x).to_degrees());
        track.waypoints.push(waypoint([place.x, place.y], time, heading));
        track.lines.push(line);
        track.heights.push(place.z);
        if wanted == Wanted::Views {
            let tilt = (-ahead.z).atan2(ahead.x.hypot(ahead.y));
            track.views.push(View::new(place.x, place.y, heading.unwrap_or(0.0).to_radians(), 0.0, tilt));
        }
    }

    // These files do not say how high their origin is, or whether a pose is the camera's or the body's.
    if wanted == Wanted::Views && (has_roll || track.has_heights_off_zero()) {
        track.notes.push(
            "the poses' heights and roll are not used, and each view is from a rover on the ground; give a camera's \
             whole poses as a table of x_m, y_m, z_m, qx, qy, qz and qw"
                .into(),
        );
    }
    Ok(track)
}

fn mean(poses: &[Pose], entry: (usize, usize)) -> f64 {
    poses.iter().map(|pose| pose.turn[entry]).sum::<f64>() / poses.len() as f64
}

/// Visual odometry's world is its first camera's frame. There, the camera turns about y and travels along z.
fn guess_up(poses: &[Pose], format: Format) -> Up {
    let span = |axis: usize| {
        let along = poses.iter().map(|pose| pose.place[axis]);
        along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
    };
    let travels_along_z = span(2) > span(1) && (format == Format::Kitti || span(2) > 0.3 * span(0));
    // A ground robot's odometry starts there too, but it does not both leave the level and move sideways.
    let travel: Vector3<f64> =
        poses.array_windows().map(|[a, b]| (a.turn.transpose() * (b.place - a.place)).abs()).sum();
    let is_carried = span(2) > 0.1 * span(0).max(span(1)) && travel.y > 0.2 * travel.sum();
    let starts_at_camera = poses[0].turn == Matrix3::identity() && poses[0].place.norm() == 0.0 && is_carried;
    if mean(poses, (1, 1)) > 0.9 && (travels_along_z || starts_at_camera || mean(poses, (2, 2)) < 0.9) {
        Up::MinusY
    } else {
        Up::Z
    }
}
