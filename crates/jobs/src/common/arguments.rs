//! The flags that several commands share, and the parsers of their values.

use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use clap::{
    Args,
    builder::{PossibleValue, PossibleValuesParser, TypedValueParser},
};
use viewcast_engine::BackendChoice;
use viewcast_planners::mast::Metric;

use super::{Caller, Listener, outcome::Outcome, terminal};

#[derive(Args)]
#[command(next_help_heading = "Settings (flags override the config file)")]
pub struct Common {
    /// Where to compute [default: auto]
    #[arg(long, value_enum)]
    pub backend: Option<BackendFlag>,
    /// Worker threads [default: one a core]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// What the engine may hold on the host and the GPU together, such as 256M or 2G [default: no limit]
    #[arg(long, value_name = "SIZE", value_parser = mebibytes)]
    pub memory_limit: Option<usize>,
    /// Seeds the sampling and the sensor noise [default: 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    pub seed: Option<u64>,
    /// Settings as TOML; `viewcast config` prints the defaults
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// A calibration: ROS, OpenCV, Kalibr, EuRoC, CAHV(OR(E)), or a PDS3 product's
    #[arg(long, value_name = "FILE")]
    pub camera: Option<PathBuf>,
    /// Which of that file's cameras, by its name or its number from 0 [default: the first]
    #[arg(long, value_name = "NAME")]
    pub camera_name: Option<String>,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    pub json: bool,
}

impl Common {
    pub fn caller<'a>(&self, out: Option<&'a std::path::Path>, listener: &'a dyn Listener) -> Caller<'a> {
        Caller { listener, out, config_file: self.config.clone(), camera_file: self.camera.clone() }
    }

    /// Prints a job's results, and then fails if its robot stopped short.
    pub fn conclude(&self, outcome: Outcome, caller: &Caller<'_>) -> Result<()> {
        let ending = caller.out.map_or("Add --out DIR to write the results and a report.".into(), |out| {
            format!("Report: {}", out.join("report.html").display())
        });
        terminal::print(if self.json { outcome.json } else { format!("{}\n{ending}", outcome.summary) })?;
        outcome.failure.map_or(Ok(()), Err)
    }
}

pub fn point(text: &str) -> Result<[f64; 2], &'static str> {
    let numbers = text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    numbers.ok_or("give two numbers with a comma between them, such as 10.5,-3")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.parse().ok().filter(|seconds| (f64::MIN_POSITIVE..=1e9).contains(seconds));
    number.map(Duration::from_secs_f64).ok_or("give a number of seconds above 0, such as 2.5")
}

fn mebibytes(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let scale = match unit.to_lowercase().as_str() {
        "" | "m" | "mb" | "mib" => 1.0,
        "g" | "gb" | "gib" => 1024.0,
        _ => f64::NAN,
    };
    let size = number.trim().parse::<f64>().ok().map(|number| number * scale).filter(|it| (16.0..=1e7).contains(it));
    size.map(|size| size as usize).ok_or("give 16M or more, as in 256M or 1.5G; a plain number is in MiB")
}

pub fn three<T: std::str::FromStr>(text: &str) -> Result<[T; 3], &'static str> {
    let numbers: Option<Vec<T>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    numbers.and_then(|all| all.try_into().ok()).ok_or("give three numbers with commas between them, such as 5,4,1")
}

/// A flag's values, and the library's of the same names.
macro_rules! choices {
    ($($access:vis enum $flag:ident for $setting:ty { $($(#[$help:meta])* $value:ident,)* })*) => {$(
        #[derive(Clone, Copy, PartialEq, clap::ValueEnum, serde::Serialize)]
        #[serde(rename_all = "lowercase")]
        $access enum $flag { $($(#[$help])* $value,)* }

        impl From<$flag> for $setting {
            fn from(flag: $flag) -> Self {
                match flag { $($flag::$value => Self::$value,)* }
            }
        }
    )*};
}

choices! {
    pub enum BackendFlag for BackendChoice {
        /// A hardware GPU if there is one, and otherwise the CPU
        Auto,
        /// SIMD, without touching the graphics drivers
        Cpu,
        /// WGSL, even on a software adapter
        Gpu,
    }
}

/// The values that a flag takes, each with its name and its line of help.
pub type Choices<T> = &'static [(&'static str, T, &'static str)];

pub const METRICS: Choices<Metric> = &[
    ("drift", Metric::Drift, "The expected drift of stereo odometry at the goal"),
    ("je", Metric::ExpectedError, "The expected odometry error of each step"),
    ("jd", Metric::DisplacementError, "One draw of the odometry error"),
    ("jf", Metric::Corners, "Corners in the rendered view"),
    ("jv", Metric::Landmarks, "Corners of the map that the view would see"),
];

/// Parses a flag straight into one of the library's enums, which know nothing of clap.
pub fn one_of<T: Copy + Send + Sync>(choices: Choices<T>) -> impl TypedValueParser<Value = T> {
    let names = choices.iter().map(|&(name, _, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(names).try_map(|name| choice_named(choices, &name).ok_or("unknown value"))
}

pub fn choice_named<T: Copy>(choices: Choices<T>, given: &str) -> Option<T> {
    choices.iter().find(|(name, ..)| name.eq_ignore_ascii_case(given)).map(|&(_, value, _)| value)
}

/// The metric's name in summaries and reports. Checkpoints' digests include it, so it cannot change.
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
