//! The ROS 2 node, in the program's terms.

use std::time::Duration;

use anyhow::Result;
use viewcast_core::Calibration;
use viewcast_drivers::{
    Context, OpenError, PanTilt, PanTiltSettings,
    ros::{Health, Roles, RosNode},
};
use viewcast_hal::{BaseLimits, Camera, Navigation};
use viewcast_planners::mast::Step;

use crate::{
    common::terminal,
    config::{BaseKind, CameraKind, Config, MastKind},
};

pub struct Node {
    node: RosNode,
    camera_height: f64,
    last_warning: Option<String>,
}

impl Node {
    pub(super) fn start(config: &Config, context: &Context) -> Result<Self> {
        let devices = &config.devices();
        let mast = devices.mast == MastKind::Ros;
        let camera = devices.camera == CameraKind::Ros;
        let node =
            RosNode::start(&config.load()?, Roles { mast, camera, base: devices.base == BaseKind::Ros }, context);
        Ok(Self { node: super::opened("node", node)?, camera_height: config.camera_height(), last_warning: None })
    }

    pub(super) fn mast(&self, settings: &PanTiltSettings) -> Result<PanTilt, OpenError> {
        self.node.mast(settings)
    }

    pub(super) fn camera(&self, given: &[Calibration], latency: Duration) -> Result<Box<dyn Camera>, OpenError> {
        self.node.camera(given, latency).map(super::boxed)
    }

    pub(super) fn navigation(&self, limits: BaseLimits) -> Result<Box<dyn Navigation>, OpenError> {
        Ok(Box::new(self.node.navigation(limits)?))
    }

    pub fn publish_plan(&self, steps: &[Step]) {
        self.node.publish_plan(self.camera_height, steps.iter().map(|step| (step.time, step.view)));
    }

    /// A warning of the node's own takes the place of `state`, and is printed when it is new.
    pub fn report(&mut self, state: &str, is_well: bool, values: &[(&str, String)]) {
        let warning = self.node.take_warning();
        if let Some(new) = warning.as_ref().filter(|_| warning != self.last_warning) {
            terminal::say(format_args!("warning: {new}"));
        }
        let health = if is_well && warning.is_none() { Health::Ok } else { Health::Warning };
        self.node.report(health, warning.as_deref().unwrap_or(state), values);
        self.last_warning = warning.or(self.last_warning.take());
    }

    pub fn report_end(&self, fault: Option<&str>) {
        self.node.report(if fault.is_some() { Health::Error } else { Health::Ok }, fault.unwrap_or("stopped"), &[]);
    }
}
