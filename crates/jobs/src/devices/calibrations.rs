//! The calibrations of a real camera or pair.

use anyhow::{Context, Result, ensure};
use viewcast_core::Calibration;
use viewcast_formats::CameraFile;

use crate::{common::error::BadInput, config::Config};

/// A pair whose files give where each camera is mounted, and no rectification, is rectified here.
pub fn read(config: &Config) -> Result<Vec<Calibration>> {
    let files = &config.get::<super::settings::DriverOptions>().calibrations;
    let names = &config.get::<super::settings::DriverOptions>().names;
    let files = files.iter().map(|file| CameraFile::read(file)).collect::<Result<Vec<_>, _>>()?;
    ensure!(
        files.len() == 1 || names.len() <= files.len(),
        BadInput("camera_driver.names must have no more names than there are calibrations, or share one".into())
    );
    let camera = |index: usize| {
        let file = &files[index % files.len()];
        let name = names.get(index).filter(|name| !name.is_empty());
        anyhow::Ok((file.calibration(name.map(|it| &**it))?, file.mounting(name.map(|it| &**it))?))
    };
    let cameras = (0..files.len().max(names.len())).map(camera).collect::<Result<Vec<_>>>()?;
    match &cameras[..] {
        [(left, Some(rig_from_left)), (right, Some(rig_from_right))] if left.baseline() == right.baseline() => {
            let pair =
                Calibration::side_by_side([left.clone(), right.clone()], rig_from_left.inverse() * *rig_from_right);
            Ok(pair.context("camera_driver.calibrations")?.into())
        }
        _ => Ok(cameras.into_iter().map(|(calibration, _)| calibration).collect()),
    }
}
