//! Defines the results of `viewcast bench` (`bench.json`), and formats them as a table of planning times. "The paper"
//! is Strader et al. (2020).

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;

use super::{
    hardware::Hardware,
    timing::{NODE_COUNTS, PAPER_SECONDS, Row},
};
use crate::common::{arguments::symbol, run::Run};

pub const CAVEAT: &str = "The paper's times are from other hardware (its rover plans on a Jetson TX1), so their ratio to ours is no speed-up.";
pub const ROWS_PER_DEVICE: usize = PAPER_SECONDS.len() * NODE_COUNTS.len();

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    /// The program's version.
    pub viewcast: &'static str,
    pub hardware: Hardware,
    pub runs: u16,
    /// Whether the settings are the defaults, so that the times compare with other machines'.
    pub default_settings: bool,
    pub results: Vec<Row>,
    pub note: &'static str,
}

impl Results {
    /// The rows of each device. They are grouped by position, since two GPUs may have the same name.
    pub fn devices(&self) -> impl Iterator<Item = &[Row]> {
        self.results.chunks(ROWS_PER_DEVICE)
    }

    pub fn summary(&self) -> Result<String> {
        let mut text = format!("Viewcast {}\n", self.viewcast);
        for (name, value) in self.hardware.facts() {
            writeln!(text, "{name}: {value}")?;
        }
        let runs = self.runs;
        let settings =
            if self.default_settings { "the default settings" } else { "settings that are not the defaults" };
        writeln!(text, "\nMilliseconds to plan 3 m on the built-in yard, with {settings}. Runs of each: {runs}")?;

        for rows in self.devices() {
            writeln!(text, "\n{}\n  score nodes    median       min       max     paper", rows[0].device)?;
            for row in rows {
                write!(text, "  {:<5} {:>5}", symbol(row.metric), row.nodes)?;
                for seconds in [row.median_s, row.min_s, row.max_s] {
                    write!(text, " {:>9.1}", 1e3 * seconds)?;
                }
                write!(text, " {:>9}", row.paper_s.map_or("-".into(), |seconds| format!("{:.0}", 1e3 * seconds)))?;
                if let Some(seconds) = row.prepared_s {
                    write!(text, "  ({:.1} once the map's features are found)", 1e3 * seconds)?;
                }
                text.push('\n');
            }
            for row in rows.iter().filter(|row| row.nodes == NODE_COUNTS[2]) {
                if let Some(gpu) = &row.gpu {
                    writeln!(text, "  {} at {} nodes: {gpu}", symbol(row.metric), row.nodes)?;
                }
            }
        }
        Ok(text)
    }
}
