//! Bundles a rover's mast, camera and wheeled base into one `Devices` value, which protects its caller from a driver
//! that hangs, panics or returns invalid readings.

use std::time::Duration;

use viewcast_core::{Frame, Pointing, Pose};

use crate::{
    Base, BaseLimits, Camera, DeviceError, GuardedBase, Mast, MastLimits, Move, Optics, Reading,
    guarded::{DEFAULT_GRACE, check_finite},
    watchdog::DriverThread,
};

/// A rover's devices, guarded against their drivers' faults.
///
/// A command beyond the limits never reaches a driver. A reading that makes no sense is an error, and so is a driver
/// that panics or runs 10 s past its time-out.
pub struct Devices {
    mast: DriverThread<dyn Mast>,
    camera: DriverThread<dyn Camera>,
    base: GuardedBase,
    mast_limits: MastLimits,
    optics: Optics,
}

impl Devices {
    /// Starts a thread for each driver.
    pub fn new(mast: impl Mast + 'static, camera: impl Camera + 'static, base: impl Base + 'static) -> Self {
        Self {
            mast_limits: mast.limits(),
            optics: camera.optics(),
            mast: DriverThread::new(Box::new(mast), DEFAULT_GRACE),
            camera: DriverThread::new(Box::new(camera), DEFAULT_GRACE),
            base: GuardedBase::new(base),
        }
    }

    /// Changes how long past its time-out a driver may run.
    #[must_use]
    pub fn with_grace(mut self, grace: Duration) -> Self {
        self.mast.grace = grace;
        self.camera.grace = grace;
        self.base.driver.grace = grace;
        self
    }

    /// Changes how long past its time-out the camera's driver alone may run. A simulated camera may be slow to render,
    /// even beside a real mast.
    #[must_use]
    pub fn with_camera_grace(mut self, grace: Duration) -> Self {
        self.camera.grace = grace;
        self
    }

    /// [`Mast::limits`].
    pub fn mast_limits(&self) -> MastLimits {
        self.mast_limits
    }

    /// [`Camera::optics`].
    pub fn optics(&self) -> &Optics {
        &self.optics
    }

    /// [`Base::limits`].
    pub fn base_limits(&self) -> BaseLimits {
        self.base.limits()
    }

    /// [`Mast::point`].
    pub fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.mast_limits.check(target)?;
        let reading = self.mast.command(timeout, move |mast, timeout| mast.point(target, timeout))?;
        check_finite(&[reading.value.pan, reading.value.tilt])?;
        Ok(reading)
    }

    /// [`Camera::capture`].
    pub fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let frame = self.camera.command(timeout, |camera, timeout| camera.capture(timeout))?;
        if self.optics.fits(&frame.value) {
            return Ok(frame);
        }
        Err(DeviceError::Failed(format!("it gave {:?}, which does not fit its own optics", frame.value)))
    }

    /// [`Base::travel`].
    pub fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.base.travel(motion, timeout)
    }

    /// [`Base::read`].
    pub fn wheels(&mut self, timeout: Duration) -> Reading<Pose> {
        self.base.read(timeout)
    }

    /// Halts the base and then the mast, even if halting the base fails.
    pub fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        let base = self.base.halt(timeout);
        let mast = self.mast.call(timeout, |mast, timeout| mast.halt(timeout));
        base.and(mast)
    }
}

impl std::fmt::Debug for Devices {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Devices").field("optics", &self.optics).finish_non_exhaustive()
    }
}
