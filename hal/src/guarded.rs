//! Single devices, guarded against their drivers' faults as [`Devices`](crate::Devices) are.

use std::time::Duration;

use viewcast_core::{Pose, Spectrum};

use crate::{Base, BaseLimits, DeviceError, Move, Reading, Spectrometer, SpectrometerLimits, watchdog::Watched};

/// How long past its time-out a driver may run.
pub(crate) const GRACE: Duration = Duration::from_secs(10);

/// A [`Base`] whose driver runs on a thread of its own, and cannot hang or crash its caller.
pub struct GuardedBase {
    pub(crate) driver: Watched<dyn Base>,
    limits: BaseLimits,
}

impl GuardedBase {
    /// Gives the driver a thread.
    pub fn new(base: impl Base + 'static) -> Self {
        Self { limits: base.limits(), driver: Watched::new(Box::new(base), GRACE) }
    }

    fn pose_after(
        &mut self,
        timeout: Duration,
        call: impl FnOnce(&mut (dyn Base + 'static), Duration) -> Reading<Pose> + Send + 'static,
    ) -> Reading<Pose> {
        let reading = self.driver.command(timeout, call)?;
        finite(&[reading.value.x, reading.value.y, reading.value.heading]).and(Ok(reading))
    }
}

impl Base for GuardedBase {
    fn limits(&self) -> BaseLimits {
        self.limits
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.limits.duration(motion)?;
        self.pose_after(timeout, move |base, timeout| base.travel(motion, timeout))
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.pose_after(timeout, |base, timeout| base.read(timeout))
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.driver.call(timeout, |base, timeout| base.halt(timeout))
    }
}

/// A [`Spectrometer`] whose driver runs on a thread of its own, and cannot hang or crash its caller.
pub struct GuardedSpectrometer {
    driver: Watched<dyn Spectrometer>,
    limits: SpectrometerLimits,
}

impl GuardedSpectrometer {
    /// Gives the driver a thread.
    pub fn new(spectrometer: impl Spectrometer + 'static) -> Self {
        Self { limits: spectrometer.limits(), driver: Watched::new(Box::new(spectrometer), GRACE) }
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

impl std::fmt::Debug for GuardedBase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GuardedBase").field(&self.limits).finish()
    }
}

impl std::fmt::Debug for GuardedSpectrometer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GuardedSpectrometer").field(&self.limits).finish()
    }
}

pub(crate) fn finite(values: &[f64]) -> Result<(), DeviceError> {
    if values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(DeviceError::Dropped) }
}
