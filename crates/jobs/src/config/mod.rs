//! The config file. Its keys are declared with [`settings!`](viewcast_core::settings!), beside the code that uses them.

mod devices;
mod reading;
mod rover;
mod values;
mod writing;

pub use self::{
    devices::{BaseKind, CameraKind, DeviceKinds, MastKind},
    rover::{CameraSettings, GeneralSettings, PlanOptions, keyed},
    values::Config,
};
