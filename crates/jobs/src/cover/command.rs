use std::path::PathBuf;

use anyhow::Result;

use super::Inputs;
use crate::{
    common::{arguments::Common, setup, terminal::Terminal},
    cover as job,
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
    config.set_if_given("cover.steps", *steps)?;
    let [min_step, _] = config.get::<super::settings::CoverMotion>().step;
    config.set_if_given("cover.step_m", step.map(|max_step| [min_step, max_step]))?;
    common.conclude(job::run(inputs, config, &caller)?, &caller)
}
