use std::path::PathBuf;

use anyhow::Result;
use viewcast_planners::explore::CameraPolicy;

use super::Inputs;
use crate::{
    common::{
        arguments::{Common, choices},
        setup,
        terminal::Terminal,
    },
    explore as job,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// Where the camera looks at each stop [default: ergodic]
    #[arg(long, value_enum)]
    camera_policy: Option<PolicyFlag>,
    /// The simulated time [default: 5400]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    budget: Option<f64>,
    #[command(flatten)]
    inputs: Inputs,
    /// Write the results, the path, the detections, the last map, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

choices! {
    enum PolicyFlag for CameraPolicy {
        /// Five images along an ergodic trajectory
        Ergodic,
        /// One image, straight ahead
        Fixed,
        /// Five images at random
        Random,
    }
}

pub fn run(Arguments { camera_policy, budget, inputs, out, common }: &Arguments) -> Result<()> {
    let mut config = setup::config(common)?;
    let caller = common.caller(out.as_deref(), &Terminal);
    config.set_if_given("explore.budget_s", *budget)?;
    config.set_if_given("explore.camera_policy", *camera_policy)?;
    common.conclude(job::run(inputs, config, &caller)?, &caller)
}
