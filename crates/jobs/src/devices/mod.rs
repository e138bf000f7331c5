//! The devices that the config file names.

mod calibrations;
mod mirror;
#[cfg_attr(not(feature = "ros2-humble"), path = "no_ros.rs")]
mod ros;
pub mod settings;
mod signals;

use std::path::PathBuf;

use anyhow::{Context as _, Result, bail};
use viewcast_drivers::{
    Connection, Context, FolderCamera, GStreamerCamera, OpenError, PanTilt, PanTiltSettings, Rectifier,
};
use viewcast_hal::{Camera, Navigation};

pub use self::{
    mirror::{Mirrored, Restamped, RidingCamera},
    ros::Node,
};
use crate::{
    common::{error::BadInput, terminal},
    config::{BaseKind, CameraKind, Config, DeviceKinds, MastKind},
    devices::settings::devices_keyed,
};

/// Opens real devices. For one that is simulated, it gives `None`.
pub struct Hardware {
    pub context: Context,
    pub node: Option<Node>,
    config: Config,
}

impl Hardware {
    /// From here on, Ctrl-C and SIGTERM halt the devices and set the context's flag, and do not end the program.
    pub fn start(config: &Config) -> Result<Self> {
        let context = Context::default();
        let DeviceKinds { mast, camera, .. } = config.devices();
        for (name, is_simulated) in [("mast", mast == MastKind::Simulator), ("camera", camera == CameraKind::Simulator)]
        {
            let changed = config.differences(&config.cleared(), |table| table == format!("{name}_driver"));
            let is_unused = is_simulated && !changed.is_empty();
            if is_unused {
                terminal::say(format_args!(
                    "warning: [{name}_driver] is not used, since devices.{name} is \"simulator\""
                ));
            }
        }
        signals::listen(context.interrupt_flag().clone()).context("cannot listen for Ctrl-C")?;
        Ok(Self { context, node: None, config: config.clone() })
    }

    /// It joins the network only when a device needs it.
    fn node(&mut self) -> Result<&Node> {
        let node = self.node.take().map_or_else(|| Node::start(&self.config, &self.context), Ok)?;
        Ok(self.node.insert(node))
    }

    fn mast_connection(&self) -> Result<Connection> {
        let mut connection = self.config.mast_connection()?;
        connection.state_folder = state_folder();
        Ok(connection)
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
        opened("mast", mast).map(Some)
    }

    pub fn mast_after_reset(&mut self) -> Result<Option<PanTilt>> {
        match self.config.devices().mast {
            MastKind::Simulator => Ok(None),
            MastKind::Ros => bail!(BadInput("a mast on ROS is reset through its own driver".into())),
            _ => {
                let connection = self.mast_connection()?;
                let settings = self.config.pan_tilt_settings()?;
                opened("mast", PanTilt::open_after_reset(&connection, &settings, &self.context)).map(Some)
            }
        }
    }

    pub fn camera(&mut self) -> Result<Option<Box<dyn Camera>>> {
        let config = self.config.clone();
        let context = self.context.clone();
        let calibrations = || calibrations::read(&config);
        let rectifier = || -> Result<Rectifier> { Ok(Rectifier::new(&calibrations()?).map_err(devices_keyed)?) };
        let camera = match config.devices().camera {
            CameraKind::Simulator => return Ok(None),
            CameraKind::Gstreamer => GStreamerCamera::open(&config.load()?, rectifier()?, &context).map(boxed),
            CameraKind::Folder => FolderCamera::open(&config.folder_settings()?, rectifier()?, &context).map(boxed),
            CameraKind::Ros => {
                let given = calibrations()?;
                let latency = config.camera_latency()?;
                self.node()?.camera(&given, latency)
            }
        };
        opened("camera", camera).map(Some)
    }

    pub fn navigation(&mut self) -> Result<Option<Box<dyn Navigation>>> {
        match (self.config.devices().base, self.config.base_limits()) {
            (BaseKind::Simulator, _) => Ok(None),
            (BaseKind::Ros, limits) => opened("base", self.node()?.navigation(limits)).map(Some),
        }
    }
}

/// systemd's for a service, whose user may have no home, and otherwise the user's own.
fn state_folder() -> Option<PathBuf> {
    let named_by = |variable| std::env::split_paths(&std::env::var_os(variable)?).find(|path| path.is_absolute());
    let users = named_by("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    named_by("STATE_DIRECTORY").or(users.map(|folder| folder.join("viewcast")))
}

fn boxed(camera: impl Camera + 'static) -> Box<dyn Camera> {
    Box::new(camera)
}

fn opened<T>(device: &str, outcome: Result<T, OpenError>) -> Result<T> {
    match outcome {
        Err(OpenError::Input(fault)) => Err(devices_keyed(fault).into()),
        other => other.with_context(|| format!("the {device} did not start")),
    }
}
