//! Rows of poses: a time, a place and a quaternion, as TUM, EuRoC and VINS have them, or KITTI's 3 x 4 matrix.

use nalgebra::Matrix3;

use super::{
    Track, Up, Wanted,
    attitude::Attitude,
    trajectory::{MAX_NUMBER, Pose, World, tracked},
};
use crate::{
    error::{Fault, excerpt},
    table::{self, Sheet},
};

/// Lines among which a header is looked for.
const HEADER_LINES: usize = 20;
/// The numbers in a row of VINS's files, which add a velocity, and of EuRoC's, which add the IMU's biases too.
const STATE_WIDTHS: [usize; 2] = [11, 17];
const MAX_WIDTH: usize = STATE_WIDTHS[1] + 1;
/// The sum of the sines of a reading's roll and of its angle to the direction of travel, for one that fits.
const MAX_MISFIT: f64 = 0.3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    /// A time, a place and a quaternion with no header, in rows of this many numbers.
    Bare(usize),
    Kitti,
    /// The same under a header, which may name more columns after them.
    Named {
        order: Order,
        line: usize,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    WLast,
    WFirst,
}

/// Each row's text, cells and line, below `after`.
fn rows(text: &str, after: usize) -> impl Iterator<Item = (&str, Vec<&str>, usize)> {
    let lines = text.lines().map(str::trim).zip(1..).skip(after);
    let split = lines.map(|(content, line)| (content, cells(content), line));
    split.filter(|(content, cells, _)| !cells.is_empty() && !content.starts_with('#'))
}

/// Between semicolons, a comma marks decimals.
fn cells(content: &str) -> Vec<&str> {
    let delimiter = if content.contains(';') { ';' } else { ',' };
    let cells = content.split([' ', '\t', delimiter]).map(|cell| cell.trim_matches('"'));
    cells.filter(|cell| !cell.is_empty()).take(MAX_WIDTH).collect()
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

    let (_, cells, line) = rows(text, 0).next()?;
    let format = if cells.len() == 12 { Format::Kitti } else { Format::Bare(cells.len()) };
    let is_pose = pose(format, Order::WLast, &cells, line).is_ok_and(|pose| pose.has_turn());
    let is_known = match cells.len() {
        8 | 12 => is_pose || !super::tables::has_places(sheet),
        width => is_pose && STATE_WIDTHS.contains(&width) && !super::tables::has_places(sheet),
    };
    (is_known && cells.iter().all(|cell| table::parse_number(cell).is_some())).then_some(format)
}

/// Names such as `timestamp tx ty tz qx qy qz qw`, or `#timestamp [ns], p_RS_R_x [m], ..., q_RS_w [], ...`.
fn header(content: &str, line: usize) -> Option<Format> {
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

fn pose(format: Format, order: Order, cells: &[&str], line: usize) -> Result<Pose, Fault> {
    let used = match format {
        Format::Bare(width) if width != cells.len() => {
            return Err(Fault::new(format!("has {} numbers, and the first row has {width}", cells.len())));
        }
        Format::Kitti => cells,
        _ => &cells[..cells.len().min(8)],
    };
    // NaN marks a pose that is lost, and is no time.
    let number = |(index, cell): (usize, &&str)| {
        let may_be_nan = index > 0 || format == Format::Kitti;
        let number = table::parse_number(cell).filter(|it| it.abs() < MAX_NUMBER || (it.is_nan() && may_be_nan));
        number.ok_or_else(|| Fault::new(format!("{} is not a finite number", excerpt(cell))))
    };
    let numbers = used.iter().enumerate().map(number).collect::<Result<Vec<_>, _>>()?;

    let found = match (format, &numbers[..]) {
        (Format::Kitti, &[a, b, c, x, d, e, f, y, g, h, i, z]) => {
            let turn = Matrix3::new(a, b, c, d, e, f, g, h, i);
            let is_rotation = (turn * turn.transpose() - Matrix3::identity()).norm() < 0.05 && turn.determinant() > 0.0;
            let is_lost = turn == Matrix3::zeros() || turn.sum().is_nan();
            (is_rotation || is_lost).then(|| Pose { line: Some(line), time: None, place: [x, y, z].into(), turn })
        }
        (Format::Kitti, all) => return Err(Fault::new(format!("has {} numbers, and a KITTI pose has 12", all.len()))),
        (_, &[stamp, x, y, z, a, b, c, d]) => {
            let turn = Pose::turn_of(if order == Order::WFirst { [b, c, d, a] } else { [a, b, c, d] });
            let time = Some(table::stamp_in_seconds(stamp));
            turn.map(|turn| Pose { line: Some(line), time, place: [x, y, z].into(), turn })
        }
        _ => None,
    };
    found.ok_or_else(|| {
        Fault::new(match format {
            Format::Bare(8) => "with no header, rows of 8 numbers must be TUM's: time, x, y, z, and a unit quaternion",
            Format::Kitti => "with no header, rows of 12 numbers must be KITTI's: a 3 x 4 pose, row by row",
            _ => "a row must have a time, x, y, z, and a unit quaternion",
        })
    })
}

pub(super) fn read(text: &str, format: Format, wanted: Wanted, up: Option<Up>) -> Result<Track, Fault> {
    let header_line = if let Format::Named { line, .. } = format { line } else { 0 };
    let whole = without_cut_row(text, header_line).filter(|_| wanted != Wanted::Views);
    let read_as = |order: Order| {
        let mut poses = Vec::new();
        for (_, cells, line) in rows(whole.unwrap_or(text), header_line) {
            table::check_row_count(poses.len() + 1).map_err(|fault| fault.on_line(line))?;
            poses.push(pose(format, order, &cells, line).map_err(|fault| fault.on_line(line))?);
        }
        if poses.is_empty() { Err(Fault::new("has a header but no rows")) } else { Ok(poses) }
    };

    let (name, poses) = match format {
        Format::Kitti => ("KITTI", read_as(Order::WLast)?),
        Format::Named { order, .. } => ("TUM", read_as(order)?),
        Format::Bare(_) => {
            let w_last = read_as(Order::WLast)?;
            let w_first = read_as(Order::WFirst)?;
            match judge_order(text, &w_last, &w_first, up)? {
                Order::WLast => ("TUM", w_last),
                Order::WFirst => ("VINS", w_first),
            }
        }
    };
    let mut track = Track::of_poses(name, &poses, up.map_or(World::Unknown, World::Known), wanted)?;
    if whole.is_some() {
        track.warnings.push("the file is cut off within its last row, so the path may end early".into());
    }
    Ok(track)
}

/// The text before the last row, if a killed writer left that short.
fn without_cut_row(text: &str, header_line: usize) -> Option<&str> {
    let (before, last) = text.rsplit_once('\n')?;
    let (_, cells, _) = rows(last, 0).next()?;
    let (_, whole, _) = rows(before, header_line).nth(1)?;
    (cells.len() < whole.len()).then_some(before)
}

/// With no header, the order is the one in which the poses face the way that they move, or else that of the rows' form.
fn judge_order(text: &str, w_last: &[Pose], w_first: &[Pose], up: Option<Up>) -> Result<Order, Fault> {
    let [w_last, w_first] = [w_last, w_first].map(tracked);
    for (order, poses) in [(Order::WLast, &w_last), (Order::WFirst, &w_first)] {
        if poses.iter().all(|pose| pose.turn == Matrix3::identity()) {
            return Ok(order);
        }
    }

    let Some((content, cells, _)) = rows(text, 0).next() else { return Ok(Order::WLast) };
    let has_commas = content.contains([',', ';']);
    let has_nanoseconds = cells[0].parse::<u64>().is_ok_and(|stamp| stamp > 1_000_000_000_000);
    let usual = if cells.len() > 8 && has_commas || content.ends_with([',', ';']) && has_nanoseconds {
        Some(Order::WFirst)
    } else {
        // Commas and nanoseconds are also what a spreadsheet makes of TUM's rows.
        (cells.len() == 8 && !(has_commas && has_nanoseconds)).then_some(Order::WLast)
    };

    let misfit = |poses: &[Pose], attitude: Attitude| {
        let fit = attitude.fit(poses);
        // The wrong order can turn a straight reverse into a drive forwards, so that does not overrule a known form.
        let reversing = if usual.is_none() { 0.5 * fit.travel?.backwards } else { 0.0 };
        (!fit.is_steep).then_some(fit.travel?.sideways + fit.roll + reversing)
    };
    // Where the way up is in doubt, an order has the benefit of it.
    let least_misfit = |poses: &[Pose]| {
        let given = |up| Attitude::given(poses, up);
        let attitudes = match up {
            Some(Up::Z) => vec![given(Up::Z)],
            Some(Up::MinusY | Up::Y) => vec![given(Up::MinusY)],
            None => {
                Attitude::judge(poses).map_or_else(|_| vec![given(Up::Z), given(Up::MinusY)], |judged| vec![judged])
            }
        };
        attitudes.into_iter().filter_map(|attitude| misfit(poses, attitude)).fold(1.0, f64::min)
    };
    let as_w_last = least_misfit(&w_last);
    let as_w_first = least_misfit(&w_first);
    let beats = |misfit: f64, other: f64| misfit < MAX_MISFIT && other > 2.0 * misfit + 0.1;
    if beats(as_w_last, as_w_first) {
        Ok(Order::WLast)
    } else if beats(as_w_first, as_w_last) {
        Ok(Order::WFirst)
    } else {
        let faces_alike = w_last.iter().zip(&w_first).all(|(a, b)| a.turn.column(0).dot(&b.turn.column(0)) > 0.99);
        usual.or(faces_alike.then_some(Order::WLast)).ok_or_else(|| {
            Fault::new(
                "its quaternions may have w first or last, and the motion does not show which; put the line \
                 t,x,y,z,qw,qx,qy,qz or t,x,y,z,qx,qy,qz,qw above its rows",
            )
        })
    }
}
