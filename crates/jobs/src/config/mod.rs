//! Reads, stores and writes the TOML config. Each key is declared with [`settings!`](viewcast_core::settings!), beside
//! the code that uses it.

mod cameras;
mod devices;
mod reading;
mod rover;
mod values;
mod writing;

pub use self::{
    cameras::{CameraEntry, FixedCameras},
    devices::{BaseKind, CameraKind, DeviceKinds, MastKind},
    rover::{CameraSettings, GeneralSettings, PlanOptions, Steer, with_config_key},
    values::Config,
};
