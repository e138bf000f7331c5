use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::Result;

use super::{Job, Manner, Scoring};
use crate::{
    common::{
        Source,
        arguments::{Common, MetricFlag, seconds},
        ground::MapArguments,
        interrupt::Interruptible,
        setup,
    },
    config::Config,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    map: MapArguments,
    /// The body's path: a CSV with x_m,y_m and, optionally, t_s and heading_deg; TUM, KITTI, GeoJSON or MCAP
    #[arg(long, value_name = "FILE")]
    path: PathBuf,
    /// The recording's topic, or the GeoJSON's line, that holds it [default: the odometry]
    #[arg(long, value_name = "TOPIC")]
    path_topic: Option<String>,
    /// Write the plan, its settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
    /// Stop searching this long after the start, and give the best plan so far. Ctrl-C does so at once
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// Go on from the checkpoint that a stopped or killed run left in --out
    #[arg(long, requires = "out")]
    resume: bool,
    /// Also write every node of the search, as tree.csv
    #[arg(long, requires = "out")]
    tree: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Search {
    /// What to minimise [default: drift, or je in a drive]
    #[arg(long, value_enum, ignore_case = true)]
    metric: Option<MetricFlag>,
    /// Nodes to sample [default: 250 for each 3 m]
    #[arg(long, value_name = "N")]
    nodes: Option<usize>,
}

impl Search {
    pub fn config(&self, common: &Common) -> Result<Config> {
        self.over(setup::config(common)?)
    }

    pub fn over(&self, mut config: Config) -> Result<Config> {
        config.set_if_given("plan.metric", self.metric)?;
        config.set_if_given("plan.nodes", self.nodes)?;
        config.validate()?;
        Ok(config)
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let &Arguments { ref map, ref path, ref path_topic, ref out, time_limit, resume, tree, ref common, .. } = arguments;
    let manner = Manner { deadline: time_limit.map(|limit| Instant::now() + limit), resume, tree };
    let config = arguments.search.config(common)?;
    let caller = common.caller(out.as_deref(), &Interruptible);
    let job = Job::read(map, &Source::File(path.clone()), path_topic.as_deref(), config, &manner, &caller)?;
    common.conclude(job.run(Scoring::Here, &manner, &caller)?, &caller)
}
