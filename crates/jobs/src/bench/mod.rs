//! `viewcast bench`: times the mast planner on this machine's CPU and on each GPU, and lists the times beside those
//! published by Strader et al. (2020).

mod hardware;
mod report;
mod results;
mod timing;

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use viewcast_engine::{Adapter, Backend, BackendChoice, Engine, EngineSettings};
use viewcast_sim::demo_yard;

use self::{
    hardware::Hardware,
    results::{CAVEAT, ROWS_PER_DEVICE, Results},
    timing::{Benchmark, Row},
};
use crate::{
    common::{Caller, Job, Listener, Outcome, run::Run, setup},
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// Plans timed for each row, each with its own seed
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub runs: u16,
    /// Write bench.json, the settings and report.html, which has the plot, here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let backend = config.get::<EngineSettings>().backend;
        let adapters = if backend == BackendChoice::Cpu { Vec::new() } else { Adapter::all() };
        let engines = match backend {
            BackendChoice::Auto => every_engine(&config, &adapters, listener)?,
            _ => vec![setup::engine(&config, listener)?],
        };
        let folder = caller.folder_if_asked(self.out.as_deref(), [], &["bench.json", "report.html"])?;
        let map = demo_yard::flat_map(config.seed())?;

        let started = Instant::now();
        let mut task = listener.task("timing");
        let mut rows: Vec<Row> = Vec::new();
        let mut rows_started = 0;
        for engine in &engines {
            let benchmark = Benchmark { engine, map: &map, config: &config, runs: self.runs, listener };
            let timed = benchmark.time_all(|| {
                rows_started += 1;
                _ = task.update(rows_started, engines.len() * ROWS_PER_DEVICE);
            });
            match (timed, engine.adapter()) {
                (Err(error), Some(adapter)) if engines.len() > 1 => {
                    listener.warn(&format!("{} is left out: {error}", adapter.name()));
                }
                (timed, _) => rows.extend(timed?),
            }
        }
        drop(task);

        let engine = &engines[0];
        let results = Results {
            run: Run::on(engine, engine.adapter().filter(|_| rows[0].backend == Backend::Gpu), started.elapsed()),
            viewcast: env!("CARGO_PKG_VERSION"),
            hardware: Hardware::of(engine, &adapters),
            runs: self.runs,
            default_settings: config.differences(&config.cleared(), |table| table != "engine").is_empty(),
            results: rows,
            note: CAVEAT,
        };
        if let Some(folder) = &folder {
            folder.write_json("bench.json", &results)?;
        }
        Outcome::new(&results, format!("{}\n{CAVEAT}", results.summary()?))?
            .with_report(move || report::page(&results))
            .finish(folder, Some(&config))
    }
}

/// Returns an engine for each hardware GPU and graphics API, followed by one for the CPU.
fn every_engine(config: &Config, adapters: &[Adapter], listener: &dyn Listener) -> Result<Vec<Engine>> {
    let cpu = setup::cpu_engine(config)?;
    let mut engines = Vec::new();
    for adapter in adapters.iter().filter(|adapter| !adapter.is_software()) {
        match cpu.on(adapter) {
            Ok(engine) => engines.push(engine),
            Err(error) => listener.warn(&format!("{} is left out: {error}", adapter.name())),
        }
    }
    if adapters.first().is_some_and(Adapter::is_software) {
        listener.note("no GPU was found, and software adapters are timed only with `--backend gpu`");
    }
    engines.push(cpu);
    Ok(engines)
}
