//! Parses the values of command-line flags that several commands share: points, durations and named choices.

use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use viewcast_engine::BackendChoice;
use viewcast_planners::mast::Metric;

use crate::config::Steer;

pub fn point(text: &str) -> Result<[f64; 2], &'static str> {
    let numbers = text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    numbers.ok_or("give two numbers with a comma between them, such as 10.5,-3")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.parse().ok().filter(|seconds| (f64::MIN_POSITIVE..=1e9).contains(seconds));
    number.map(Duration::from_secs_f64).ok_or("give a number of seconds above 0, such as 2.5")
}

pub fn three<T: std::str::FromStr>(text: &str) -> Result<[T; 3], &'static str> {
    let numbers: Option<Vec<T>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    numbers.and_then(|all| all.try_into().ok()).ok_or("give three numbers with commas between them, such as 5,4,1")
}

/// The values that a flag takes, each with its name and its line of help.
pub type Choices<T> = &'static [(&'static str, T, &'static str)];

pub const BACKENDS: Choices<BackendChoice> = &[
    ("auto", BackendChoice::Auto, "The CPU, a hardware GPU or both, whichever is faster"),
    ("cpu", BackendChoice::Cpu, "SIMD, without touching the graphics drivers"),
    ("gpu", BackendChoice::Gpu, "WGSL, even on a software adapter"),
];

pub const METRICS: Choices<Metric> = &[
    ("drift", Metric::Drift, "The expected drift of stereo odometry at the goal"),
    ("je", Metric::ExpectedError, "The expected odometry error of each step"),
    ("jd", Metric::DisplacementError, "One draw of the odometry error"),
    ("jf", Metric::Corners, "Corners in the rendered view"),
    ("jv", Metric::Landmarks, "Corners of the map that the view would see"),
];

pub const STEERINGS: Choices<Steer> = &[
    ("mast", Steer::Mast, "A pan-tilt mast"),
    ("yaw", Steer::Yaw, "The heading of a holonomic base or a multicopter, whose camera is fixed"),
    ("cameras", Steer::Cameras, "Which of several fixed cameras is processed"),
];

/// Returns a clap parser for one of the library's enums, which do not depend on clap.
pub fn one_of<T: Copy + Send + Sync>(choices: Choices<T>) -> impl TypedValueParser<Value = T> {
    let names = choices.iter().map(|&(name, _, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(names).try_map(|name| choice_named(choices, &name).ok_or("unknown value"))
}

pub fn choice_named<T: Copy>(choices: Choices<T>, given: &str) -> Option<T> {
    choices.iter().find(|(name, ..)| name.eq_ignore_ascii_case(given)).map(|&(_, value, _)| value)
}

/// The metric's name in summaries and reports. It is hashed into checkpoints, so it must not change.
pub fn symbol(metric: Metric) -> &'static str {
    match metric {
        Metric::Drift => "drift",
        Metric::DisplacementError => "J_D",
        Metric::Corners => "J_F",
        Metric::Landmarks => "J_V",
        _ => "J_E",
    }
}

/// Whether the file's extension is that of a NumPy array.
pub fn is_named_as_array(file: &std::path::Path) -> bool {
    file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"))
}
