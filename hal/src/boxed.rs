//! Drivers that are chosen when the program runs.

use std::time::Duration;

use viewcast_core::{Frame, Pointing, Pose};

use crate::{Base, BaseLimits, Camera, DeviceError, Mast, MastLimits, Move, Navigation, Optics, Reading};

impl Mast for Box<dyn Mast> {
    fn limits(&self) -> MastLimits {
        (**self).limits()
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        (**self).point(target, timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        (**self).read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        (**self).halt(timeout)
    }
}

impl Camera for Box<dyn Camera> {
    fn optics(&self) -> Optics {
        (**self).optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        (**self).capture(timeout)
    }
}

impl Base for Box<dyn Base> {
    fn limits(&self) -> BaseLimits {
        (**self).limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        (**self).travel(motion, timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        (**self).read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        (**self).halt(timeout)
    }
}

impl Navigation for Box<dyn Navigation> {
    fn limits(&self) -> BaseLimits {
        (**self).limits()
    }

    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose> {
        (**self).pose(at, timeout)
    }

    fn new_route(&mut self, timeout: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        (**self).new_route(timeout)
    }
}
