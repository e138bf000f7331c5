//! Adapters that let `viewcast drive` mix simulated and real devices. The simulated ones use the real devices' clock,
//! and follow the real mast's pointing and the real base's pose.

use std::time::Duration;

use viewcast_core::{Frame, Pointing, Pose};
use viewcast_drivers::{Context, PanTilt};
use viewcast_hal::{
    Attitude, Base, BaseLimits, Camera, DeviceError, Mast, MastLimits, Move, Navigation, Optics, Reading, Stamped,
};
use viewcast_sim::Simulator;

/// The simulator or one of its cameras, with its readings restamped by the real devices' clock.
#[derive(Clone)]
pub struct RealTimeSimulator<S = Simulator> {
    pub simulator: S,
    pub context: Context,
}

/// A real mast, whose pointing is copied to the simulated camera.
pub struct MirroredMast {
    pub mast: PanTilt,
    pub simulator: Simulator,
}

/// The simulated camera, which follows a real base's odometry.
pub struct FollowingCamera {
    pub camera: RealTimeSimulator<Box<dyn Camera>>,
    pub rover: Simulator,
    pub navigation: Box<dyn Navigation>,
}

impl<S> RealTimeSimulator<S> {
    fn restamp<T>(&mut self, call: impl FnOnce(&mut S) -> Reading<T>) -> Reading<T> {
        let value = call(&mut self.simulator)?.value;
        Ok(Stamped { time: self.context.now(), value })
    }
}

impl Mast for RealTimeSimulator {
    fn limits(&self) -> MastLimits {
        Mast::limits(&self.simulator)
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.restamp(|simulator| simulator.point(target, timeout))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        self.restamp(|simulator| Mast::read(simulator, timeout))
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        Mast::halt(&mut self.simulator, timeout)
    }
}

impl<S: Camera> Camera for RealTimeSimulator<S> {
    fn optics(&self) -> Optics {
        self.simulator.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.restamp(|simulator| simulator.capture(timeout))
    }
}

impl Base for RealTimeSimulator {
    fn limits(&self) -> BaseLimits {
        Base::limits(&self.simulator)
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.restamp(|simulator| simulator.travel(motion, timeout))
    }

    fn slide(&mut self, offset: [f64; 2], timeout: Duration) -> Reading<Pose> {
        self.restamp(|simulator| simulator.slide(offset, timeout))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.restamp(|simulator| Base::read(simulator, timeout))
    }

    fn attitude(&mut self, timeout: Duration) -> Result<Option<Attitude>, DeviceError> {
        self.simulator.attitude(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        Base::halt(&mut self.simulator, timeout)
    }
}

impl Mast for MirroredMast {
    fn limits(&self) -> MastLimits {
        self.mast.limits()
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.mast.point(target, timeout).inspect(|reading| self.simulator.set_pointing(reading.value))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pointing> {
        self.mast.read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.mast.halt(timeout)
    }
}

impl Camera for FollowingCamera {
    fn optics(&self) -> Optics {
        self.camera.optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let RealTimeSimulator { simulator, context } = &mut self.camera;
        let pose = self.navigation.pose(Some(context.now()), timeout)?;
        self.rover.set_pose(pose.value);
        Ok(Stamped { time: pose.time, ..simulator.capture(timeout)? })
    }
}
