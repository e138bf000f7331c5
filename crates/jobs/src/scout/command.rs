use std::path::PathBuf;

use anyhow::Result;

use super::Inputs;
use crate::{
    common::{arguments::Common, setup, terminal::Terminal},
    scout as job,
    scout::settings::CopterCameraFlag,
    scout::settings::CopterPolicy,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    /// The most pictures; with 0 the copter does not fly [default: 3, or 0 after --flown]
    #[arg(long, value_name = "N")]
    images: Option<usize>,
    /// Where they are taken [default: planned]
    #[arg(long, value_enum)]
    copter_policy: Option<CopterPolicy>,
    /// What takes them [default: high]
    #[arg(long, value_enum)]
    copter_camera: Option<CopterCameraFlag>,
    /// The quantile of the final covariance's trace that is the cost [default: 0.95]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    quantile: Option<f64>,
    /// Also draw this many random flights, and give their mean gain
    #[arg(long, value_name = "N")]
    random_draws: Option<usize>,
    /// Write both plans as CSV and GeoJSON, the belief, scout.json, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { inputs, images, out, common, .. } = arguments;
    let mut config = setup::config_without_camera(common)?;
    let caller = common.caller(out.as_deref(), &Terminal);
    config.set_if_given("scout.images", images.or(inputs.ground.flown.as_ref().map(|_| 0)))?;
    config.set_if_given("scout.copter_policy", arguments.copter_policy)?;
    config.set_if_given("scout.copter_camera", arguments.copter_camera)?;
    config.set_if_given("scout.quantile", arguments.quantile)?;
    config.set_if_given("scout.random_draws", arguments.random_draws)?;
    common.conclude(job::run(inputs, config, &caller)?, &caller)
}
