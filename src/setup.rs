//! From flags and the config file to a running engine.

use std::{path::Path, time::Duration};

use anyhow::{Result, bail, ensure};
use serde::Serialize;
use viewcast::{Adapter, Backend, BackendChoice, Engine, EngineError, Lens, Map, ViewScorer};
use viewcast_formats::{CameraFile, RESULTS_VERSION};

use crate::{
    arguments::Common,
    config::{CameraKind, Config},
    failure::BadInput,
    terminal,
};

/// The config file or the defaults, with the flags laid over it.
pub fn config(flags: &Common) -> Result<Config> {
    config_or(None, flags)
}

/// The same, with other settings than the defaults if there is no file.
pub fn config_or(other: Option<Config>, flags: &Common) -> Result<Config> {
    let mut config = overridden(other, flags)?;
    match (&flags.camera, flags.camera_name.as_deref()) {
        (Some(file), name) => set_camera(&mut config, file, name)?,
        (None, Some(_)) => bail!(BadInput("--camera-name chooses among the cameras of --camera".into())),
        (None, None) => (),
    }
    Ok(config)
}

fn overridden(other: Option<Config>, flags: &Common) -> Result<Config> {
    let mut config = flags.config.as_deref().map(Config::read).transpose()?.or(other).unwrap_or_default();
    config.engine.memory_limit_mib = flags.memory_limit.or(config.engine.memory_limit_mib);
    config.seed = flags.seed.unwrap_or(config.seed);
    config.engine.threads = flags.threads.unwrap_or(config.engine.threads);
    config.engine.backend = flags.backend.map_or(config.engine.backend, Into::into);
    Ok(config)
}

fn set_camera(config: &mut Config, file: &Path, name: Option<&str>) -> Result<()> {
    let cameras = CameraFile::read(file)?;
    let (camera, names) = (cameras.camera(name)?, cameras.names());
    if let ([first, _, ..], None) = (&names[..], name) {
        terminal::say(format_args!("note: the camera is {first:?} of {names:?}; --camera-name chooses another"));
    }
    let lens = cameras.lens(name).unwrap_or_else(|why| {
        terminal::say(format_args!("warning: {why}; views are not masked to what the lens sees"));
        Lens::Pinhole
    });
    config.set_camera(&camera, lens);
    if config.devices.camera != CameraKind::Simulator {
        let table = &mut config.camera_driver;
        let right = table.calibrations.get(1).cloned();
        table.calibrations = [std::path::absolute(file)?].into_iter().chain(right).collect();
        table.names.splice(..table.names.len().min(1), [name.unwrap_or_default().into()]);
    }
    Ok(())
}

/// For a command that has no use for a camera.
pub fn config_without_camera(flags: &Common) -> Result<Config> {
    refuse_camera(flags).and_then(|()| config(flags))
}

/// For one that may be asked about a camera, but is not set up with one.
pub fn config_for_files(flags: &Common) -> Result<Config> {
    refuse_camera(flags).and_then(|()| overridden(None, flags))
}

fn refuse_camera(flags: &Common) -> Result<()> {
    ensure!(flags.camera.is_none(), BadInput("--camera does not apply to this command".into()));
    Ok(())
}

pub fn engine(config: &Config) -> Result<Engine> {
    let engine = Engine::new(&config.engine)?;
    if let Some(adapter) = engine.adapter().filter(|adapter| adapter.is_software()) {
        let name = adapter.name();
        terminal::say(format_args!("note: {name} is a software adapter, not a GPU; `--backend cpu` is faster"));
    }
    Ok(engine)
}

/// For work on users' own images, which has no GPU path and runs on rayon's global pool.
pub fn image_engine(flags: &Common, config: &Config) -> Result<Engine> {
    if flags.camera.is_some() {
        bail!(BadInput("--camera does not apply to this command; undistort the images first".into()));
    }
    if config.engine.backend == BackendChoice::Gpu {
        terminal::say("note: this command has no GPU path, and runs on the CPU");
    }
    let engine = cpu_engine(config)?;
    size_global_pool(&engine)?;
    Ok(engine)
}

pub fn cpu_engine(config: &Config) -> Result<Engine> {
    let mut settings = config.engine.clone();
    settings.backend = BackendChoice::Cpu;
    Ok(Engine::new(&settings)?)
}

/// Perception and the simulator run on rayon's global pool, so `--threads` must bind it too.
pub fn size_global_pool(engine: &Engine) -> Result<()> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(engine.threads()).build_global()?)
}

pub fn scorer(engine: &Engine, map: &Map, config: &Config) -> Result<ViewScorer> {
    Ok(ViewScorer::new(engine, map, &config.camera()?, &config.view_settings())?)
}

/// Where a job really ran, and for how long. Every JSON result has these fields.
#[derive(Clone, Serialize)]
pub struct Run {
    /// Of the result's format.
    version: u32,
    backend: Backend,
    /// The adapter, or the CPU's SIMD level and threads.
    pub device: String,
    pub timing: Timing,
}

#[derive(Clone, Serialize)]
pub struct Timing {
    pub compute_s: f64,
}

impl Run {
    /// For a job on views that has ended.
    pub fn of(engine: &Engine, scorer: &ViewScorer, elapsed: Duration) -> Self {
        Self::after(engine, scorer.backend(), scorer.gpu_fault(), elapsed)
    }

    /// For a job that ended on `backend`. It warns if the CPU had to finish what the GPU began.
    pub fn after(engine: &Engine, backend: Backend, gpu_fault: Option<&EngineError>, elapsed: Duration) -> Self {
        if let Some(fault) = gpu_fault {
            terminal::say(format_args!("warning: {fault}; the CPU finished the job"));
        }
        Self::on(engine, engine.adapter().filter(|_| backend == Backend::Gpu), elapsed)
    }

    /// On `adapter`, or without one on the CPU.
    pub fn on(engine: &Engine, adapter: Option<&Adapter>, elapsed: Duration) -> Self {
        let backend = if adapter.is_some() { Backend::Gpu } else { Backend::Cpu };
        Self {
            version: RESULTS_VERSION,
            backend,
            device: device_name(engine, adapter),
            timing: Timing { compute_s: elapsed.as_secs_f64() },
        }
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

/// An adapter, as results list it.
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
