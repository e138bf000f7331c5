//! The engine's evaluators, on a user's own candidates.

mod ergodic;
mod gp;
mod gp_files;
mod visibility;

use std::fmt::Write;

use anyhow::Result;

/// Rows that a summary shows.
const LISTED: usize = 10;

#[derive(clap::Subcommand)]
pub enum Evaluator {
    /// A Gaussian process: the information in candidate paths, predictions, and fitting
    Gp(gp::Arguments),
    /// The ergodic metric of trajectories: how far each is from spending its time as a density says
    Ergodic(ergodic::Arguments),
    /// How far a robot's sensors are from seeing an objective, in each of its states
    Visibility(visibility::Arguments),
}

pub fn run(evaluator: &Evaluator) -> Result<()> {
    match evaluator {
        Evaluator::Gp(arguments) => gp::run(arguments),
        Evaluator::Ergodic(arguments) => ergodic::run(arguments),
        Evaluator::Visibility(arguments) => visibility::run(arguments),
    }
}

fn list(text: &mut String, header: &str, rows: impl ExactSizeIterator<Item = String>) -> std::fmt::Result {
    let unlisted = rows.len().saturating_sub(LISTED);
    writeln!(text, "\n{header}")?;
    rows.take(LISTED).enumerate().try_for_each(|(index, row)| writeln!(text, "{index},{row}"))?;
    if unlisted > 0 { writeln!(text, "and {unlisted} more; --json or --out gives them all") } else { Ok(()) }
}
