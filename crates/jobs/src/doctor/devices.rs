//! Tests each real device that the config file names. Nothing moves.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use viewcast_hal::{
    Mast,
    conformance::{check_camera, check_navigation},
};

use crate::{
    config::{CameraKind, Config},
    devices::Hardware,
    mast::State,
};

#[derive(Serialize)]
pub struct TestedDevice {
    pub device: &'static str,
    pub ok: bool,
    /// What was found, or what is wrong.
    pub finding: String,
}

pub fn test(config: &Config) -> Result<Vec<TestedDevice>> {
    let hardware = &mut Hardware::start(config)?;
    let patience = Duration::from_secs_f64(config.drive_settings()?.timeout);
    let outcomes =
        [("mast", mast(hardware, config)), ("camera", camera(hardware, config, patience)), ("base", base(hardware))];
    let row = |(device, outcome): (&'static str, Result<Option<String>>)| {
        let ok = outcome.is_ok();
        let finding = outcome.unwrap_or_else(|fault| Some(format!("{fault:#}")))?;
        Some(TestedDevice { device, ok, finding })
    };
    Ok(outcomes.into_iter().filter_map(row).collect())
}

fn mast(hardware: &mut Hardware, config: &Config) -> Result<Option<String>> {
    let Some(mut mast) = hardware.mast()? else { return Ok(None) };
    let state = State::read(&mut mast)?;
    let can_start = mast.limits().check(config.start_pointing()).is_ok();
    ensure!(can_start, "mast.start_pan_deg and mast.start_tilt_deg are beyond its limits; it is at {state}");
    Ok(Some(format!("at {state}")))
}

fn camera(hardware: &mut Hardware, config: &Config, patience: Duration) -> Result<Option<String>> {
    let Some(mut camera) = hardware.camera()? else { return Ok(None) };
    let optics = camera.optics();
    let started = Instant::now();
    let frame = camera.capture(patience).context("it gave no frame")?.value;
    let seconds = started.elapsed().as_secs_f64();
    let width = frame.left.width();
    let height = frame.left.height();
    // A folder may hold fewer images than the check takes.
    if config.devices().camera != CameraKind::Folder {
        check_camera(camera)?;
    }
    let across = 2.0 * (width as f64 / 2.0 / optics.model.focal()[0]).atan().to_degrees();
    let kind = optics.baseline.map_or("one camera".into(), |metres| format!("a pair {metres:.3} m apart"));
    let grey = frame.left.pixels().iter().map(|&it| f64::from(it)).sum::<f64>() / (width * height) as f64;
    Ok(Some(format!(
        "{kind}, {width} x {height} pixels over {across:.1} degrees; a fresh frame took {seconds:.2} s, with a mean grey of {grey:.0}"
    )))
}

fn base(hardware: &mut Hardware) -> Result<Option<String>> {
    let Some(navigation) = hardware.navigation()? else { return Ok(None) };
    check_navigation(navigation)?;
    Ok(Some("its odometry is running".into()))
}
