//! A placeholder for the base in a `Ride`, where the rover's own navigation drives and Viewcast only points the mast. A
//! `Robot` must have a base, but a ride never commands it.

use std::time::Duration;

use viewcast_core::Pose;
use viewcast_hal::{Base, BaseLimits, DeviceError, Move, Reading};

/// A base that reports the navigation's limits, refuses to move, and has nothing to halt.
pub(super) struct PassiveBase(pub BaseLimits);

impl Base for PassiveBase {
    fn limits(&self) -> BaseLimits {
        self.0
    }

    fn travel(&mut self, _: Move, timeout: Duration) -> Reading<Pose> {
        self.read(timeout)
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        Err(DeviceError::Failed("the rover's own navigation drives it".into()))
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}
