//! The settings of real devices. They are checked where they are used.

use std::{path::Path, time::Duration};

use serde::{Deserialize, Serialize};
use viewcast::{
    InvalidInput,
    drivers::{Connection, FolderSettings, GStreamerSettings, MastProtocol, PanTiltSettings},
    hal::BaseLimits,
};

use super::{Config, keys::devices_keyed, tables::DevicesTable};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MastKind {
    Simulator,
    Ptu,
    Dynamixel,
    Ros,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CameraKind {
    Simulator,
    Gstreamer,
    Folder,
    Ros,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BaseKind {
    Simulator,
    Ros,
}

impl DevicesTable {
    pub fn are_all_simulated(&self) -> bool {
        *self == Self::default()
    }
}

pub(super) fn seconds(key: &str, value: f64, least: f64) -> Result<Duration, InvalidInput> {
    InvalidInput::check(key, value, least..=3600.0).map(|()| Duration::from_secs_f64(value))
}

impl Config {
    /// A service's working folder is seldom the one with its files.
    pub(super) fn find_files_beside(&mut self, file: &Path) {
        let Some(folder) = std::path::absolute(file).ok().and_then(|file| Some(file.parent()?.to_owned())) else {
            return;
        };
        for path in self.camera_driver.calibrations.iter_mut().chain(&mut self.camera_driver.folders) {
            *path = folder.join(&path);
        }
    }

    pub fn mast_connection(&self) -> Result<Connection, InvalidInput> {
        let table = &self.mast_driver;
        table.ids.0.iter().try_for_each(|&id| InvalidInput::check("mast_driver.ids", id.into(), 0.0..=252.0))?;
        let protocol = match self.devices.mast {
            MastKind::Dynamixel => MastProtocol::Dynamixel(table.ids.0.map(|id| id as u8)),
            _ => MastProtocol::FlirPtu,
        };
        let mut connection = Connection::new(protocol, &table.port);
        connection.baud = table.baud.unwrap_or(connection.baud);
        connection.reply_timeout = seconds("mast_driver.reply_timeout_s", table.reply_timeout_s, 1e-3)?;
        connection.validate().map_err(devices_keyed).and(Ok(connection))
    }

    pub fn pan_tilt_settings(&self) -> Result<PanTiltSettings, InvalidInput> {
        let table = &self.mast_driver;
        let kind = self.devices.mast;
        let mut settings = PanTiltSettings::default();
        let signs = [table.pan_sign, table.tilt_sign.unwrap_or(if kind == MastKind::Ptu { -1.0 } else { 1.0 })];
        let zeros = [table.pan_zero_deg, table.tilt_zero_deg];
        let limits = [table.pan_limits_deg, table.tilt_limits_deg];
        for (index, axis) in settings.axes.iter_mut().enumerate() {
            axis.sign = signs[index];
            axis.zero = zeros[index].to_radians();
            // Only a PTU finds its own end stops. A servo allows a whole turn, and a mast on ROS tells no limits.
            let range =
                limits[index].map(|range| range.0).or((kind != MastKind::Ptu).then(|| self.mast_sweep()[index]));
            axis.range = range.map(|range| range.map(f64::to_radians));
        }
        settings.slew_rate = self.mast.slew_rate_deg_s.to_radians();
        settings.tolerance = table.tolerance_deg.to_radians();
        settings.settling = seconds("mast_driver.settling_s", table.settling_s, 0.0)?;
        settings.patience = seconds("mast_driver.patience_s", table.patience_s, 1e-3)?;
        settings.validate().map_err(devices_keyed).and(Ok(settings))
    }

    /// The degrees of pan and of tilt that a drive may ask for.
    pub fn mast_sweep(&self) -> [[f64; 2]; 2] {
        let with = |[least, greatest]: [f64; 2], start: f64| [least.min(start), greatest.max(start)];
        [with(self.mast.pan_deg.0, self.mast.start_pan_deg), with(self.mast.tilt_deg.0, self.mast.start_tilt_deg)]
    }

    pub fn camera_latency(&self) -> Result<Duration, InvalidInput> {
        seconds("camera_driver.latency_s", self.camera_driver.latency_s, 0.0)
    }

    pub fn gstreamer_settings(&self) -> Result<GStreamerSettings, InvalidInput> {
        let table = &self.camera_driver;
        let mut settings = GStreamerSettings::new(self.camera_driver.pipelines.clone());
        settings.latency = self.camera_latency()?;
        settings.startup = seconds("camera_driver.startup_s", table.startup_s, 1e-3)?;
        settings.frozen_after = seconds("camera_driver.frozen_after_s", table.frozen_after_s, 1e-3)?;
        Ok(settings)
    }

    pub fn folder_settings(&self) -> Result<FolderSettings, InvalidInput> {
        let mut settings = FolderSettings::new(self.camera_driver.folders.clone());
        settings.latency = self.camera_driver.watch.then_some(self.camera_latency()?);
        Ok(settings)
    }

    pub fn base_limits(&self) -> BaseLimits {
        BaseLimits::new(self.base.speed_m_s, self.base.turn_rate_deg_s.to_radians())
    }
}
