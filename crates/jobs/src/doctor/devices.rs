//! Tests the real mast, camera and mobile base that the config file names, for `viewcast doctor`. The tests move
//! nothing.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use viewcast_hal::{
    Mast,
    conformance::{check_camera, check_navigation},
};

use crate::{
    common::Listener,
    config::{CameraKind, Config},
    devices::{Hardware, MastState, settings::CameraNumber},
};

#[derive(Serialize)]
pub struct TestedDevice {
    pub device: &'static str,
    pub ok: bool,
    /// What was found, or what is wrong.
    pub finding: String,
}

pub fn test(config: &Config, listener: &dyn Listener) -> Result<Vec<TestedDevice>> {
    let hardware = &mut Hardware::start(config, listener)?;
    let timeout = Duration::from_secs_f64(config.drive_settings()?.timeout);
    let mut results = vec![("mast", test_mast(hardware, config))];
    results.extend(config.camera_numbers().map(|number| ("camera", test_camera(hardware, number, config, timeout))));
    results.push(("base", test_base(hardware)));

    let mut tested = Vec::new();
    for (device, result) in results {
        match result {
            Ok(Some(finding)) => tested.push(TestedDevice { device, ok: true, finding }),
            Err(error) => tested.push(TestedDevice { device, ok: false, finding: format!("{error:#}") }),
            // The device is simulated.
            Ok(None) => (),
        }
    }
    Ok(tested)
}

fn test_mast(hardware: &mut Hardware, config: &Config) -> Result<Option<String>> {
    let Some(mut mast) = hardware.mast()? else { return Ok(None) };
    let state = MastState::read(&mut mast)?;
    let can_start = mast.limits().check(config.start_pointing()).is_ok();
    ensure!(can_start, "mast.start_pan_deg and mast.start_tilt_deg are beyond its limits; it is at {state}");
    Ok(Some(format!("at {state}")))
}

fn test_camera(
    hardware: &mut Hardware,
    number: CameraNumber,
    config: &Config,
    timeout: Duration,
) -> Result<Option<String>> {
    let Some(mut camera) = hardware.camera(number)? else { return Ok(None) };
    let optics = camera.optics();
    let started = Instant::now();
    let image = camera.capture(timeout).context("it gave no frame")?.value.left;
    let seconds = started.elapsed().as_secs_f64();
    // A folder may hold fewer images than the check takes.
    if config.devices().camera != CameraKind::Folder {
        check_camera(camera)?;
    }

    let width = image.width();
    let height = image.height();
    let field_of_view = 2.0 * (width as f64 / 2.0 / optics.model.focal()[0]).atan().to_degrees();
    let kind = optics.baseline.map_or("one camera".into(), |metres| format!("a pair {metres:.3} m apart"));
    let mean_grey = image.pixels().iter().copied().map(f64::from).sum::<f64>() / (width * height) as f64;
    Ok(Some(format!(
        "{kind}, {width} x {height} pixels over {field_of_view:.1} degrees; a fresh frame took {seconds:.2} s, with a \
         mean grey of {mean_grey:.0}"
    )))
}

fn test_base(hardware: &mut Hardware) -> Result<Option<String>> {
    let Some(navigation) = hardware.navigation()? else { return Ok(None) };
    check_navigation(navigation)?;
    Ok(Some("its odometry is running".into()))
}
