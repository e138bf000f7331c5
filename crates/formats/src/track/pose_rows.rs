//! Reads pose logs in the text formats of odometry benchmarks. A row is a time, a position and a quaternion (TUM, EuRoC
//! and VINS), or a 3 x 4 matrix (KITTI). With no header, the quaternion's component order is inferred from the motion.

use nalgebra::Matrix3;

use super::{
    Track, Up, Wanted,
    convention::PoseConvention,
    tables::METRES,
    trajectory::{MAX_NUMBER, Pose, World, tracked_poses},
};
use crate::{
    error::{ReadError, excerpt},
    table::{self, Header},
};

/// A header must be among this many first lines.
const MAX_HEADER_LINE: usize = 20;
/// The number of columns in VINS files, which add a velocity, and in EuRoC files, which also add the IMU's biases.
const STATE_WIDTHS: [usize; 2] = [11, 17];
const MAX_WIDTH: usize = STATE_WIDTHS[1] + 1;
/// A quaternion order fits if sin(roll) + sin(angle between heading and direction of travel) is below this.
const MAX_MISFIT: f64 = 0.3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    /// A time, a position and a quaternion with no header, in rows of this many numbers.
    Headerless(usize),
    Kitti,
    /// A time, a position and a quaternion under a header, which may name more columns after them.
    Named {
        order: Order,
        line: usize,
    },
}

/// The order of a quaternion's components.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    WLast,
    WFirst,
}

/// Returns the text, the cells and the line number of each row below the line `after`.
fn rows(text: &str, after: usize) -> impl Iterator<Item = (&str, Vec<&str>, usize)> {
    let lines = text.lines().map(str::trim).zip(1..).skip(after);
    let split = lines.map(|(content, line)| (content, cells(content), line));
    split.filter(|(content, cells, _)| !cells.is_empty() && !content.starts_with('#'))
}

/// Splits a row. One row may mix spaces, tabs and commas, so `csv` cannot do it. In a row with semicolons, commas are
/// decimal marks.
fn cells(content: &str) -> Vec<&str> {
    let delimiter = if content.contains(';') { ';' } else { ',' };
    let cells = content.split([' ', '\t', delimiter]).map(|cell| cell.trim_matches('"'));
    cells.filter(|cell| !cell.is_empty()).take(MAX_WIDTH).collect()
}

/// Returns the format if the text is rows of poses. `table_header` is any header that names columns of positions.
pub(super) fn detect(text: &str, table_header: Option<Header<'_>>) -> Option<Format> {
    // A table may have as many columns as a pose, and its header in a comment.
    if table_header.is_some_and(|header| header.has_exactly(&METRES)) {
        return None;
    }
    let mut first_lines = text.lines().zip(1..).take(MAX_HEADER_LINE);
    if let Some(named) = first_lines.find_map(|(content, line)| parse_header(content, line)) {
        return Some(named);
    }

    let (_, cells, line) = rows(text, 0).next()?;
    let format = if cells.len() == 12 { Format::Kitti } else { Format::Headerless(cells.len()) };
    let is_pose = parse_pose(format, Order::WLast, &cells, line).is_ok_and(|pose| pose.has_rotation());
    let is_known = match cells.len() {
        8 | 12 => is_pose || table_header.is_none(),
        width => is_pose && STATE_WIDTHS.contains(&width) && table_header.is_none(),
    };
    (is_known && cells.iter().all(|cell| table::parse_number(cell).is_some())).then_some(format)
}

/// Recognises headers such as `timestamp tx ty tz qx qy qz qw` and `#timestamp [ns], p_RS_R_x [m], ..., q_RS_w [],
/// ...`.
fn parse_header(content: &str, line: usize) -> Option<Format> {
    let words =
        content.split([' ', '\t', ',', '#', '%']).filter(|word| !word.is_empty() && !word.starts_with(['[', '(']));
    let names: Vec<_> =
        words.take(8).map(|word| word.split(['[', '(']).next().unwrap_or(word).to_lowercase()).collect();
    let (time, others) = names.split_first()?;
    let axes: String = others.iter().filter_map(|name| name.chars().last()).collect();
    let order = match &*axes {
        "xyzxyzw" => Order::WLast,
        "xyzwxyz" => Order::WFirst,
        _ => return None,
    };
    // A first column such as `seq` counts rows, and a table's reader finds the others by their names.
    (time.starts_with(['t', 's']) && !time.starts_with("seq")).then_some(Format::Named { order, line })
}

fn parse_pose(format: Format, order: Order, cells: &[&str], line: usize) -> Result<Pose, ReadError> {
    let used = match format {
        Format::Headerless(width) if width != cells.len() => {
            return Err(ReadError::new(format!("has {} numbers, and the first row has {width}", cells.len())));
        }
        Format::Kitti => cells,
        _ => &cells[..cells.len().min(8)],
    };

    // NaN marks a pose at which tracking was lost, but a time must be a number.
    let number = |(index, cell): (usize, &&str)| {
        let may_be_nan = index > 0 || format == Format::Kitti;
        let number =
            table::parse_number(cell).filter(|value| value.abs() < MAX_NUMBER || (value.is_nan() && may_be_nan));
        number.ok_or_else(|| ReadError::new(format!("{} is not a finite number", excerpt(cell))))
    };
    let numbers = used.iter().enumerate().map(number).collect::<Result<Vec<_>, _>>()?;

    let found = match (format, &numbers[..]) {
        (Format::Kitti, &[a, b, c, x, d, e, f, y, g, h, i, z]) => {
            let rotation = Matrix3::new(a, b, c, d, e, f, g, h, i);
            let is_rotation =
                (rotation * rotation.transpose() - Matrix3::identity()).norm() < 0.05 && rotation.determinant() > 0.0;
            let is_lost = rotation == Matrix3::zeros() || rotation.sum().is_nan();
            (is_rotation || is_lost).then(|| Pose {
                line: Some(line),
                time: None,
                position: [x, y, z].into(),
                rotation,
            })
        }
        (Format::Kitti, all) => {
            return Err(ReadError::new(format!("has {} numbers, and a KITTI pose has 12", all.len())));
        }
        (_, &[stamp, x, y, z, a, b, c, d]) => {
            let rotation =
                Pose::rotation_from_quaternion(if order == Order::WFirst { [b, c, d, a] } else { [a, b, c, d] });
            let time = Some(table::stamp_in_seconds(stamp));
            rotation.map(|rotation| Pose { line: Some(line), time, position: [x, y, z].into(), rotation })
        }
        _ => None,
    };

    found.ok_or_else(|| {
        ReadError::new(match format {
            Format::Headerless(8) => {
                "with no header, rows of 8 numbers must be TUM's: time, x, y, z, and a unit quaternion"
            }
            Format::Kitti => "with no header, rows of 12 numbers must be KITTI's: a 3 x 4 pose, row by row",
            _ => "a row must have a time, x, y, z, and a unit quaternion",
        })
    })
}

pub(super) fn read(text: &str, format: Format, wanted: Wanted, up: Option<Up>) -> Result<Track, ReadError> {
    let header_line = if let Format::Named { line, .. } = format { line } else { 0 };
    let complete_rows = if wanted == Wanted::Views { None } else { without_cut_row(text, header_line) };
    let read_as = |order: Order| {
        let mut poses = Vec::new();
        for (_, cells, line) in rows(complete_rows.unwrap_or(text), header_line) {
            table::check_row_count(poses.len() + 1).map_err(|error| error.on_line(line))?;
            poses.push(parse_pose(format, order, &cells, line).map_err(|error| error.on_line(line))?);
        }
        if poses.is_empty() { Err(ReadError::new("has a header but no rows")) } else { Ok(poses) }
    };

    let (name, poses) = match format {
        Format::Kitti => ("KITTI", read_as(Order::WLast)?),
        Format::Named { order, .. } => ("TUM", read_as(order)?),
        Format::Headerless(_) => {
            let w_last = read_as(Order::WLast)?;
            let w_first = read_as(Order::WFirst)?;
            match infer_order(text, &w_last, &w_first, up)? {
                Order::WLast => ("TUM", w_last),
                Order::WFirst => ("VINS", w_first),
            }
        }
    };

    let mut track = Track::from_poses(name, &poses, up.map_or(World::Unknown, World::Known), wanted)?;
    if complete_rows.is_some() {
        track.warnings.push("the file is cut off within its last row, so the path may end early".into());
    }
    Ok(track)
}

/// Returns the text without its last row, if a writer was killed in the middle of that row.
fn without_cut_row(text: &str, header_line: usize) -> Option<&str> {
    let (before, last) = text.rsplit_once('\n')?;
    let (_, last_cells, _) = rows(last, 0).next()?;
    let (_, second_cells, _) = rows(before, header_line).nth(1)?;
    (last_cells.len() < second_cells.len()).then_some(before)
}

/// Infers the quaternion order of rows with no header. It is the one in which the poses face the way that they move, or
/// else the one that is usual for the rows' punctuation.
fn infer_order(text: &str, w_last: &[Pose], w_first: &[Pose], up: Option<Up>) -> Result<Order, ReadError> {
    let w_last = tracked_poses(w_last);
    let w_first = tracked_poses(w_first);
    for (order, poses) in [(Order::WLast, &w_last), (Order::WFirst, &w_first)] {
        if poses.iter().all(|pose| pose.rotation == Matrix3::identity()) {
            return Ok(order);
        }
    }

    let Some((content, cells, _)) = rows(text, 0).next() else { return Ok(Order::WLast) };
    let has_commas = content.contains([',', ';']);
    let has_nanoseconds = cells[0].parse::<u64>().is_ok_and(|stamp| stamp > 1_000_000_000_000);
    let usual_order = if cells.len() > 8 && has_commas || content.ends_with([',', ';']) && has_nanoseconds {
        Some(Order::WFirst)
    } else {
        // Commas and nanoseconds are also what a spreadsheet makes of TUM's rows.
        (cells.len() == 8 && !(has_commas && has_nanoseconds)).then_some(Order::WLast)
    };

    let as_w_last = min_misfit(&w_last, up, usual_order.is_none());
    let as_w_first = min_misfit(&w_first, up, usual_order.is_none());
    let beats = |misfit: f64, other: f64| misfit < MAX_MISFIT && other > 2.0 * misfit + 0.1;
    if beats(as_w_last, as_w_first) {
        Ok(Order::WLast)
    } else if beats(as_w_first, as_w_last) {
        Ok(Order::WFirst)
    } else {
        let faces_alike =
            w_last.iter().zip(&w_first).all(|(a, b)| a.rotation.column(0).dot(&b.rotation.column(0)) > 0.99);
        usual_order.or(faces_alike.then_some(Order::WLast)).ok_or_else(|| {
            ReadError::new(
                "its quaternions may have w first or last, and the motion does not show which; put the line \
                 t,x,y,z,qw,qx,qy,qz or t,x,y,z,qx,qy,qz,qw above its rows",
            )
        })
    }
}

/// Returns how badly the poses suit a driving vehicle, from 0 to 1. If the up axis is uncertain, the best-fitting
/// candidate is used.
///
/// The wrong order can turn a straight reverse into a drive forwards. So `penalises_reversing` is only for rows whose
/// punctuation suggests no order.
fn min_misfit(poses: &[Pose], up: Option<Up>, penalises_reversing: bool) -> f64 {
    let given = |up| PoseConvention::for_up_axis(poses, up);
    let conventions = match up {
        Some(up @ (Up::Z | Up::MinusZ)) => vec![given(up)],
        Some(Up::MinusY | Up::Y) => vec![given(Up::MinusY)],
        None => match PoseConvention::infer(poses) {
            Ok(inferred) => vec![inferred],
            Err(_) => vec![given(Up::Z), given(Up::MinusY)],
        },
    };

    let mut misfit: f64 = 1.0;
    for convention in conventions {
        let fit = convention.fit(poses);
        if let Some(travel) = fit.travel.filter(|_| !fit.is_steep) {
            let reversing = if penalises_reversing { 0.5 * travel.backwards } else { 0.0 };
            misfit = misfit.min(travel.sideways + fit.roll + reversing);
        }
    }
    misfit
}
