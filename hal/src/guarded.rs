//! Wrappers that protect the caller of a single device from a faulty driver, as [`Devices`](crate::Devices) does for a
//! whole rover. Each runs its driver on a separate thread, and turns a hang, a panic or an invalid pose into an error.

use std::time::Duration;

use viewcast_core::{Pose, Pose3, SensorModel, Spectrum};

use crate::{
    Attitude, Base, BaseLimits, Course, DeviceError, Move, Navigation, RangeSensor, Reading, Scan, Spectrometer,
    SpectrometerLimits, Stamped, Vehicle, VehicleLimits, watchdog::DriverThread,
};

/// How long past its time-out a driver may run.
pub(crate) const DEFAULT_GRACE: Duration = Duration::from_secs(10);

/// A [`Base`] whose driver runs on a thread of its own, and cannot hang or crash its caller.
pub struct GuardedBase {
    pub(crate) driver: DriverThread<dyn Base>,
    limits: BaseLimits,
}

impl GuardedBase {
    /// Gives the driver a thread.
    pub fn new(base: impl Base + 'static) -> Self {
        Self { limits: base.limits(), driver: DriverThread::new(Box::new(base), DEFAULT_GRACE) }
    }
}

impl Base for GuardedBase {
    fn limits(&self) -> BaseLimits {
        self.limits
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.limits.duration(motion)?;
        self.driver.command(timeout, move |base, timeout| base.travel(motion, timeout)).and_then(finite_pose)
    }

    fn slide(&mut self, offset: [f64; 2], timeout: Duration) -> Reading<Pose> {
        self.limits.slide_duration(offset)?;
        self.driver.command(timeout, move |base, timeout| base.slide(offset, timeout)).and_then(finite_pose)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.driver.command(timeout, |base, timeout| base.read(timeout)).and_then(finite_pose)
    }

    fn attitude(&mut self, timeout: Duration) -> Result<Option<Attitude>, DeviceError> {
        let attitude = self.driver.command(timeout, |base, timeout| base.attitude(timeout))?;
        attitude.map_or(Ok(()), |Attitude { pitch, roll }| check_finite(&[pitch, roll]))?;
        Ok(attitude)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.driver.call(timeout, |base, timeout| base.halt(timeout))
    }
}

/// A [`Navigation`] whose driver runs on a thread of its own, and cannot hang or crash its caller.
pub struct GuardedNavigation {
    driver: DriverThread<dyn Navigation>,
    limits: BaseLimits,
}

impl GuardedNavigation {
    /// Gives the driver a thread.
    pub fn new(navigation: impl Navigation + 'static) -> Self {
        Self { limits: navigation.limits(), driver: DriverThread::new(Box::new(navigation), DEFAULT_GRACE) }
    }
}

impl Navigation for GuardedNavigation {
    fn limits(&self) -> BaseLimits {
        self.limits
    }

    fn pose(&mut self, at: Option<Duration>, timeout: Duration) -> Reading<Pose> {
        self.driver.command(timeout, move |navigation, timeout| navigation.pose(at, timeout)).and_then(finite_pose)
    }

    fn new_route(&mut self, timeout: Duration) -> Result<Option<Vec<[f64; 2]>>, DeviceError> {
        self.driver.command(timeout, Navigation::new_route)
    }
}

/// A [`Spectrometer`] whose driver runs on a thread of its own, and cannot hang or crash its caller.
pub struct GuardedSpectrometer {
    driver: DriverThread<dyn Spectrometer>,
    limits: SpectrometerLimits,
}

impl GuardedSpectrometer {
    /// Gives the driver a thread.
    pub fn new(spectrometer: impl Spectrometer + 'static) -> Self {
        Self { limits: spectrometer.limits(), driver: DriverThread::new(Box::new(spectrometer), DEFAULT_GRACE) }
    }
}

impl Spectrometer for GuardedSpectrometer {
    fn limits(&self) -> SpectrometerLimits {
        self.limits
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        self.driver.command(timeout, |spectrometer, timeout| spectrometer.measure(timeout))
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        self.driver.command(timeout, |spectrometer, timeout| spectrometer.calibrate(timeout))
    }
}

/// A [`Vehicle`] whose driver runs on a thread of its own, and cannot hang or crash its caller.
pub struct GuardedVehicle {
    driver: DriverThread<dyn Vehicle>,
    limits: VehicleLimits,
}

impl GuardedVehicle {
    /// Gives the driver a thread.
    pub fn new(vehicle: impl Vehicle + 'static) -> Self {
        Self { limits: vehicle.limits(), driver: DriverThread::new(Box::new(vehicle), DEFAULT_GRACE) }
    }
}

impl Vehicle for GuardedVehicle {
    fn limits(&self) -> VehicleLimits {
        self.limits
    }

    fn steer(&mut self, course: Course, timeout: Duration) -> Reading<Pose3> {
        self.limits.check(course)?;
        let reading = self.driver.command(timeout, move |vehicle, timeout| vehicle.steer(course, timeout))?;
        check_pose(&reading.value)?;
        Ok(reading)
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose3> {
        let reading = self.driver.command(timeout, |vehicle, timeout| vehicle.read(timeout))?;
        check_pose(&reading.value)?;
        Ok(reading)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.driver.call(timeout, |vehicle, timeout| vehicle.halt(timeout))
    }
}

/// A [`RangeSensor`] whose driver runs on a thread of its own, and cannot hang or crash its caller.
pub struct GuardedRangeSensor {
    driver: DriverThread<dyn RangeSensor>,
    model: SensorModel,
}

impl GuardedRangeSensor {
    /// Gives the driver a thread.
    pub fn new(sensor: impl RangeSensor + 'static) -> Self {
        Self { model: sensor.model(), driver: DriverThread::new(Box::new(sensor), DEFAULT_GRACE) }
    }
}

impl RangeSensor for GuardedRangeSensor {
    fn model(&self) -> SensorModel {
        self.model.clone()
    }

    fn scan(&mut self, timeout: Duration) -> Reading<Scan> {
        let reading = self.driver.command(timeout, |sensor, timeout| sensor.scan(timeout))?;
        check_pose(&reading.value.pose)?;
        Ok(reading)
    }
}

impl std::fmt::Debug for GuardedVehicle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GuardedVehicle").field(&self.limits).finish()
    }
}

impl std::fmt::Debug for GuardedRangeSensor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GuardedRangeSensor").field(&self.model).finish()
    }
}

impl std::fmt::Debug for GuardedBase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GuardedBase").field(&self.limits).finish()
    }
}

impl std::fmt::Debug for GuardedNavigation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GuardedNavigation").field(&self.limits).finish()
    }
}

impl std::fmt::Debug for GuardedSpectrometer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GuardedSpectrometer").field(&self.limits).finish()
    }
}

/// A reading that is not finite counts as a dropped one.
pub(crate) fn check_finite(values: &[f64]) -> Result<(), DeviceError> {
    if values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(DeviceError::Dropped) }
}

fn finite_pose(reading: Stamped<Pose>) -> Reading<Pose> {
    check_finite(&[reading.value.x, reading.value.y, reading.value.heading])?;
    Ok(reading)
}

fn check_pose(pose: &Pose3) -> Result<(), DeviceError> {
    pose.validate("the pose").map_err(|_| DeviceError::Dropped)
}
