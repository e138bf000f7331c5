//! Opens the rover's real mast, camera and mobile base with the drivers that the config file names, for the `drive`,
//! `mast` and `doctor` commands.

use std::path::PathBuf;

use anyhow::{Context as _, Result, bail};
use viewcast_drivers::{
    Connection, Context, FolderCamera, GStreamerCamera, OpenError, PanTilt, PanTiltSettings, Rectifier,
};
use viewcast_hal::{Camera, Navigation};

use super::{
    calibrations,
    ros::Node,
    settings::{CameraNumber, with_devices_key},
};
use crate::{
    common::{Listener, error::BadInput},
    config::{BaseKind, CameraKind, Config, MastKind},
};

/// Opens real devices. Its methods return `None` for a device that is simulated.
pub struct Hardware<'a> {
    pub context: Context,
    /// The ROS 2 node, which joins the network only once a device needs it.
    pub node: Option<Node>,
    pub listener: &'a dyn Listener,
    config: Config,
}

impl<'a> Hardware<'a> {
    /// From here on, an interruption halts the devices and sets the context's flag, and does not end the process.
    pub fn start(config: &Config, listener: &'a dyn Listener) -> Result<Self> {
        let devices = config.devices();
        let simulated = [("mast", devices.mast == MastKind::Simulator), ("camera", devices.is_camera_simulated())];
        for (name, is_simulated) in simulated {
            let changed_keys = config.differences(&config.cleared(), |table| table == format!("{name}_driver"));
            if is_simulated && !changed_keys.is_empty() {
                listener.warn(&format!("[{name}_driver] is not used, since devices.{name} is \"simulator\""));
            }
        }

        let context = Context::default();
        listener.forward_interrupts(context.interrupt_flag().clone()).context("cannot listen for Ctrl-C")?;
        Ok(Self { context, node: None, listener, config: config.clone() })
    }

    pub fn mast(&mut self) -> Result<Option<PanTilt>> {
        self.mast_with(&self.config.pan_tilt_settings()?)
    }

    pub fn mast_with(&mut self, settings: &PanTiltSettings) -> Result<Option<PanTilt>> {
        let mast = match self.config.devices().mast {
            MastKind::Simulator => return Ok(None),
            MastKind::Ptu | MastKind::Dynamixel => PanTilt::open(&self.mast_connection()?, settings, &self.context),
            MastKind::Ros => self.node()?.mast(settings),
        };
        with_device_name("mast", mast).map(Some)
    }

    pub fn mast_after_reset(&mut self) -> Result<Option<PanTilt>> {
        let mast = match self.config.devices().mast {
            MastKind::Simulator => return Ok(None),
            MastKind::Ptu | MastKind::Dynamixel => {
                PanTilt::open_after_reset(&self.mast_connection()?, &self.config.pan_tilt_settings()?, &self.context)
            }
            MastKind::Ros => bail!(BadInput("a mast on ROS is reset through its own driver".into())),
        };
        with_device_name("mast", mast).map(Some)
    }

    pub fn camera(&mut self, number: CameraNumber) -> Result<Option<Box<dyn Camera>>> {
        let config = &self.config;
        let rectifier =
            || -> Result<_> { Ok(Rectifier::new(&calibrations::read(config, number)?).map_err(with_devices_key)?) };
        let camera = match config.devices().camera {
            CameraKind::Simulator => return Ok(None),
            CameraKind::Gstreamer => {
                GStreamerCamera::open(&config.gstreamer_settings(number)?, rectifier()?, &self.context).map(boxed)
            }
            CameraKind::Folder => {
                FolderCamera::open(&config.folder_settings(number)?, rectifier()?, &self.context).map(boxed)
            }
            CameraKind::Ros => {
                let calibrations = calibrations::read(config, number)?;
                let latency = config.camera_latency()?;
                self.node()?.camera(number, &calibrations, latency)
            }
        };
        with_device_name("camera", camera).map(Some)
    }

    pub fn navigation(&mut self) -> Result<Option<Box<dyn Navigation>>> {
        if self.config.devices().base == BaseKind::Simulator {
            return Ok(None);
        }
        let limits = self.config.base_limits();
        with_device_name("base", self.node()?.navigation(limits)).map(Some)
    }

    fn node(&mut self) -> Result<&Node> {
        let node = match self.node.take() {
            Some(node) => node,
            None => with_device_name("node", Node::start(&self.config, &self.context))?,
        };
        Ok(self.node.insert(node))
    }

    fn mast_connection(&self) -> Result<Connection> {
        let mut connection = self.config.mast_connection()?;
        connection.state_folder = state_folder();
        Ok(connection)
    }
}

/// Returns the folder for the mast driver's saved state: the one that systemd provides, since a service's user may have
/// no home, or else the user's own state folder.
fn state_folder() -> Option<PathBuf> {
    let from_env = |variable| std::env::split_paths(&std::env::var_os(variable)?).find(|path| path.is_absolute());
    let user_folder = from_env("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    from_env("STATE_DIRECTORY").or(user_folder.map(|folder| folder.join("viewcast")))
}

fn boxed(camera: impl Camera + 'static) -> Box<dyn Camera> {
    Box::new(camera)
}

/// Makes an error name its config key, or else its device.
fn with_device_name<T>(device: &str, result: Result<T, OpenError>) -> Result<T> {
    match result {
        Err(OpenError::Input(error)) => Err(with_devices_key(error).into()),
        other => other.with_context(|| format!("the {device} did not start")),
    }
}
