//! Declares the config keys of the real mast and camera drivers, and builds each driver's settings from the config.

use std::{path::PathBuf, time::Duration};

use viewcast_core::{InvalidInput, settings, settings::Settings};
use viewcast_drivers::{
    Connection, FolderSettings, GStreamerSettings, MastProtocol, PanTiltSettings, RosSettings, share,
};
use viewcast_hal::BaseLimits;

use crate::config::{self, Config, MastKind, Steer};

settings! {
    pub struct DriverOptions {
        /// The IDs of the pan and the tilt Dynamixel.
        #[setting(key = "mast_driver.ids", range = 0.0..=252.0)]
        pub ids: [u32; 2] = [1, 2],
        /// Calibration files: one camera's, or the left and the right one's. They replace the size, the focal lengths and
        /// the baseline in [camera]. A camera on ROS needs none. Here and in `folders`, a name is relative to this file.
        /// For fixed cameras, every list of this table holds the entries of each camera in turn.
        #[setting(key = "camera_driver.calibrations")]
        pub calibrations: Vec<PathBuf> = Vec::new(),
        /// Which camera of each file, if it has several. Two names with one file, such as ["cam0", "cam1"], are a pair.
        #[setting(key = "camera_driver.names")]
        pub names: Vec<String> = Vec::new(),
        /// Folders of images: one, or the left and the right. With one folder and two calibrations, each image holds
        /// both cameras' frames side by side.
        #[setting(key = "camera_driver.folders", names = &["folders", "folders:"])]
        pub folders: Vec<PathBuf> = Vec::new(),
        /// Whether to wait for another program to write each new image, instead of reading the existing files in order.
        #[setting(key = "camera_driver.watch")]
        pub watch: bool = false,
    }
}

/// Which of the robot's cameras is meant. Each list of the drivers' settings is divided evenly among them.
#[derive(Clone, Copy)]
pub struct CameraNumber {
    pub index: usize,
    pub count: usize,
}

impl CameraNumber {
    pub fn share_of<T: Clone>(self, key: &str, list: &[T]) -> Result<Vec<T>, InvalidInput> {
        Ok(list[share(key, list.len(), self.index, self.count)?].to_vec())
    }
}

/// If the error is about a driver's setting, replaces its name with the config key.
pub fn with_devices_key(error: InvalidInput) -> InvalidInput {
    let renamings = [
        DriverOptions::with_config_key,
        Connection::with_config_key,
        PanTiltSettings::with_config_key,
        GStreamerSettings::with_config_key,
        RosSettings::with_config_key,
    ];
    config::with_config_key(renamings.iter().fold(error, |error, with_config_key| with_config_key(error)))
}

impl Config {
    pub fn mast_connection(&self) -> Result<Connection, InvalidInput> {
        let options: DriverOptions = self.load()?;
        let protocol = match self.devices().mast {
            MastKind::Dynamixel => MastProtocol::Dynamixel(options.ids.map(|id| id as u8)),
            _ => MastProtocol::FlirPtu,
        };
        self.apply(Connection::new(protocol, Connection::default().port)).checked().map_err(with_devices_key)
    }

    pub fn pan_tilt_settings(&self) -> Result<PanTiltSettings, InvalidInput> {
        let mut defaults = PanTiltSettings::default();
        if self.devices().mast == MastKind::Ptu {
            defaults.axes[1].sign = -1.0;
        } else {
            // Only a FLIR pan-tilt unit finds its own end stops. A servo allows a full turn, and a mast on ROS reports
            // no limits.
            for (axis, range) in defaults.axes.iter_mut().zip(self.planned_mast_ranges()) {
                axis.range = Some(range);
            }
        }
        self.apply(defaults).checked()
    }

    /// The ranges of pan and of tilt that a drive may ask for.
    pub fn planned_mast_ranges(&self) -> [[f64; 2]; 2] {
        let mast = self.mast_settings();
        let including = |[min, max]: [f64; 2], start: f64| [min.min(start), max.max(start)];
        [including(mast.pan, mast.start_pan), including(mast.tilt, mast.start_tilt)]
    }

    pub fn camera_latency(&self) -> Result<Duration, InvalidInput> {
        Ok(self.load::<GStreamerSettings>()?.latency)
    }

    /// The robot's one camera, or each of those that it steers among.
    pub fn camera_numbers(&self) -> impl Iterator<Item = CameraNumber> + use<> {
        let count = if self.steer() == Steer::Cameras { self.view_settings().cameras.len() } else { 1 };
        (0..count).map(move |index| CameraNumber { index, count })
    }

    pub fn gstreamer_settings(&self, camera: CameraNumber) -> Result<GStreamerSettings, InvalidInput> {
        let mut settings: GStreamerSettings = self.load()?;
        settings.pipelines = camera.share_of("camera_driver.pipelines", &settings.pipelines)?;
        Ok(settings)
    }

    pub fn folder_settings(&self, camera: CameraNumber) -> Result<FolderSettings, InvalidInput> {
        let options: DriverOptions = self.get();
        let mut settings = FolderSettings::new(camera.share_of("camera_driver.folders", &options.folders)?);
        settings.latency = options.watch.then_some(self.camera_latency()?);
        Ok(settings)
    }

    pub fn base_limits(&self) -> BaseLimits {
        let mast = self.mast_settings();
        BaseLimits::new(mast.speed, mast.turn_rate)
    }
}
