//! `viewcast bench`: measures this machine's CPU, each of its GPUs and the `auto` backend, within a time limit. It
//! checks their answers, and times their start-up, every evaluator and whole plans.
//!
//! `schedule` orders the steps and shares out the time. A step is a function of `device`, `rates` or `plans`, which
//! runs under the `watchdog`. `tables` turns the results into text, and `report` into a page.

mod device;
mod evaluators;
mod export;
mod fixture;
mod ground;
mod hardware;
mod parity;
mod plans;
mod rates;
mod report;
mod results;
mod samples;
mod schedule;
mod tables;
mod views;
mod watchdog;
mod workloads;

use std::{
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use clap::builder::PossibleValuesParser;
use viewcast_engine::{Adapter, BackendChoice, Engine, EngineSettings};

use self::{
    device::Device,
    fixture::Fixture,
    hardware::Hardware,
    results::{CAVEAT, Results},
    schedule::Step,
    watchdog::Watchdog,
};
use crate::{
    common::{Caller, Job, Listener, Outcome, arguments::seconds, run::Run},
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// Plans or calls timed for each row, as far as the time limit allows
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub runs: u16,
    /// Skip what would not end within this time
    #[arg(long, value_name = "SECONDS", default_value = "240", value_parser = seconds)]
    pub time_limit: Duration,
    /// Measure only these parts, with commas between them
    #[arg(long, value_name = "PARTS", value_delimiter = ',', value_parser = PossibleValuesParser::new(Step::parts()))]
    pub only: Vec<String>,
    /// The most candidates in one call [default: as many as take a quarter of a second]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub max_batch: Option<u32>,
    /// Write bench.json, the tables as bench.md, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Also write sample inputs and the CPU's answers, so that another library can be timed on the same work
    #[arg(long, requires = "out")]
    pub save_workloads: bool,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let started = Instant::now();
        let deadline = started + self.time_limit;

        let fixture = Arc::new(Fixture::new(&config, self.runs, self.max_batch)?);
        let settings = config.get::<EngineSettings>();
        let backend = settings.backend;
        let listing = if backend == BackendChoice::Cpu { None } else { list_adapters(deadline, listener) };
        let (adapters, list_adapters_s) = listing.unzip();
        let adapters = adapters.unwrap_or_default();
        let mut devices = devices(&settings, &adapters, &fixture.cpu, listener)?;

        let folder = caller.folder_if_asked(self.out.as_deref(), [], &["bench.json", "bench.md", "report.html"])?;
        if let Some(folder) = folder.as_ref().filter(|_| self.save_workloads) {
            export::write(&fixture, folder)?;
        }
        schedule::run(&Step::chosen(&self.only), &mut devices, &fixture, deadline, listener)?;

        let results = Results {
            run: Run::on(&fixture.cpu, devices[0].adapter.as_ref(), started.elapsed()),
            viewcast: env!("CARGO_PKG_VERSION"),
            ok: devices.iter().all(|device| device.failures.is_empty()),
            hardware: Hardware::of(&fixture.cpu, &adapters),
            runs: self.runs,
            time_limit_s: self.time_limit.as_secs_f64(),
            default_settings: config.differences(&config.cleared(), |table| table != "engine").is_empty(),
            size_px: [fixture.camera.width(), fixture.camera.height()],
            list_adapters_s,
            results: results::short_plans(&devices),
            devices,
            note: CAVEAT,
        };
        let summary = tables::markdown(&results)?;
        if let Some(folder) = &folder {
            folder.write_json("bench.json", &results)?;
            folder.write("bench.md", &summary)?;
        }

        // As in other commands, a fault is an error only on a backend that was asked for by name.
        let has_failed = !results.ok && backend != BackendChoice::Auto;
        Outcome::new(&results, summary)?
            .with_failure(has_failed.then(|| anyhow!("a measurement failed; the results say which")))
            .with_report(move || report::page(&results))
            .finish(folder, Some(&config))
    }
}

/// Returns the adapters and the seconds that listing them took, or `None` if a driver hangs or panics.
fn list_adapters(deadline: Instant, listener: &dyn Listener) -> Option<(Vec<Adapter>, f64)> {
    let listing = Watchdog::until(deadline).run(|_| Ok(samples::timed(Adapter::all)));
    listing.inspect_err(|error| listener.warn(&format!("cannot list the adapters: {error}"))).ok()
}

/// The devices to measure. For `auto` they are the GPU that the user names, or else each hardware GPU by each graphics
/// API, then the CPU, and then `auto` itself.
fn devices(
    settings: &EngineSettings,
    adapters: &[Adapter],
    cpu: &Engine,
    listener: &dyn Listener,
) -> Result<Vec<Device>> {
    if settings.backend == BackendChoice::Cpu {
        return Ok(vec![Device::cpu(cpu)]);
    }

    let gpus = if settings.backend == BackendChoice::Gpu || settings.gpu.is_some() {
        vec![Adapter::chosen_among(&Adapter::distinct_among(adapters.to_vec()), settings.gpu.as_ref())?]
    } else {
        adapters.iter().filter(|adapter| !adapter.is_software()).cloned().collect()
    };
    match gpus.first() {
        Some(gpu) if gpu.is_software() => {
            listener.note(&format!("{} is a software adapter, so its times are no GPU's", gpu.name()));
        }
        None if !adapters.is_empty() => {
            listener.note("no GPU was found, and software adapters are timed only with `--backend gpu`");
        }
        _ => (),
    }

    let mut devices: Vec<_> = gpus.iter().enumerate().map(|(index, gpu)| Device::gpu(cpu, gpu, index)).collect();
    if settings.backend == BackendChoice::Auto {
        devices.extend([Device::cpu(cpu), Device::auto()]);
    }
    Ok(devices)
}
