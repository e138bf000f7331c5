use std::time::Duration;

use viewcast_core::Pose;
use viewcast_hal::{Base, BaseLimits, DeviceError, Move, Reading};

/// The base's place among the devices. A ride never commands it.
pub(super) struct Carried(pub BaseLimits);

impl Base for Carried {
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
