//! Wraps the ROS 2 node, so that `no_ros.rs` can stand in for it in a build without ROS.

use std::time::Duration;

use viewcast_core::Calibration;
use viewcast_drivers::{
    Context, OpenError, PanTilt, PanTiltSettings,
    ros::{Health, Roles, RosNode},
};
use viewcast_hal::{BaseLimits, Camera, Navigation};
use viewcast_planners::mast::{Steering, Step};

use super::settings::CameraNumber;
use crate::{
    common::steering::camera_views,
    config::{BaseKind, CameraKind, Config, MastKind},
};

pub struct Node {
    node: RosNode,
    camera_height: f64,
    steering: Steering,
    last_warning: Option<String>,
}

impl Node {
    pub(super) fn start(config: &Config, context: &Context) -> Result<Self, OpenError> {
        let devices = config.devices();
        let roles = Roles {
            mast: devices.mast == MastKind::Ros,
            camera: devices.camera == CameraKind::Ros,
            base: devices.base == BaseKind::Ros,
        };
        let node = RosNode::start(&config.load()?, roles, context)?;
        Ok(Self {
            node,
            camera_height: config.camera_height(),
            steering: config.mast_settings().steering,
            last_warning: None,
        })
    }

    pub(super) fn mast(&self, settings: &PanTiltSettings) -> Result<PanTilt, OpenError> {
        self.node.mast(settings)
    }

    pub(super) fn camera(
        &self,
        number: CameraNumber,
        calibrations: &[Calibration],
        latency: Duration,
    ) -> Result<Box<dyn Camera>, OpenError> {
        Ok(Box::new(self.node.fixed_camera(number.index, number.count, calibrations, latency)?))
    }

    pub(super) fn navigation(&self, limits: BaseLimits) -> Result<Box<dyn Navigation>, OpenError> {
        Ok(Box::new(self.node.navigation(limits)?))
    }

    pub fn publish_plan(&self, steps: &[Step]) {
        self.node.publish_plan(self.camera_height, camera_views(steps, &self.steering));
        if self.steering == Steering::Yaw {
            self.node.publish_headings(steps.iter().map(|step| (step.time, step.view)));
        }
    }

    /// Publishes diagnostics. A warning from the node itself replaces `status`, and is returned when it is new.
    pub fn publish_status(&mut self, status: &str, is_ok: bool, values: &[(&str, String)]) -> Option<String> {
        let warning = self.node.take_warning();
        let health = if is_ok && warning.is_none() { Health::Ok } else { Health::Warning };
        self.node.report(health, warning.as_deref().unwrap_or(status), values);

        if warning.is_none() || warning == self.last_warning {
            return None;
        }
        self.last_warning.clone_from(&warning);
        warning
    }

    pub fn publish_end(&self, error: Option<&str>) {
        match error {
            Some(error) => self.node.report(Health::Error, error, &[]),
            None => self.node.report(Health::Ok, "stopped", &[]),
        }
    }
}
