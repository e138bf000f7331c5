use std::path::PathBuf;

use anyhow::Result;
use viewcast::survey;

use crate::{
    arguments::{Common, choices, lay_over},
    jobs::survey::{self as job, Inputs},
    setup,
    terminal::Terminal,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    /// The time in which to reach the goal [default: 1440]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    budget: Option<f64>,
    /// How the path is chosen [default: adaptive]
    #[arg(long, value_enum)]
    strategy: Option<Strategy>,
    /// What an adaptive path maximises [default: variance]
    #[arg(long, value_enum)]
    reward: Option<Reward>,
    /// How an adaptive path is found [default: refined]
    #[arg(long, value_enum)]
    search: Option<Search>,
    /// The covariance of the map [default: layered]
    #[arg(long, value_enum)]
    kernel: Option<Kernel>,
    /// Write the results, the maps, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

choices! {
    enum Strategy for survey::Strategy {
        /// By what it would teach the model
        Adaptive,
        /// A zig-zag that uses the whole budget
        Coverage,
        /// Straight to the goal
        Transect,
    }
    enum Reward for survey::Reward {
        /// The fall in the map's mean variance
        Variance,
        /// The paper's: the entropy of the path's spectra
        Entropy,
    }
    enum Search for survey::SearchChoice {
        /// The greedy search, and then free moves of the waypoints
        Refined,
        /// The paper's recursive greedy search alone
        Greedy,
    }
    enum Kernel for survey::KernelChoice {
        /// Three ranges, with the orbital image's surroundings and texture
        Layered,
        /// The paper's one term over position and brightness
        Paper,
    }
}

pub fn run(Arguments { inputs, budget, strategy, reward, search, kernel, out, common }: &Arguments) -> Result<()> {
    let mut config = setup::config_without_camera(common)?;
    let caller = common.caller(out.as_deref(), &Terminal);
    lay_over(&mut config.survey.budget_s, *budget);
    lay_over(&mut config.survey.strategy, *strategy);
    lay_over(&mut config.survey.reward, *reward);
    lay_over(&mut config.survey.search, *search);
    lay_over(&mut config.survey.kernel, *kernel);
    common.conclude(job::run(inputs, config, &caller)?, &caller)
}
