use std::path::PathBuf;

use anyhow::Result;
use viewcast_planners::rocks::Strategy;

use super::Inputs;
use crate::{
    common::{
        arguments::{Common, choices},
        setup,
        terminal::Terminal,
    },
    rocks::profile as job,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The distance to the goal [default: 50]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    length: Option<f64>,
    /// The time in which to reach it [default: 2400]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    budget: Option<f64>,
    /// Where the spectrometer looks [default: targeted]
    #[arg(long, value_enum)]
    strategy: Option<StrategyFlag>,
    #[command(flatten)]
    inputs: Inputs,
    /// Write the catalogue, its tables, the results, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

choices! {
    enum StrategyFlag for Strategy {
        /// At rocks that the rover finds; the baseline is run beside it
        Targeted,
        /// The baseline alone: straight ahead and down, at equal intervals
        Periodic,
    }
}

pub fn run(Arguments { length, budget, strategy, inputs, out, common }: &Arguments) -> Result<()> {
    let mut config = setup::config_without_camera(common)?;
    let caller = common.caller(out.as_deref(), &Terminal);
    config.set_if_given("rocks.length_m", *length)?;
    config.set_if_given("rocks.budget_s", *budget)?;
    config.set_if_given("rocks.strategy", *strategy)?;
    common.conclude(job::run(inputs, config, &caller)?, &caller)
}
