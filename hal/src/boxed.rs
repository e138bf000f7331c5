//! Implements each device trait for a `Box` of a driver, so that drivers can be chosen at run time.

use std::time::Duration;

use viewcast_core::{Frame, Pointing, Pose, Pose3, SensorModel, Spectrum};

use crate::{
    Attitude, Base, BaseLimits, Camera, Course, DeviceError, Mast, MastLimits, Move, Navigation, Optics, RangeSensor,
    Reading, Scan, Spectrometer, SpectrometerLimits, Vehicle, VehicleLimits,
};

impl<T: Mast + ?Sized> Mast for Box<T> {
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

impl<T: Camera + ?Sized> Camera for Box<T> {
    fn optics(&self) -> Optics {
        (**self).optics()
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        (**self).capture(timeout)
    }
}

impl<T: Base + ?Sized> Base for Box<T> {
    fn limits(&self) -> BaseLimits {
        (**self).limits()
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        (**self).travel(motion, timeout)
    }

    fn slide(&mut self, offset: [f64; 2], timeout: Duration) -> Reading<Pose> {
        (**self).slide(offset, timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        (**self).read(timeout)
    }

    fn attitude(&mut self, timeout: Duration) -> Result<Option<Attitude>, DeviceError> {
        (**self).attitude(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        (**self).halt(timeout)
    }
}

impl<T: Navigation + ?Sized> Navigation for Box<T> {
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

impl<T: Spectrometer + ?Sized> Spectrometer for Box<T> {
    fn limits(&self) -> SpectrometerLimits {
        (**self).limits()
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        (**self).measure(timeout)
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        (**self).calibrate(timeout)
    }
}

impl<T: Vehicle + ?Sized> Vehicle for Box<T> {
    fn limits(&self) -> VehicleLimits {
        (**self).limits()
    }

    fn steer(&mut self, course: Course, timeout: Duration) -> Reading<Pose3> {
        (**self).steer(course, timeout)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose3> {
        (**self).read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        (**self).halt(timeout)
    }
}

impl<T: RangeSensor + ?Sized> RangeSensor for Box<T> {
    fn model(&self) -> SensorModel {
        (**self).model()
    }

    fn scan(&mut self, timeout: Duration) -> Reading<Scan> {
        (**self).scan(timeout)
    }
}
