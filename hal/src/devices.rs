//! Bundles a rover's mast, cameras and wheeled base into one `Devices` value, which protects its caller from a driver
//! that hangs, panics or returns invalid readings.

use std::time::Duration;

use viewcast_core::{Frame, Pointing, Pose};

use crate::{
    Attitude, Base, BaseLimits, Camera, DeviceError, GuardedBase, Mast, MastLimits, Move, Optics, Reading,
    guarded::{DEFAULT_GRACE, check_finite},
    watchdog::DriverThread,
};

/// A rover's devices, guarded against their drivers' faults.
///
/// A command beyond the limits never reaches a driver. A reading that makes no sense is an error, and so is a driver
/// that panics or runs 10 s past its time-out.
pub struct Devices {
    mast: Option<DriverThread<dyn Mast>>,
    /// There is at least one.
    cameras: Vec<GuardedCamera>,
    base: GuardedBase,
    mast_limits: MastLimits,
}

struct GuardedCamera {
    driver: DriverThread<dyn Camera>,
    optics: Optics,
}

impl GuardedCamera {
    fn new(camera: impl Camera + 'static) -> Self {
        Self { optics: camera.optics(), driver: DriverThread::new(Box::new(camera), DEFAULT_GRACE) }
    }
}

impl Devices {
    /// Starts a thread for each driver.
    pub fn new(mast: impl Mast + 'static, camera: impl Camera + 'static, base: impl Base + 'static) -> Self {
        Self {
            mast_limits: mast.limits(),
            mast: Some(DriverThread::new(Box::new(mast), DEFAULT_GRACE)),
            ..Self::without_mast(camera, base)
        }
    }

    /// The same for a robot whose camera is fixed to its body.
    pub fn without_mast(camera: impl Camera + 'static, base: impl Base + 'static) -> Self {
        Self {
            mast: None,
            cameras: vec![GuardedCamera::new(camera)],
            base: GuardedBase::new(base),
            mast_limits: MastLimits::new([0.0; 2], [0.0; 2], 0.0),
        }
    }

    /// Adds another fixed camera. Cameras are numbered in the order in which they are given, from 0.
    #[must_use]
    pub fn with_camera(mut self, camera: impl Camera + 'static) -> Self {
        let mut camera = GuardedCamera::new(camera);
        camera.driver.grace = self.cameras[0].driver.grace;
        self.cameras.push(camera);
        self
    }

    /// Changes how long past its time-out a driver may run.
    #[must_use]
    pub fn with_grace(mut self, grace: Duration) -> Self {
        if let Some(mast) = &mut self.mast {
            mast.grace = grace;
        }
        self.base.driver.grace = grace;
        self.with_camera_grace(grace)
    }

    /// Changes how long past its time-out the cameras' drivers alone may run. A simulated camera may be slow to render,
    /// even beside a real mast.
    #[must_use]
    pub fn with_camera_grace(mut self, grace: Duration) -> Self {
        for camera in &mut self.cameras {
            camera.driver.grace = grace;
        }
        self
    }

    /// Whether there is a mast to point.
    pub fn has_mast(&self) -> bool {
        self.mast.is_some()
    }

    /// [`Mast::limits`]. They are all 0 if there is no mast.
    pub fn mast_limits(&self) -> MastLimits {
        self.mast_limits
    }

    /// [`Camera::optics`] of the first camera.
    pub fn optics(&self) -> &Optics {
        &self.cameras[0].optics
    }

    /// The same of every camera.
    pub fn all_optics(&self) -> impl ExactSizeIterator<Item = &Optics> {
        self.cameras.iter().map(|camera| &camera.optics)
    }

    /// [`Base::limits`].
    pub fn base_limits(&self) -> BaseLimits {
        self.base.limits()
    }

    /// [`Mast::point`].
    pub fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.mast_limits.check(target)?;
        let mast = self.mast.as_mut().ok_or(DeviceError::OutOfRange)?;
        let reading = mast.command(timeout, move |mast, timeout| mast.point(target, timeout))?;
        check_finite(&[reading.value.pan, reading.value.tilt])?;
        Ok(reading)
    }

    /// [`Camera::capture`] of the first camera.
    pub fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        self.capture_from(0, timeout)
    }

    /// The same of the camera with this number.
    pub fn capture_from(&mut self, camera: usize, timeout: Duration) -> Reading<Frame> {
        let GuardedCamera { driver, optics } = self.cameras.get_mut(camera).ok_or(DeviceError::OutOfRange)?;
        let frame = driver.command(timeout, |camera, timeout| camera.capture(timeout))?;
        if optics.fits(&frame.value) {
            return Ok(frame);
        }
        Err(DeviceError::Failed(format!("it gave {:?}, which does not fit its own optics", frame.value)))
    }

    /// [`Base::travel`].
    pub fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.base.travel(motion, timeout)
    }

    /// [`Base::slide`].
    pub fn slide(&mut self, offset: [f64; 2], timeout: Duration) -> Reading<Pose> {
        self.base.slide(offset, timeout)
    }

    /// [`Base::read`].
    pub fn wheels(&mut self, timeout: Duration) -> Reading<Pose> {
        self.base.read(timeout)
    }

    /// [`Base::attitude`].
    pub fn attitude(&mut self, timeout: Duration) -> Result<Option<Attitude>, DeviceError> {
        self.base.attitude(timeout)
    }

    /// Halts the base and then the mast, even if halting the base fails.
    pub fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        let base = self.base.halt(timeout);
        let mast = self.mast.as_mut().map_or(Ok(()), |mast| mast.call(timeout, |mast, timeout| mast.halt(timeout)));
        base.and(mast)
    }
}

impl std::fmt::Debug for Devices {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Devices").field("optics", self.optics()).finish_non_exhaustive()
    }
}
