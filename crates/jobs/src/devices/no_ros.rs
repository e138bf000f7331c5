//! Stands in for the ROS 2 node in a build without ROS. It fails to start, so its other methods are never called.

use std::time::Duration;

use viewcast_core::{Calibration, InvalidInput};
use viewcast_drivers::{Context, OpenError, PanTilt, PanTiltSettings};
use viewcast_hal::{BaseLimits, Camera, Navigation};
use viewcast_planners::{drive::Stop, mast::Step};

use super::settings::CameraNumber;
use crate::config::Config;

pub enum Node {}

impl Node {
    pub(super) fn start(_: &Config, _: &Context) -> Result<Self, OpenError> {
        let problem = "is \"ros\", and this build has no ROS 2 node; build it with `--features ros2`";
        Err(InvalidInput::new("a device", problem).into())
    }

    pub(super) fn mast(&self, _: &PanTiltSettings) -> Result<PanTilt, OpenError> {
        match *self {}
    }

    pub(super) fn camera(&self, _: CameraNumber, _: &[Calibration], _: Duration) -> Result<Box<dyn Camera>, OpenError> {
        match *self {}
    }

    pub(super) fn navigation(&self, _: BaseLimits) -> Result<Box<dyn Navigation>, OpenError> {
        match *self {}
    }

    pub fn publish_plan(&self, _: &[Step]) {}

    pub fn publish_pose(&self, _: &Stop) {}

    pub fn publish_status(&mut self, _: &str, _: bool, _: &[(&str, String)]) -> Option<String> {
        None
    }

    pub fn publish_end(&self, _: Option<&str>) {}
}
