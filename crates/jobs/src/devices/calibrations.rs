//! Reads the calibration files of a real camera or stereo pair, as listed in the config's `[camera_driver]` table.

use anyhow::{Context, Result, ensure};
use viewcast_core::Calibration;
use viewcast_formats::CameraFile;

use super::settings::{CameraNumber, DriverOptions};
use crate::{common::error::BadInput, config::Config};

/// Returns each camera's calibration. A stereo pair is rectified here if its files give each camera's mounting but no
/// rectification.
pub fn read(config: &Config, camera: CameraNumber) -> Result<Vec<Calibration>> {
    let DriverOptions { mut calibrations, names, .. } = config.get();
    let names = camera.share_of("camera_driver.names", &names)?;
    // One file may hold every camera.
    if calibrations.len() != 1 {
        calibrations = camera.share_of("camera_driver.calibrations", &calibrations)?;
    }
    let files = calibrations.iter().map(|file| CameraFile::read(file)).collect::<Result<Vec<_>, _>>()?;
    ensure!(
        files.len() == 1 || names.len() <= files.len(),
        BadInput("camera_driver.names must have no more names than there are calibrations, or share one".into())
    );

    let mut cameras = Vec::new();
    for index in 0..files.len().max(names.len()) {
        let file = &files[index % files.len()];
        let name = names.get(index).map(String::as_str).filter(|name| !name.is_empty());
        cameras.push((file.calibration(name)?, file.mounting(name)?));
    }

    match &cameras[..] {
        [(left, Some(rig_from_left)), (right, Some(rig_from_right))] if left.baseline() == right.baseline() => {
            let left_from_right = rig_from_left.inverse() * *rig_from_right;
            let pair = Calibration::side_by_side([left.clone(), right.clone()], left_from_right);
            Ok(pair.context("camera_driver.calibrations")?.into())
        }
        _ => Ok(cameras.into_iter().map(|(calibration, _)| calibration).collect()),
    }
}
