//! Defines `Run`, the header of every command's JSON results: the format version, the CPU or GPU that did the work, and
//! the times.

use std::time::Duration;

use serde::Serialize;
use viewcast_engine::{Adapter, Backend, Engine, EngineError};
use viewcast_formats::RESULTS_VERSION;

use super::listener::Listener;

/// Every JSON result has these fields.
#[derive(Clone, Serialize)]
pub struct Run {
    /// The version of the results' format.
    version: u32,
    /// The backend that did most of the work.
    backend: Backend,
    /// The fraction of the work that a GPU did.
    gpu_share: f64,
    /// The adapter, the CPU's SIMD level and threads, or both.
    pub device: String,
    pub timing: Timing,
}

#[derive(Clone, Serialize)]
pub struct Timing {
    pub compute_s: f64,
    /// The time that it took to open a GPU, if this job did.
    gpu_startup_s: f64,
}

impl Run {
    /// Builds the record for a finished job. Warns if the GPU failed and the CPU had to finish the work.
    pub fn after(engine: &Engine, gpu_error: Option<&EngineError>, elapsed: Duration, listener: &dyn Listener) -> Self {
        if let Some(error) = gpu_error {
            listener.warn(&format!("{error}; the CPU finished the job"));
        }
        let Some(usage) = engine.gpu_usage() else { return Self::on(engine, None, elapsed) };

        let gpu = device_name(engine, Some(&usage.adapter));
        let cpu = device_name(engine, None);
        let device = match engine.backend() {
            Backend::Gpu if usage.share == 1.0 => gpu,
            Backend::Gpu => format!("{gpu} and {cpu}"),
            _ if usage.share > 0.0 => format!("{cpu} and {gpu}"),
            _ => cpu,
        };
        Self {
            version: RESULTS_VERSION,
            backend: engine.backend(),
            gpu_share: usage.share,
            device,
            timing: Timing { compute_s: elapsed.as_secs_f64(), gpu_startup_s: usage.startup.as_secs_f64() },
        }
    }

    /// Builds the record for a job that ran on `adapter`, or on the CPU if that is `None`.
    pub fn on(engine: &Engine, adapter: Option<&Adapter>, elapsed: Duration) -> Self {
        let backend = if adapter.is_some() { Backend::Gpu } else { Backend::Cpu };
        Self {
            version: RESULTS_VERSION,
            backend,
            gpu_share: if adapter.is_some() { 1.0 } else { 0.0 },
            device: device_name(engine, adapter),
            timing: Timing { compute_s: elapsed.as_secs_f64(), gpu_startup_s: 0.0 },
        }
    }

    /// The end of a summary's sentence, such as "in 0.250 s on CPU (AVX2, 8 threads)".
    pub fn time_and_device(&self) -> String {
        format!("in {:.3} s on {}", self.timing.compute_s, self.device)
    }
}

pub fn device_name(engine: &Engine, adapter: Option<&Adapter>) -> String {
    match adapter {
        Some(adapter) if adapter.is_software() => format!("{} ({}, software)", adapter.name(), adapter.api()),
        Some(adapter) => format!("{} ({})", adapter.name(), adapter.api()),
        None if engine.threads() == 1 => format!("CPU ({}, 1 thread)", engine.simd()),
        None => format!("CPU ({}, {} threads)", engine.simd(), engine.threads()),
    }
}

/// A GPU adapter's description in the JSON results.
#[derive(Serialize)]
pub struct AdapterRow {
    pub name: String,
    pub api: &'static str,
    pub driver: String,
    pub software: bool,
}

impl AdapterRow {
    pub fn of(adapter: &Adapter) -> Self {
        Self {
            name: adapter.name().into(),
            api: adapter.api(),
            driver: adapter.driver(),
            software: adapter.is_software(),
        }
    }
}
