//! Builds the compute engine (CPU or GPU) and the scorer of camera views from the config, and loads a camera
//! calibration into the config.

use std::path::Path;

use anyhow::Result;
use viewcast_core::{Lens, Map, argument};
use viewcast_engine::{BackendChoice, Engine, EngineSettings, ViewScorer};
use viewcast_formats::CameraFile;

use super::listener::Listener;
use crate::config::{CameraKind, Config};

/// Puts the camera of a calibration file into the config. `name` chooses among the file's cameras.
pub fn set_camera(config: &mut Config, file: &Path, name: Option<&str>, listener: &dyn Listener) -> Result<()> {
    let cameras = CameraFile::read(file)?;
    let camera = cameras.camera(name)?;
    let names = cameras.names();
    if let ([first, _, ..], None) = (&names[..], name) {
        listener.note(&format!("the camera is {first:?} of {names:?}; {} chooses another", argument("camera-name")));
    }
    let lens = cameras.lens(name).unwrap_or_else(|error| {
        listener.warn(&format!("{error}; views are not masked to what the lens sees"));
        Lens::Pinhole
    });
    config.set_camera(&camera, lens)?;
    if config.devices().camera != CameraKind::Simulator {
        config.set_first("camera_driver.calibrations", std::path::absolute(file)?)?;
        config.set_first("camera_driver.names", name.unwrap_or_default())?;
    }
    Ok(())
}

pub fn engine(config: &Config, listener: &dyn Listener) -> Result<Engine> {
    let engine = Engine::new(&config.get::<EngineSettings>())?;
    if let Some(usage) = engine.gpu_usage().filter(|usage| usage.adapter.is_software()) {
        let name = usage.adapter.name();
        listener.note(&format!("{name} is a software adapter, not a GPU; `{}` is faster", argument("backend cpu")));
    }
    Ok(engine)
}

/// Builds a CPU engine and sizes rayon's global pool, for work that has no GPU implementation.
pub fn engine_without_gpu(config: &Config, listener: &dyn Listener) -> Result<Engine> {
    if config.get::<EngineSettings>().backend == BackendChoice::Gpu {
        listener.note("this command has no GPU path, and runs on the CPU");
    }
    let engine = cpu_engine(config)?;
    size_global_pool(&engine)?;
    Ok(engine)
}

pub fn cpu_engine(config: &Config) -> Result<Engine> {
    let mut settings = config.get::<EngineSettings>();
    settings.backend = BackendChoice::Cpu;
    Ok(Engine::new(&settings)?)
}

/// Perception and the simulator run on rayon's global pool, so `--threads` must limit it too. A process has one such
/// pool, which the first job sizes.
pub fn size_global_pool(engine: &Engine) -> Result<()> {
    match rayon::ThreadPoolBuilder::new().num_threads(engine.threads()).build_global() {
        // An error with a source means that a thread could not start. One without means that the pool exists already.
        Err(error) if std::error::Error::source(&error).is_some() => Err(error.into()),
        _ => Ok(()),
    }
}

pub fn scorer(engine: &Engine, map: &Map, config: &Config) -> Result<ViewScorer> {
    masking_scorer(engine, map, config, false)
}

/// With `mask_body`, every score leaves out the ground that the rover's own body hides.
pub fn masking_scorer(engine: &Engine, map: &Map, config: &Config, mask_body: bool) -> Result<ViewScorer> {
    let mut settings = config.view_settings();
    settings.mask_body = mask_body;
    Ok(ViewScorer::new(engine, map, &config.camera()?, &settings)?)
}
