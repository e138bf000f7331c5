use std::path::PathBuf;

use anyhow::Result;
use viewcast_planners::inspect::Mode;

use super::Inputs;
use crate::{
    common::{
        arguments::{Common, choices, point},
        setup,
        terminal::Terminal,
    },
    inspect as job,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    /// What the planner is told by, and what it aims at [default: dual]
    #[arg(long, value_enum)]
    mode: Option<ModeFlag>,
    /// The simulated time after which it gives up [default: ten minutes more than ten times a straight way's]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    budget: Option<f64>,
    /// The least and the greatest z of the path [default: a clearance above the seabed, or above the cloud's lowest surface]
    #[arg(long, value_name = "LOW,HIGH", value_parser = point, allow_hyphen_values = true)]
    heights: Option<[f64; 2]>,
    /// A level current, whose direction the seed gives [default: 0]
    #[arg(long, value_name = "M_PER_S", allow_negative_numbers = true)]
    current: Option<f64>,
    /// Write the results, the path, the seen cloud, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

choices! {
    enum ModeFlag for Mode {
        /// No objectives: the shortest safe way
        Nav,
        /// The first sensor alone finds obstacles and objectives
        Mono,
        /// Every sensor does
        Dual,
    }
}

pub fn run(Arguments { inputs, mode, budget, heights, current, out, common }: &Arguments) -> Result<()> {
    let mut config = setup::config_without_camera(common)?;
    let caller = common.caller(out.as_deref(), &Terminal);
    config.set_if_given("inspect.heights_m", *heights)?;
    config.set_if_given("inspect.budget_s", *budget)?;
    config.set_if_given("inspect.mode", *mode)?;
    config.set_if_given("inspect_simulator.current_m_s", *current)?;
    common.conclude(job::run(inputs, config, &caller)?, &caller)
}
