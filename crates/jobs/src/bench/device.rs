//! Defines `Device`, one column of the benchmark: the CPU, one GPU by one graphics API, or the `auto` backend. It holds
//! what has been measured there, what was skipped and what failed.

use anyhow::{Error, Result};
use serde::Serialize;
use viewcast_engine::{Adapter, BackendChoice, Engine, EngineSettings};
use viewcast_planners::PlanError;

use super::{fixture::Fixture, ground, plans::PlanTime, rates::Rate, samples::timed, watchdog::Hung};
use crate::common::{error::JobError, run::device_name, setup};

pub const OUT_OF_TIME: &str = "the time limit was reached";

#[derive(Serialize)]
pub struct Device {
    /// The heading of its column.
    pub label: String,
    #[serde(rename = "backend")]
    pub choice: BackendChoice,
    #[serde(rename = "device")]
    pub name: String,
    pub software: bool,
    pub start_up: Option<StartUp>,
    pub checks: Vec<Check>,
    pub rates: Vec<Rate>,
    pub plans: Vec<PlanTime>,
    pub skipped: Vec<Remark>,
    pub failures: Vec<Remark>,
    #[serde(skip)]
    pub adapter: Option<Adapter>,
    /// Whether it is a GPU other than the best, which is measured only in the time that the others leave.
    #[serde(skip)]
    pub is_spare: bool,
    /// `None` until it has started, and once it has hung.
    #[serde(skip)]
    pub engine: Option<Engine>,
}

#[derive(Serialize)]
pub struct StartUp {
    /// Starting the threads, opening the adapter and checking it against the CPU.
    pub open_s: f64,
    /// From then until the first view's J_F: preparing the map, uploading it and compiling shaders.
    pub first_answer_s: f64,
}

/// One of the checks of `viewcast doctor`.
#[derive(Serialize)]
pub struct Check {
    pub kernels: &'static str,
    pub ok: bool,
}

#[derive(Serialize)]
pub struct Remark {
    pub what: String,
    pub reason: String,
}

impl Device {
    pub fn cpu(cpu: &Engine) -> Self {
        Self::new("CPU".into(), BackendChoice::Cpu, device_name(cpu, None))
    }

    /// `index` is its place among the GPUs, from 0 for the best.
    pub fn gpu(cpu: &Engine, adapter: &Adapter, index: usize) -> Self {
        let label = match index {
            _ if adapter.is_software() => "Software".into(),
            0 => "GPU".into(),
            _ => format!("GPU {}", index + 1),
        };
        Self {
            software: adapter.is_software(),
            adapter: Some(adapter.clone()),
            is_spare: index > 0,
            ..Self::new(label, BackendChoice::Gpu, device_name(cpu, Some(adapter)))
        }
    }

    pub fn auto() -> Self {
        Self::new("auto".into(), BackendChoice::Auto, "the default backend".into())
    }

    fn new(label: String, choice: BackendChoice, name: String) -> Self {
        Self {
            label,
            choice,
            name,
            software: false,
            start_up: None,
            checks: Vec::new(),
            rates: Vec::new(),
            plans: Vec::new(),
            skipped: Vec::new(),
            failures: Vec::new(),
            adapter: None,
            is_spare: false,
            engine: None,
        }
    }

    pub fn skip(&mut self, what: &str, reason: impl ToString) {
        self.skipped.push(Remark { what: what.into(), reason: reason.to_string() });
    }

    pub fn fail(&mut self, what: &str, reason: impl ToString) {
        self.failures.push(Remark { what: what.into(), reason: reason.to_string() });
    }

    /// Records why a step gave no result. Work that the time or the settings rule out is no fault of the device's.
    pub fn record_error(&mut self, what: &str, error: &Error) {
        if error.is::<Hung>() {
            self.engine = None;
        }
        match JobError::of(error) {
            _ if matches!(error.downcast_ref(), Some(PlanError::Cancelled)) => self.skip(what, OUT_OF_TIME),
            JobError::Other(reason) => self.fail(what, reason),
            refusal => self.skip(what, refusal),
        }
    }
}

/// Opens an engine, and has it score one view.
pub fn start(choice: BackendChoice, adapter: Option<&Adapter>, fixture: &Fixture) -> Result<(Engine, StartUp)> {
    let (engine, open_s) = timed(|| -> Result<Engine> {
        Ok(match (choice, adapter) {
            (_, Some(adapter)) => setup::cpu_engine(&fixture.config)?.on(adapter)?,
            (BackendChoice::Cpu, _) => setup::cpu_engine(&fixture.config)?,
            _ => Engine::new(&fixture.config.get::<EngineSettings>())?,
        })
    });
    let engine = engine?;

    let (answer, first_answer_s) = timed(|| -> Result<_> {
        Ok(fixture.scorer(&engine, &fixture.flat)?.count_corners(&[ground::view_after(0.0)], &mut ())?)
    });
    answer?;

    // This opens the GPU of `auto`, which would otherwise open in the background during a later measurement.
    engine.adapter();
    Ok((engine, StartUp { open_s, first_answer_s }))
}

pub fn check(engine: &Engine) -> Result<Vec<Check>> {
    let checks = viewcast_engine::self_test(engine)?;
    Ok(checks.iter().map(|check| Check { kernels: check.kernels, ok: check.passed }).collect())
}

#[cfg(test)]
mod tests {
    use std::{
        sync::mpsc,
        time::{Duration, Instant},
    };

    use viewcast_engine::EngineError;

    use super::*;
    use crate::{bench::watchdog::Watchdog, schema};

    #[test]
    fn a_device_goes_on_after_a_fault_or_a_panic_and_not_after_a_hang() {
        let engine = setup::cpu_engine(&schema::defaults()).unwrap();
        let mut device = Device { engine: Some(engine), ..Device::auto() };
        let watchdog = Watchdog::until(Instant::now() + Duration::from_secs(600));

        let lost = watchdog.run::<()>(|_| Err(EngineError::Gpu("lost".into()).into()));
        device.record_error("fault", &lost.unwrap_err());
        device.record_error("panic", &watchdog.run::<()>(|_| panic!("in a driver")).unwrap_err());
        device.record_error("late", &PlanError::Cancelled.into());
        assert!(device.engine.is_some());

        let (_never_sent, never) = mpsc::channel::<()>();
        let impatient = Watchdog { timeout: Duration::from_millis(10), ..watchdog };
        device.record_error("hang", &impatient.run(move |_| Ok(never.recv())).unwrap_err());

        assert_eq!(Vec::from_iter(device.failures.iter().map(|failure| &failure.what)), ["fault", "panic", "hang"]);
        assert!(device.engine.is_none() && device.skipped[0].reason == OUT_OF_TIME);
    }
}
