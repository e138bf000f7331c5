//! Defines a 3D pose as a position with yaw, pitch and roll, for a vehicle or a sensor.

use crate::{InvalidInput, Transform, check_position};

/// A rigid body's position and orientation. It is rotated by yaw, then pitch, then roll, and has x forward, y left and
/// z up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose3 {
    /// The position, in metres.
    pub position: [f64; 3],
    /// Radians counter-clockwise, seen from above.
    pub yaw: f64,
    /// Radians, positive nose down like the mast's tilt.
    pub pitch: f64,
    /// Radians, positive with the left side up.
    pub roll: f64,
}

impl Pose3 {
    /// At `position`, facing along `direction`, with no roll.
    pub fn facing(position: [f64; 3], direction: [f64; 3]) -> Self {
        let [x, y, z] = direction;
        Self { position, yaw: y.atan2(x), pitch: 0.0 - z.atan2(x.hypot(y)), roll: 0.0 }
    }

    /// The unit vector of the forward (x) axis.
    pub fn forward(&self) -> [f64; 3] {
        let (sin_yaw, cos_yaw) = self.yaw.sin_cos();
        let (sin_pitch, cos_pitch) = self.pitch.sin_cos();
        [cos_yaw * cos_pitch, sin_yaw * cos_pitch, -sin_pitch]
    }

    /// Rejects a pose that is not finite or is out of range. The error refers to it as `name`.
    pub fn validate(&self, name: &str) -> Result<(), InvalidInput> {
        check_position(name, self.position)?;
        for angle in [self.yaw, self.pitch, self.roll] {
            InvalidInput::check(name, angle.to_degrees(), -1e9..=1e9)?;
        }
        Ok(())
    }
}

/// `world_from_body`.
impl From<Pose3> for Transform {
    fn from(Pose3 { position, yaw, pitch, roll }: Pose3) -> Self {
        let (sy, cy) = yaw.sin_cos();
        let (sp, cp) = pitch.sin_cos();
        let (sr, cr) = roll.sin_cos();
        let rotation = [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ];
        Self { rotation, translation: position }
    }
}
