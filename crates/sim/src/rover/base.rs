//! Implements the simulated rover's wheeled base, which drives and turns. Its true motion differs from its wheel
//! odometry by one of two error models: slip or drift.

use std::time::Duration;

use viewcast_core::Pose;
use viewcast_hal::{Attitude, Base, BaseLimits, DeviceError, Move, Reading};

use super::{Simulator, State, drift::Drift};

/// The base's true pose, and its pose according to wheel odometry.
#[derive(Debug)]
pub(super) struct Motion {
    pub true_pose: Pose,
    pub odometry: Pose,
    /// Metres driven along the ground.
    pub true_distance: f64,
}

/// How the true motion differs from what the wheels measure.
#[derive(Debug)]
pub(super) enum BaseErrors {
    /// The wheels slip by a new random amount in every move, and stall at obstacles.
    Slip,
    /// The position drifts by a bounded fraction of the distance, and the rover is delayed at set times.
    Drift(Drift),
}

impl Base for Simulator {
    fn limits(&self) -> BaseLimits {
        self.settings.base
    }

    fn travel(&mut self, command: Move, timeout: Duration) -> Reading<Pose> {
        let duration = self.settings.base.duration(command)?;
        let State { clock, motion, base_errors, random, .. } = &mut *self.state();

        let completed = match base_errors {
            BaseErrors::Slip => clock.spend_part(duration, timeout),
            BaseErrors::Drift(drift) => drift.spend_with_delays(clock, duration, timeout),
        };
        let completed_move = match command {
            Move::Drive(metres) => Move::Drive(completed * metres),
            Move::Turn(angle) => Move::Turn(completed * angle),
        };
        match base_errors {
            BaseErrors::Slip => self.move_with_slip(motion, completed_move, random)?,
            BaseErrors::Drift(drift) => drift.apply(motion, completed_move),
        }

        if completed < 1.0 {
            return Err(DeviceError::TimedOut);
        }
        clock.stamp(motion.odometry)
    }

    /// The base is holonomic, and slips alike in every direction.
    fn slide(&mut self, [ahead, left]: [f64; 2], timeout: Duration) -> Reading<Pose> {
        let metres = ahead.hypot(left);
        let duration = self.settings.base.duration(Move::Drive(metres))?;
        let State { clock, motion, random, .. } = &mut *self.state();

        let completed = clock.spend_part(duration, timeout);
        self.drive(motion, completed * metres, left.atan2(ahead), random)?;
        if completed < 1.0 {
            return Err(DeviceError::TimedOut);
        }
        clock.stamp(motion.odometry)
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        let state = self.state();
        state.clock.stamp(state.motion.odometry)
    }

    fn attitude(&mut self, _: Duration) -> Result<Option<Attitude>, DeviceError> {
        let world_from_body = self.true_world_from_body();
        Ok(self.settings.has_inclinometer.then(|| self.state().inclinometer.read(world_from_body)))
    }

    /// There is nothing to stop, since nothing moves between calls.
    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

/// The pose after a displacement in the body's frame, followed by a rotation.
pub(super) fn moved(Pose { x, y, heading }: Pose, ahead: f64, left: f64, rotation: f64) -> Pose {
    let (sin, cos) = heading.sin_cos();
    Pose { x: x + ahead * cos - left * sin, y: y + ahead * sin + left * cos, heading: heading + rotation }
}
