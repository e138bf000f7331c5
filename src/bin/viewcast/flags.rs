//! Runs a job with the flags that all commands share.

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
