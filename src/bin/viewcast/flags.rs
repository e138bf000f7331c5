//! Runs a job with the flags that all commands share.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use viewcast_jobs::{
    common::{
        Caller, Job, Outcome,
        arguments::Common,
        error::BadInput,
        setup,
        terminal::{self, Terminal},
    },
    config::Config,
    info, schema,
};

/// A job's own flags, and the shared ones.
#[derive(Args)]
pub struct Flags<J: Args> {
    #[command(flatten)]
    job: J,
    #[command(flatten)]
    shared: Common,
}

impl<J: Args + Job> Flags<J> {
    pub fn run(&self) -> Result<()> {
        if let Some(refusal) = J::CAMERA_REFUSAL.filter(|_| self.shared.camera.is_some()) {
            bail!(BadInput(format!("--camera {refusal}")));
        }
        let config: Config = setup::config(&self.shared)?;
        let caller: Caller = self.shared.caller(None, &Terminal);
        print(self.job.run(config, &caller)?, self.shared.json)
    }
}

impl Flags<info::Inputs> {
    /// Here `--camera-name` chooses among the cameras of the file that is described, and not among those of `--camera`.
    pub fn run_info(mut self) -> Result<()> {
        self.job.camera_name = self.shared.camera_name.take();
        self.run()
    }
}

/// The flags of a job that tests hardware, which takes only two of the shared ones.
#[derive(Args)]
pub struct DeviceFlags<J: Args> {
    #[command(flatten)]
    job: J,
    /// Settings as TOML, whose [devices] table names the real devices
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
    /// Print one JSON object instead of the summary
    #[arg(long, global = true)]
    json: bool,
}

impl<J: Args + Job> DeviceFlags<J> {
    pub fn run(self) -> Result<()> {
        let config = schema::read(self.config.as_deref())?;
        let caller = Caller { listener: &Terminal, out: None, config_file: self.config, camera_file: None };
        print(self.job.run(config, &caller)?, self.json)
    }
}

/// Prints a job's results, and then fails if the job did.
pub fn print(outcome: Outcome, as_json: bool) -> Result<()> {
    let summary = &outcome.summary;
    match &outcome.report_file {
        _ if as_json => terminal::print(&outcome.json)?,
        Some(file) => terminal::print(format_args!("{summary}\nReport: {}", file.display()))?,
        None if outcome.has_report() => {
            terminal::print(format_args!("{summary}\nAdd --out DIR to write the results and a report."))?;
        }
        None => terminal::print(summary)?,
    }
    outcome.failure.map_or(Ok(()), Err)
}
