//! Lets simulated devices work beside real ones: on their clock, and in step with what they do.

use std::time::Duration;

use viewcast_core::{Frame, Pointing, Pose};
use viewcast_drivers::{Context, PanTilt};
use viewcast_hal::{
    Base, BaseLimits, Camera, DeviceError, Mast, MastLimits, Move, Navigation, Optics, Reading, Stamped,
};
use viewcast_sim::Simulator;

/// The simulator, with the real devices' time in place of its own.
#[derive(Clone)]
pub struct Restamped(pub Simulator, pub Context);

/// A real mast, which the simulated camera follows.
pub struct Mirrored(pub PanTilt, pub Simulator);

/// The simulated camera, wherever a real base's odometry says that it is.
pub struct RidingCamera(pub Restamped, pub Box<dyn Navigation>);

impl Restamped {
    fn now<T>(&mut self, call: impl FnOnce(&mut Simulator) -> Reading<T>) -> Reading<T> {
        call(&mut self.0).map(|reading| Stamped { time: self.1.now(), ..reading })
    }
}

impl Mast for Restamped {
    fn limits(&self) -> MastLimits {
        Mast::limits(&self.0)
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.now(|it| it.point(target, timeout))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        self.now(|it| Mast::read(it, timeout))
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        Mast::halt(&mut self.0, timeout)
    }
}

impl Camera for Restamped {
    fn optics(&self) -> Optics {
        self.0.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.now(|it| it.capture(timeout))
    }
}

impl Base for Restamped {
    fn limits(&self) -> BaseLimits {
        Base::limits(&self.0)
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.now(|it| it.travel(motion, timeout))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.now(|it| Base::read(it, timeout))
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        Base::halt(&mut self.0, timeout)
    }
}

impl Mast for Mirrored {
    fn limits(&self) -> MastLimits {
        self.0.limits()
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.0.point(target, timeout).inspect(|reading| self.1.set_pointing(reading.value))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        self.0.read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.0.halt(timeout)
    }
}

impl Camera for RidingCamera {
    fn optics(&self) -> Optics {
        self.0.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let Self(Restamped(simulator, context), navigation) = self;
        let Stamped { time, value } = navigation.pose(Some(context.now()), timeout)?;
        simulator.set_pose(value);
        simulator.capture(timeout).map(|frame| Stamped { time, ..frame })
    }
}
