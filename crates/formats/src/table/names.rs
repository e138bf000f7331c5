//! The other names and units under which people give a column.

use crate::units::FOOT;

/// For each quantity, what else it is called.
const STEMS: [(&str, &[&str]); 12] = [
    ("x", &["easting", "east", "pos_x", "position_x", "px", "tx"]),
    ("y", &["northing", "north", "pos_y", "position_y", "py", "ty"]),
    ("z", &["pos_z", "position_z", "pz", "tz"]),
    ("t", &["time", "timestamp"]),
    ("heading", &["yaw", "theta"]),
    ("yaw", &["heading"]),
    ("pan", &[]),
    ("tilt", &[]),
    ("pitch", &[]),
    ("roll", &[]),
    ("longitude", &["lon", "lng", "long"]),
    ("latitude", &["lat"]),
];

/// A column's unit, the spellings of another, and how many of the first are in one of that.
const UNITS: [(&str, &[&str], f64); 11] = [
    ("m", &["", "m", "metres", "meters", "metre", "meter"], 1.0),
    ("m", &["mm"], 1e-3),
    ("m", &["cm"], 1e-2),
    ("m", &["km"], 1e3),
    ("m", &["ft", "feet"], FOOT),
    ("s", &["", "s", "sec", "secs", "seconds"], 1.0),
    ("s", &["ms"], 1e-3),
    ("s", &["us", "µs"], 1e-6),
    ("s", &["ns"], 1e-9),
    ("deg", &["", "deg", "degrees", "degree"], 1.0),
    ("deg", &["rad", "radians"], 180.0 / std::f64::consts::PI),
];

#[derive(Clone, Copy)]
pub(super) struct Spelling {
    pub scale: f64,
    /// It may be in degrees or in radians, which only its values can tell.
    pub is_bare_angle: bool,
    /// Likewise in seconds or in parts of one.
    pub is_bare_time: bool,
}

impl Spelling {
    pub const EXACT: Self = Self { scale: 1.0, is_bare_angle: false, is_bare_time: false };
}

/// How the column `found` gives `wanted`, if it does. Both are in lower case, with `_` between words.
pub(super) fn spelling(found: &str, wanted: &str) -> Option<Spelling> {
    if found == wanted {
        return Some(Spelling::EXACT);
    }
    if is_part_of_pose(found, wanted) {
        return Some(Spelling::EXACT);
    }
    let (stem, unit) = wanted.split_once('_')?;
    let others = STEMS.iter().find(|(own, _)| *own == stem)?.1;
    let endings = [stem].into_iter().chain(others.iter().copied()).filter_map(|stem| found.strip_prefix(stem));
    // A unit may be joined to a word, as in `headingDeg`, but not to a letter.
    let mut endings =
        endings.filter(|ending| ending.is_empty() || ending.starts_with('_') || found.len() > ending.len() + 2);
    endings.find_map(|ending| {
        let ending = ending.trim_start_matches('_');
        let &(.., scale) = UNITS.iter().find(|(own, spellings, _)| *own == unit && spellings.contains(&ending))?;
        let is_bare_time = unit == "s" && ending.is_empty();
        Some(Spelling {
            scale,
            is_bare_time,
            is_bare_angle: unit == "deg" && ending.is_empty() && !stem.ends_with("itude"),
        })
    })
}

/// A quaternion's part under another name, or a field of a ROS pose, such as `pose_pose_position_x`.
fn is_part_of_pose(found: &str, wanted: &str) -> bool {
    let (axis, words): (_, &[&str]) = match wanted {
        "qx" | "qy" | "qz" | "qw" => (&wanted[1..], &["q", "quat", "quaternion", "orientation", "ori", "rotation"]),
        "x_m" | "y_m" | "z_m" => (&wanted[..1], &["pose_position"]),
        _ => return false,
    };
    let Some(stem) = found.strip_suffix(axis).map(|stem| stem.trim_end_matches('_')) else { return false };
    words.iter().any(|word| stem.strip_suffix(word).is_some_and(|start| start.is_empty() || start.ends_with('_')))
}

/// What a word measures and its size, if it is a unit.
pub(super) fn unit(word: &str) -> Option<(&'static str, f64)> {
    UNITS
        .iter()
        .find(|(_, spellings, _)| !word.is_empty() && spellings.contains(&word))
        .map(|&(own, _, size)| (own, size))
}

/// Stamps since 1970 tell their unit by their size.
pub(crate) fn stamp_in_seconds(stamp: f64) -> f64 {
    stamp
        * [(1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3)]
            .into_iter()
            .find(|&(least, _)| stamp > least)
            .map_or(1.0, |it| it.1)
}
