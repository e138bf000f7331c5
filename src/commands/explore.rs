use std::path::PathBuf;

use anyhow::Result;
use viewcast::explore::CameraPolicy;

use crate::{
    arguments::{Common, choices, lay_over},
    jobs::explore::{self as job, Inputs},
    setup,
    terminal::Terminal,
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
    lay_over(&mut config.explore.budget_s, *budget);
    lay_over(&mut config.explore.camera_policy, *camera_policy);
    common.conclude(job::run(inputs, config, &caller)?, &caller)
}
