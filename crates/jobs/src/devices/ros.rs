//! Wraps the ROS 2 node, so that `no_ros.rs` can stand in for it in a build without ROS.

use std::time::Duration;

use nalgebra::{Matrix6, Vector3};
use viewcast_core::{Calibration, Pose};
use viewcast_drivers::{
    Context, OpenError, PanTilt, PanTiltSettings, RosSettings,
    ros::{Health, Roles, RosNode},
};
use viewcast_hal::{BaseLimits, Camera, Navigation};
use viewcast_planners::{
    drive::{Estimate, Stop},
    mast::{Steering, Step},
};

use super::settings::CameraNumber;
use crate::{
    common::steering::camera_views,
    config::{BaseKind, CameraKind, Config, MastKind},
};

pub struct Node {
    node: RosNode,
    camera_height: f64,
    mast_offset: [f64; 2],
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
        let settings: RosSettings = config.load()?;
        let node = RosNode::start(&settings, roles, context)?;
        Ok(Self {
            node,
            camera_height: config.camera_height(),
            mast_offset: settings.mast_offset_m,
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

    /// Publishes the estimate of the odometry's child frame, which need not lie below the mast.
    pub fn publish_pose(&self, stop: &Stop) {
        let Estimate { world_from_body, covariance: Some(covariance), .. } = stop.planned else { return };
        let [ahead, left] = self.mast_offset;
        let pose = world_from_body * Pose { x: -ahead, y: -left, heading: 0.0 }.into();

        // An error in rotation moves the child frame round the mast.
        let lever = Vector3::from(pose.translation) - Vector3::from(world_from_body.translation);
        let mut jacobian = Matrix6::identity();
        jacobian.fixed_view_mut::<3, 3>(0, 3).copy_from(&-lever.cross_matrix());
        let covariance = jacobian * Matrix6::from(covariance) * jacobian.transpose();
        self.node.publish_pose(stop.time, &pose, covariance.into());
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
