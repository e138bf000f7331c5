//! `viewcast doctor`: checks an installation. It lists the GPU adapters, runs the engine's self-test on the CPU and on
//! each adapter, and tests the real devices that the config file names.

mod advice;
mod devices;

use std::{fmt::Write, time::Instant};

use anyhow::{Error, Result, anyhow, ensure};
use serde::Serialize;
use viewcast_engine::{Adapter, BackendChoice, Engine, EngineError, EngineSettings};

use self::devices::TestedDevice;
use crate::{
    common::{
        Caller, Job, Outcome,
        arguments::{BACKENDS, one_of},
        run::{AdapterRow, Run, device_name},
    },
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// `cpu` leaves the graphics drivers alone, and `gpu` fails if there is no adapter
    #[arg(long, value_parser = one_of(BACKENDS), default_value = "auto", hide_possible_values = true)]
    pub backend: BackendChoice,
    /// Worker threads [default: one a core]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
}

#[derive(Serialize)]
struct Results {
    /// The backend that other commands would take.
    #[serde(flatten)]
    run: Run,
    ok: bool,
    simd: &'static str,
    threads: usize,
    cpu: SelfTest,
    adapters: Vec<TestedAdapter>,
    /// The names of the GPUs, in the order of their numbers.
    gpus: Vec<String>,
    advice: Vec<&'static str>,
    devices: Vec<TestedDevice>,
}

#[derive(Serialize)]
struct TestedAdapter {
    #[serde(flatten)]
    adapter: AdapterRow,
    #[serde(flatten)]
    test: SelfTest,
}

#[derive(Serialize)]
struct SelfTest {
    ok: bool,
    checks: Vec<KernelCheck>,
    error: Option<String>,
}

#[derive(Serialize)]
struct KernelCheck {
    kernels: &'static str,
    ok: bool,
}

impl Job for Inputs {
    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let mut settings = EngineSettings::default();
        settings.backend = BackendChoice::Cpu;
        settings.threads = self.threads.unwrap_or(0);
        let engine = Engine::new(&settings)?;

        let started = Instant::now();
        let is_gpu_required = self.backend == BackendChoice::Gpu;
        let mut adapters = Vec::new();
        let mut advice = Vec::new();
        if self.backend != BackendChoice::Cpu {
            adapters = Adapter::all();
            advice = advice::advice(&Vec::from_iter(adapters.iter().map(AdapterRow::of)), advice::is_jetson());
        }
        ensure!(!is_gpu_required || !adapters.is_empty(), EngineError::NoAdapter);

        let cpu = SelfTest::run(Ok(engine.clone()));
        let test = |adapter| TestedAdapter {
            adapter: AdapterRow::of(adapter),
            test: SelfTest::run(engine.on_unchecked(adapter)),
        };
        let tested_adapters = adapters.iter().map(test).collect();

        let gpus = Adapter::distinct_among(adapters.clone());
        let named = config.get::<EngineSettings>().gpu;
        let chosen = (!gpus.is_empty()).then(|| Adapter::chosen_among(&gpus, named.as_ref())).transpose()?;
        let chosen = chosen.filter(|adapter| !adapter.is_software() || is_gpu_required || named.is_some());
        let mut results = Results {
            run: Run::on(&engine, chosen.as_ref(), started.elapsed()),
            ok: true,
            simd: engine.simd(),
            threads: engine.threads(),
            cpu,
            adapters: tested_adapters,
            gpus: gpus.iter().map(|gpu| gpu.name().into()).collect(),
            advice,
            devices: Vec::new(),
        };
        if caller.config_file.is_some() {
            results.devices = devices::test(&config, caller.listener)?;
        }

        let failure = results.failure();
        results.ok = failure.is_none();
        Ok(Outcome::new(&results, results.summary(&engine, &adapters)?)?.with_failure(failure))
    }
}

impl Results {
    fn failure(&self) -> Option<Error> {
        if !self.cpu.ok || self.adapters.iter().any(|adapter| !adapter.test.ok) {
            let advice = "`--backend cpu` avoids a faulty GPU, and VIEWCAST_SIMD a faulty SIMD level";
            return Some(anyhow!("the self-test failed; {advice}"));
        }
        let failed: Vec<_> = self.devices.iter().filter(|tested| !tested.ok).map(|tested| tested.device).collect();
        (!failed.is_empty()).then(|| anyhow!("a device failed its test: the {}", failed.join(", the ")))
    }

    fn summary(&self, engine: &Engine, adapters: &[Adapter]) -> Result<String> {
        let mut text = format!("{}: {}\n", device_name(engine, None), self.cpu.verdict());
        for (adapter, tested) in adapters.iter().zip(&self.adapters) {
            writeln!(text, "{}, {}: {}", device_name(engine, Some(adapter)), adapter.driver(), tested.test.verdict())?;
        }
        for (number, name) in self.gpus.iter().enumerate().filter(|_| self.gpus.len() > 1) {
            writeln!(text, "`--gpu {number}` is {name}")?;
        }
        for TestedDevice { device, ok, finding } in &self.devices {
            writeln!(text, "The {device}: {}{finding}", if *ok { "" } else { "FAILED: " })?;
        }
        write!(text, "\nCommands run on: {}\n{}", self.run.device, self.advice.join("\n"))?;
        Ok(text)
    }
}

impl SelfTest {
    fn run(engine: Result<Engine, EngineError>) -> Self {
        match engine.and_then(|engine| viewcast_engine::self_test(&engine)) {
            Ok(checks) => Self {
                ok: checks.iter().all(|check| check.passed),
                checks: checks.iter().map(|check| KernelCheck { kernels: check.kernels, ok: check.passed }).collect(),
                error: None,
            },
            Err(error) => Self { ok: false, checks: Vec::new(), error: Some(error.to_string()) },
        }
    }

    fn verdict(&self) -> String {
        let wrong: Vec<_> = self.checks.iter().filter(|check| !check.ok).map(|check| check.kernels).collect();
        match &self.error {
            Some(error) => format!("FAILED: {error}"),
            None if self.ok => "every kernel passes".into(),
            None => format!("WRONG ANSWERS from {}", wrong.join(", ")),
        }
    }
}
