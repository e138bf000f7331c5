use crate::{InvalidInput, Transform, check_place};

/// Where a body is in space, and how it is turned: by yaw, then pitch, then roll. It has x forward, y left and z up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose3 {
    /// Metres.
    pub position: [f64; 3],
    /// Radians counter-clockwise, seen from above.
    pub yaw: f64,
    /// Radians nose down, as a tilt is.
    pub pitch: f64,
    /// Radians with the left side up.
    pub roll: f64,
}

impl Pose3 {
    /// At `position`, facing along `direction`, with no roll.
    pub fn facing(position: [f64; 3], direction: [f64; 3]) -> Self {
        let [x, y, z] = direction;
        Self { position, yaw: y.atan2(x), pitch: 0.0 - z.atan2(x.hypot(y)), roll: 0.0 }
    }

    /// The unit vector that it faces along.
    pub fn forward(&self) -> [f64; 3] {
        let (sin_yaw, cos_yaw) = self.yaw.sin_cos();
        let (sin_pitch, cos_pitch) = self.pitch.sin_cos();
        [cos_yaw * cos_pitch, sin_yaw * cos_pitch, -sin_pitch]
    }

    /// Refuses one that is out of range, or is not a number, under `name`.
    pub fn validate(&self, name: &str) -> Result<(), InvalidInput> {
        check_place(name, self.position)?;
        let angles = [self.yaw, self.pitch, self.roll];
        angles.iter().try_for_each(|angle| InvalidInput::check(name, angle.to_degrees(), -1e9..=1e9))
    }
}

/// `world_from_body`.
impl From<Pose3> for Transform {
    fn from(Pose3 { position, yaw, pitch, roll }: Pose3) -> Self {
        let [(sy, cy), (sp, cp), (sr, cr)] = [yaw, pitch, roll].map(f64::sin_cos);
        let rotation = [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ];
        Self { rotation, translation: position }
    }
}
