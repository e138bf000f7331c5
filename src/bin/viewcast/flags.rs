//! Defines the command-line flags that all commands share. It builds the config from them, runs the command's job, and
//! prints the outcome.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use viewcast::{BackendChoice, GpuChoice};
use viewcast_jobs::{
    common::{
        Caller, Job, Outcome,
        arguments::{BACKENDS, one_of},
        error::BadInput,
        setup,
    },
    config::Config,
    info, schema,
};

use crate::terminal::{self, Terminal};

#[derive(Args)]
#[command(next_help_heading = "Settings (flags override the config file)")]
struct SharedFlags {
    /// Where to compute [default: auto]
    #[arg(long, value_parser = one_of(BACKENDS))]
    backend: Option<BackendChoice>,
    /// Which GPU, by its number or by part of its name [default: the best]
    #[arg(long, value_name = "N|NAME")]
    gpu: Option<GpuChoice>,
    /// Worker threads [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// What the engine may hold on the host and the GPU together, such as 256M or 2G [default: no limit]
    #[arg(long, value_name = "SIZE", value_parser = mebibytes)]
    memory_limit: Option<usize>,
    /// Seeds the sampling and the sensor noise [default: 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    seed: Option<u64>,
    /// Settings as TOML; `viewcast config` prints the defaults
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A calibration: ROS, OpenCV, Kalibr, EuRoC, CAHV(OR(E)), or a PDS3 product's
    #[arg(long, value_name = "FILE")]
    camera: Option<PathBuf>,
    /// Which of that file's cameras, by its name or its number from 0 [default: the first]
    #[arg(long, value_name = "NAME")]
    camera_name: Option<String>,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
}

impl SharedFlags {
    /// The config file or the defaults, with the flags laid over it.
    fn config(&self) -> Result<Config> {
        let mut config = schema::read(self.config.as_deref())?;
        config.set_if_given("seed", self.seed)?;
        config.set_if_given("engine.backend", self.backend)?;
        config.set_if_given("engine.gpu", self.gpu.clone())?;
        config.set_if_given("engine.threads", self.threads)?;
        config.set_if_given("engine.memory_limit_mib", self.memory_limit)?;

        match (&self.camera, self.camera_name.as_deref()) {
            (Some(file), name) => setup::set_camera(&mut config, file, name, &Terminal)?,
            (None, Some(_)) => bail!(BadInput("--camera-name chooses among the cameras of --camera".into())),
            (None, None) => (),
        }
        Ok(config)
    }
}

fn mebibytes(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let scale = match unit.to_lowercase().as_str() {
        "" | "m" | "mb" | "mib" => 1.0,
        "g" | "gb" | "gib" => 1024.0,
        _ => f64::NAN,
    };
    let size = number.trim().parse::<f64>().ok().map(|number| number * scale).filter(|it| (16.0..=1e7).contains(it));
    size.map(|size| size as usize).ok_or("give 16M or more, as in 256M or 1.5G; a plain number is in MiB")
}

/// A job's own flags, and the shared ones.
#[derive(Args)]
pub struct Flags<J: Args> {
    #[command(flatten)]
    job: J,
    #[command(flatten)]
    shared: SharedFlags,
}

impl<J: Args + Job> Flags<J> {
    pub fn run(self) -> Result<()> {
        if let Some(refusal) = J::CAMERA_REFUSAL.filter(|_| self.shared.camera.is_some()) {
            bail!(BadInput(format!("--camera {refusal}")));
        }
        let config = self.shared.config()?;
        let caller = Caller { listener: &Terminal, config_file: self.shared.config, camera_file: self.shared.camera };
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
        let caller = Caller { listener: &Terminal, config_file: self.config, camera_file: None };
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
