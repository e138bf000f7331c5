use std::path::PathBuf;

use anyhow::Result;

use crate::{
    arguments::{Common, lay_over},
    jobs::cover::{self as job, Inputs},
    setup,
    terminal::Terminal,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    /// How many steps it takes [default: 48]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// The longest step [default: 6]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    step: Option<f64>,
    /// Write path.csv, cover.json, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { inputs, steps, step, out, common }: &Arguments) -> Result<()> {
    let mut config = setup::config_without_camera(common)?;
    let caller = common.caller(out.as_deref(), &Terminal);
    lay_over(&mut config.cover.steps, *steps);
    lay_over(&mut config.cover.step_m.0[1], *step);
    common.conclude(job::run(inputs, config, &caller)?, &caller)
}
