//! Works out a step of a drive from the wheels and the inclinometer. It is visual odometry's first guess, and stands in
//! for it where it fails.

use viewcast_core::{Pose, Transform};
use viewcast_hal::Attitude;

use crate::{LoopError, Robot, geometry::lerp};

/// What the base reports at a frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BaseReading {
    pub wheels: Pose,
    pub attitude: Option<Attitude>,
}

impl From<Pose> for BaseReading {
    fn from(wheels: Pose) -> Self {
        Self { wheels, attitude: None }
    }
}

impl BaseReading {
    pub fn read(robot: &mut Robot) -> Result<Self, LoopError> {
        Ok(Self { wheels: robot.read_wheels()?.value, attitude: robot.read_attitude()? })
    }

    /// The body's `last_from_this` by the wheels alone.
    pub fn level_step_from(&self, last: &Self) -> Transform {
        Transform::from(last.wheels).inverse() * self.wheels.into()
    }

    /// The same with the change in pitch and roll, if that is known. While the wheels stand still it is only noise.
    pub fn step_from(&self, last: &Self) -> Transform {
        let level = self.level_step_from(last);
        let Some((from, to)) = last.attitude.zip(self.attitude).filter(|_| self.wheels != last.wheels) else {
            return level;
        };
        let turn = Transform { translation: [0.0; 3], ..level };
        let rotation = from.level_from_body().inverse() * turn * to.level_from_body();

        // Wheels measure along the ground, half of which is taken to slope as it does at each end.
        let on_last_slope = level.translation;
        let on_this_slope = (rotation * turn.inverse()).apply(level.translation);
        Transform { translation: lerp(on_last_slope, on_this_slope, 0.5), ..rotation }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_round_a_hollow_climbs_as_its_chord_does() {
        // The ground curves up with a radius of 5 m, from a slope of 0.1 to one of 0.3.
        let reading = |x: f64, slope: f64| BaseReading {
            wheels: Pose { x, y: 2.0, heading: 0.0 },
            attitude: Some(Attitude { pitch: -slope, roll: 0.0 }),
        };
        let step = reading(4.0, 0.3).step_from(&reading(3.0, 0.1));
        let [ahead, left, up] = step.translation;
        assert!(
            (ahead - 5.0 * 0.2f64.sin()).abs() < 5e-3 && (up - 5.0 * (1.0 - 0.2f64.cos())).abs() < 1e-3 && left == 0.0
        );
        assert!((Attitude::of(&step).pitch + 0.2).abs() < 1e-12);
    }
}
