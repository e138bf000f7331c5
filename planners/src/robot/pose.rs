//! The robot's estimate of its own pose. It applies wheel odometry to the last pose that a behaviour set.

use viewcast_core::{Pose, Transform, wrap_angle};

/// Two poses that are within this many metres and radians count as the same.
const MAX_SAME_DISTANCE: f64 = 1e-3;
const MAX_SAME_ANGLE: f64 = 1e-3;

#[derive(Debug)]
pub(super) struct PoseEstimate {
    pose: Pose,
    /// The height, pitch and roll. The wheels do not measure them, so they stay as they were set.
    pub level_from_body: Transform,
    /// The last reading of the wheels, in their driver's own frame.
    wheels: Option<Pose>,
    world_from_wheels: Transform,
    pub correction_count: u64,
    /// Whether the base may have moved since the last reading of the wheels.
    pub is_stale: bool,
}

impl Default for PoseEstimate {
    fn default() -> Self {
        Self {
            pose: Pose::default(),
            level_from_body: Transform::IDENTITY,
            wheels: None,
            world_from_wheels: Transform::IDENTITY,
            correction_count: 0,
            is_stale: false,
        }
    }
}

impl PoseEstimate {
    pub fn pose(&self) -> Pose {
        self.pose
    }

    pub fn world_from_body(&self) -> Transform {
        Transform::from(self.pose) * self.level_from_body
    }

    pub fn has_read_wheels(&self) -> bool {
        self.wheels.is_some()
    }

    pub fn differs_from(&self, other: Pose) -> bool {
        let distance = (self.pose.x - other.x).hypot(self.pose.y - other.y);
        let angle = wrap_angle(self.pose.heading - other.heading).abs();
        distance > MAX_SAME_DISTANCE || angle > MAX_SAME_ANGLE
    }

    pub fn set_pose(&mut self, pose: Pose) {
        self.pose = pose;
        self.correction_count += 1;
        if let Some(wheels) = self.wheels {
            self.align_with(wheels);
        }
    }

    /// Applies a wheel odometry reading. The first reading only fixes the odometry frame in the world.
    pub fn update(&mut self, wheels: Pose) {
        if self.has_read_wheels() {
            self.pose = (self.world_from_wheels * Transform::from(wheels)).flattened();
        } else {
            self.align_with(wheels);
        }
        self.wheels = Some(wheels);
        self.is_stale = false;
    }

    fn align_with(&mut self, wheels: Pose) {
        self.world_from_wheels = Transform::from(self.pose) * Transform::from(wheels).inverse();
    }
}
