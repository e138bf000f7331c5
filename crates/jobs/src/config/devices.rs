//! Declares the config file's `[devices]` table, which selects the simulator or a real driver for the rover's mast,
//! camera and mobile base.

use serde::{Deserialize, Serialize};
use viewcast_core::{settings, settings::SerdeValue};

use super::values::Config;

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

impl SerdeValue for MastKind {}
impl SerdeValue for CameraKind {}
impl SerdeValue for BaseKind {}

settings! {
    #[derive(Copy, Serialize)]
    pub struct DeviceKinds {
        /// What `drive` runs on. The mast is "simulator", "ptu", "dynamixel" or "ros".
        #[setting(key = "devices.mast")]
        pub mast: MastKind = MastKind::Simulator,
        /// "simulator", "gstreamer", "folder" or "ros".
        #[setting(key = "devices.camera")]
        pub camera: CameraKind = CameraKind::Simulator,
        /// "simulator", or "ros" for a base that the rover's own navigation drives.
        #[setting(key = "devices.base")]
        pub base: BaseKind = BaseKind::Simulator,
    }
}

impl DeviceKinds {
    pub fn are_all_simulated(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_camera_simulated(&self) -> bool {
        self.camera == CameraKind::Simulator
    }
}

impl Config {
    pub fn devices(&self) -> DeviceKinds {
        self.get()
    }
}
