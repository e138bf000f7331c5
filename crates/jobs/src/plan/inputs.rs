//! Defines the command-line arguments of `viewcast plan`, which plans where to point a rover's camera mast along a
//! given path.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::Result;
use viewcast_core::Path;
use viewcast_planners::mast::Metric;

use crate::{
    common::{
        Listener, Source,
        arguments::{METRICS, one_of, seconds},
        ground::MapArguments,
        steering::SteeringInputs,
    },
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub map: MapArguments,
    /// The rover's path: a CSV with x_m,y_m and, optionally, t_s, heading_deg and a flight's z_m; TUM, KITTI, GeoJSON or MCAP
    #[arg(long, value_name = "FILE")]
    pub path: Source<Path>,
    /// The recording's topic, or the GeoJSON's line, that holds the path [default: the odometry]
    #[arg(long, value_name = "TOPIC")]
    pub path_topic: Option<String>,
    #[command(flatten)]
    pub search: SearchInputs,
    #[command(flatten)]
    pub options: RunOptions,
}

/// The flags that `plan` and `demo` share.
#[derive(clap::Args, Default)]
pub struct SearchInputs {
    /// What to minimise [default: drift]
    #[arg(long, value_parser = one_of(METRICS), ignore_case = true)]
    pub metric: Option<Metric>,
    /// Nodes to sample [default: 250 for each 3 m]
    #[arg(long, value_name = "N")]
    pub nodes: Option<usize>,
    #[command(flatten)]
    pub steering: SteeringInputs,
}

/// Flags for output, the time limit and resuming. None of them changes the plan that a completed search finds.
#[derive(clap::Args, Clone, Default)]
pub struct RunOptions {
    /// Write the plan, its settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Stop searching this long after the start, and give the best plan so far. Ctrl-C does so at once
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// Continue from the checkpoint that a stopped or killed run left in --out
    #[arg(long, requires = "out")]
    pub resume: bool,
    /// Also write every node of the search, as tree.csv
    #[arg(long, requires = "out")]
    pub tree: bool,
}

impl SearchInputs {
    pub fn override_config(&self, config: &mut Config, listener: &dyn Listener) -> Result<()> {
        self.steering.override_config(config, listener)?;
        config.set_if_given("plan.metric", self.metric)?;
        config.set_if_given("plan.nodes", self.nodes)?;
        Ok(config.validate()?)
    }
}

impl RunOptions {
    /// When a run that starts now must stop searching.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.time_limit.map(|limit| Instant::now() + limit)
    }
}
