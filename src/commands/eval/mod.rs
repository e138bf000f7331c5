//! The engine's evaluators, on a user's own candidates.

mod gp;
mod gp_files;

use anyhow::Result;

#[derive(clap::Subcommand)]
pub enum Evaluator {
    /// A Gaussian process: the information in candidate paths, predictions, and fitting
    Gp(gp::Arguments),
}

pub fn run(evaluator: &Evaluator) -> Result<()> {
    match evaluator {
        Evaluator::Gp(arguments) => gp::run(arguments),
    }
}
