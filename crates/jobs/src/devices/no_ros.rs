//! What stands for the ROS 2 node in a build without one. No value of it can exist.

use std::time::Duration;

use anyhow::{Result, bail};
use viewcast_core::Calibration;
use viewcast_drivers::{Context, OpenError, PanTilt, PanTiltSettings};
use viewcast_hal::{BaseLimits, Camera, Navigation};
use viewcast_planners::mast::Step;

use crate::{common::error::BadInput, config::Config};

pub enum Node {}

impl Node {
    pub(super) fn start(_: &Config, _: &Context) -> Result<Self> {
        bail!(BadInput("a device is \"ros\", and this build has no ROS 2 node; build it with `--features ros2`".into()))
    }

    pub(super) fn mast(&self, _: &PanTiltSettings) -> Result<PanTilt, OpenError> {
        match *self {}
    }

    pub(super) fn camera(&self, _: &[Calibration], _: Duration) -> Result<Box<dyn Camera>, OpenError> {
        match *self {}
    }

    pub(super) fn navigation(&self, _: BaseLimits) -> Result<Box<dyn Navigation>, OpenError> {
        match *self {}
    }

    pub fn publish_plan(&self, _: &[Step]) {}

    pub fn report(&mut self, _: &str, _: bool, _: &[(&str, String)]) {}

    pub fn report_end(&self, _: Option<&str>) {}
}
