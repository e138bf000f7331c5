//! Reads, stores and writes the TOML config. Each key is declared with [`settings!`](viewcast_core::settings!), beside
//! the code that uses it.

mod devices;
mod reading;
mod rover;
mod values;
mod writing;

pub use self::{
    devices::{BaseKind, CameraKind, DeviceKinds, MastKind},
    rover::{CameraSettings, GeneralSettings, PlanOptions, with_config_key},
    values::Config,
};
