//! Matches a CSV column's name to the name that a reader expects, allowing for common aliases and other units. For
//! example, `easting_ft` matches `x_m`, and its values are scaled from feet to metres.

use crate::units::FOOT;

/// Each quantity, with its other names.
const ALIASES: [(&str, &[&str]); 12] = [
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

/// Each entry has a base unit, the spellings of some unit, and the size of that unit in the base unit.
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

/// How a column's values convert to the unit that a reader asked for.
#[derive(Clone, Copy)]
pub(super) struct Conversion {
    pub scale: f64,
    /// The angle may be in degrees or in radians, which only its values can tell.
    pub is_unitless_angle: bool,
    /// The time may be in seconds or in a smaller unit, which only its values can tell.
    pub is_unitless_time: bool,
}

/// Returns the conversion if the column `found` holds the quantity `wanted`. Both names are in lower case, with `_`
/// between words.
pub(super) fn match_name(found: &str, wanted: &str) -> Option<Conversion> {
    if found == wanted || is_pose_field(found, wanted) {
        return Some(Conversion { scale: 1.0, is_unitless_angle: false, is_unitless_time: false });
    }

    let (quantity, wanted_unit) = wanted.split_once('_')?;
    let (_, aliases) = ALIASES.iter().find(|(name, _)| *name == quantity)?;
    for name in [&quantity].into_iter().chain(*aliases) {
        let Some(suffix) = found.strip_prefix(name) else { continue };
        // A unit may be joined to a word, as in `headingDeg`, but not to a name of one or two letters.
        if !suffix.is_empty() && !suffix.starts_with('_') && name.len() <= 2 {
            continue;
        }

        let unit = suffix.trim_start_matches('_');
        let known = UNITS.iter().find(|(base, spellings, _)| *base == wanted_unit && spellings.contains(&unit));
        if let Some(&(.., scale)) = known {
            let is_geographic = ["longitude", "latitude"].contains(&quantity);
            return Some(Conversion {
                scale,
                is_unitless_angle: unit.is_empty() && wanted_unit == "deg" && !is_geographic,
                is_unitless_time: unit.is_empty() && wanted_unit == "s",
            });
        }
    }
    None
}

/// Matches a quaternion's component under another name, or a field of a ROS pose such as `pose_pose_position_x`.
fn is_pose_field(found: &str, wanted: &str) -> bool {
    let (axis, words): (_, &[&str]) = match wanted {
        "qx" | "qy" | "qz" | "qw" => (&wanted[1..], &["q", "quat", "quaternion", "orientation", "ori", "rotation"]),
        "x_m" | "y_m" | "z_m" => (&wanted[..1], &["pose_position"]),
        _ => return false,
    };
    let Some(stem) = found.strip_suffix(axis).map(|stem| stem.trim_end_matches('_')) else { return false };
    words.iter().any(|word| stem.strip_suffix(word).is_some_and(|start| start.is_empty() || start.ends_with('_')))
}

/// If the word is a unit, returns its base unit and its size in that base unit.
pub(super) fn parse_unit(word: &str) -> Option<(&'static str, f64)> {
    let &(base, _, size) = UNITS.iter().find(|(_, spellings, _)| !word.is_empty() && spellings.contains(&word))?;
    Some((base, size))
}

/// Converts a timestamp with no unit to seconds. The magnitude of a Unix timestamp shows whether it is in ns, µs, ms or
/// s.
pub(crate) fn stamp_in_seconds(stamp: f64) -> f64 {
    if stamp > 1e17 {
        stamp * 1e-9
    } else if stamp > 1e14 {
        stamp * 1e-6
    } else if stamp > 1e11 {
        stamp * 1e-3
    } else {
        stamp
    }
}
