//! The commands that a `Robot` offers to behaviours: point the mast, take a frame, drive, and read a spectrum. Each has
//! a time-out, is retried where that is safe, and advances the robot's clock.

use std::time::{Duration, Instant};

use viewcast_core::{Frame, Pointing, Pose, Spectrum};
use viewcast_hal::{Attitude, Base, DeviceError, Devices, GuardedSpectrometer, Move, Reading, Spectrometer, Stamped};

use super::{Chassis, Leg, Robot, Status, retry};
use crate::LoopError;

/// A target that is nearer than this many metres has no direction worth turning to.
const MIN_GO_TO_DISTANCE: f64 = 1e-3;

/// A camera frame, with the mast's pan and tilt when it was taken.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shot {
    /// The frame's timestamp.
    pub time: Duration,
    /// The mast's pointing, by its encoders.
    pub pointing: Pointing,
    /// The number of the fixed camera that took it, if the robot chooses among several.
    pub camera: Option<usize>,
    /// The images.
    pub frame: Frame,
}

impl Robot {
    /// Moves the mast, and returns its encoders' reading once it has settled.
    pub fn point(&mut self, target: Pointing) -> Result<Stamped<Pointing>, LoopError> {
        let limits = self.mast_limits()?;
        let widest_slew = (limits.pan[1] - limits.pan[0]).max(limits.tilt[1] - limits.tilt[0]);
        let timeout = self.timeout_for(Duration::try_from_secs_f64(widest_slew / limits.slew_rate).unwrap_or_default());

        self.pointing = None;
        let settled = self.read("mast", self.max_retries, |robot| robot.devices()?.point(target, timeout))?;
        self.pointing = Some(settled.value);
        Ok(settled)
    }

    /// Moves the mast, and takes a frame there.
    pub fn look(&mut self, target: Pointing) -> Result<Shot, LoopError> {
        let settled = self.point(target)?;
        self.capture(settled)
    }

    /// Takes a frame with the mast where it last settled.
    pub(crate) fn capture(&mut self, settled: Stamped<Pointing>) -> Result<Shot, LoopError> {
        self.capture_after(settled.time, None, settled.value)
    }

    /// Takes a frame with the first camera, or the one with this number, which is fixed to the body at `pointing`.
    pub fn capture_fixed(&mut self, camera: Option<usize>, pointing: Pointing) -> Result<Shot, LoopError> {
        self.capture_after(self.time, camera, pointing)
    }

    fn capture_after(
        &mut self,
        earliest: Duration,
        camera: Option<usize>,
        pointing: Pointing,
    ) -> Result<Shot, LoopError> {
        let timeout = self.timeout;
        let frame = self.read("camera", self.max_retries, |robot| {
            let frame = robot.devices()?.capture_from(camera.unwrap_or(0), timeout)?;
            // An older frame came from a queue, and would show the mast or the base still moving.
            if frame.time < earliest { Err(DeviceError::Dropped) } else { Ok(frame) }
        })?;
        Ok(Shot { time: frame.time, pointing, camera, frame: frame.value })
    }

    /// Reads the wheel odometry, and updates the pose estimate. The reading is in the frame of the base's driver.
    pub fn read_wheels(&mut self) -> Result<Stamped<Pose>, LoopError> {
        let timeout = self.timeout;
        let wheels = self.read("base", self.max_retries, |robot| match &mut robot.chassis {
            Chassis::WithCamera(devices) => devices.wheels(timeout),
            Chassis::BaseOnly(base) => base.read(timeout),
        })?;
        self.estimate.update(wheels.value);
        Ok(wheels)
    }

    /// Reads the inclinometer, if the base has one. The pose estimate does not change.
    pub fn read_attitude(&mut self) -> Result<Option<Attitude>, LoopError> {
        let timeout = self.timeout;
        self.call("base", self.max_retries, |robot| match &mut robot.chassis {
            Chassis::WithCamera(devices) => devices.attitude(timeout),
            Chassis::BaseOnly(base) => base.attitude(timeout),
        })
    }

    /// Makes one move, and updates the pose estimate. If it fails, the robot [stops](Self::stop). It is never retried,
    /// since wheels that stall may be pushing against something.
    pub fn travel(&mut self, motion: Move) -> Result<(), LoopError> {
        self.travel_within(motion, Duration::MAX).inspect_err(|_| self.stop())
    }

    /// Like [`travel`](Self::travel), but times out after `max_timeout` at the latest, and leaves a failure to the caller.
    pub(crate) fn travel_within(&mut self, motion: Move, max_timeout: Duration) -> Result<(), LoopError> {
        let timeout = self.timeout_for(self.base_limits().duration(motion).unwrap_or_default()).min(max_timeout);
        self.move_base(|chassis| match chassis {
            Chassis::WithCamera(devices) => devices.travel(motion, timeout),
            Chassis::BaseOnly(base) => base.travel(motion, timeout),
        })
    }

    /// Like [`travel`](Self::travel), but moves so many metres ahead and to the left by [`Base::slide`].
    pub fn slide(&mut self, offset: [f64; 2]) -> Result<(), LoopError> {
        let timeout = self.timeout_for(self.base_limits().slide_duration(offset).unwrap_or_default());
        let result = self.move_base(|chassis| match chassis {
            Chassis::WithCamera(devices) => devices.slide(offset, timeout),
            Chassis::BaseOnly(base) => base.slide(offset, timeout),
        });
        result.inspect_err(|_| self.stop())
    }

    fn move_base(&mut self, command: impl Fn(&mut Chassis) -> Reading<Pose>) -> Result<(), LoopError> {
        if !self.estimate.has_read_wheels() {
            self.read_wheels()?;
        }

        // A move that fails may have gone part of the way.
        self.estimate.is_stale = true;
        let wheels = self.read("base", 0, |robot| command(&mut robot.chassis))?;
        self.estimate.update(wheels.value);
        Ok(())
    }

    /// Turns on the spot towards a point in the world, and drives straight to it. **It does not look for hazards.**
    pub fn go_to(&mut self, target: [f64; 2]) -> Result<(), LoopError> {
        self.refresh_pose()?;
        let leg = Leg::between(self.pose(), target);
        if leg.distance < MIN_GO_TO_DISTANCE {
            return Ok(());
        }
        self.follow(leg)
    }

    pub(crate) fn follow(&mut self, leg: Leg) -> Result<(), LoopError> {
        for motion in leg.moves() {
            self.travel(motion)?;
        }
        Ok(())
    }

    /// Reads a spectrum. It is not retried, since an exposure is long and the caller may have better uses for the time.
    pub fn measure(&mut self) -> Result<Stamped<Spectrum>, LoopError> {
        let timeout = self.timeout_for(self.spectrometer_limits()?.exposure);
        self.read("spectrometer", 0, |robot| robot.spectrometer()?.measure(timeout))
    }

    /// Reads the spectrometer's white reference.
    pub fn calibrate(&mut self) -> Result<(), LoopError> {
        self.calibrate_with_retries(self.max_retries)
    }

    pub(crate) fn calibrate_with_retries(&mut self, max_retries: u32) -> Result<(), LoopError> {
        let timeout = self.timeout_for(self.spectrometer_limits()?.calibration);
        self.read("spectrometer", max_retries, |robot| robot.spectrometer()?.calibrate(timeout))?;
        Ok(())
    }

    /// Applies the robot's retries to a device that it does not own. `call` is given the time-out.
    pub(crate) fn call_external<T>(
        &mut self,
        device: &'static str,
        mut call: impl FnMut(Duration) -> Result<T, DeviceError>,
    ) -> Result<T, LoopError> {
        self.call(device, self.max_retries, |robot| call(robot.timeout))
    }

    /// Reads the wheels if the base may have moved unobserved, so that nothing is planned from where it no longer is.
    pub(super) fn refresh_pose(&mut self) -> Result<(), LoopError> {
        if self.estimate.is_stale {
            self.read_wheels()?;
        }
        Ok(())
    }

    /// Halts the base and the mast, and refuses every step and command until [`resume`](Self::resume).
    pub fn stop(&mut self) {
        if self.status == Status::Failed {
            return;
        }
        self.status = Status::Failed;
        // A failure to halt is ignored, since the error that led here is the one to report.
        _ = match &mut self.chassis {
            Chassis::WithCamera(devices) => devices.halt(self.timeout),
            Chassis::BaseOnly(base) => base.halt(self.timeout),
        };
    }

    fn timeout_for(&self, expected: Duration) -> Duration {
        expected.saturating_mul(2).saturating_add(self.timeout)
    }

    /// Makes a call that returns a timestamp, and advances the clock to it.
    fn read<T>(
        &mut self,
        device: &'static str,
        max_retries: u32,
        call: impl FnMut(&mut Self) -> Reading<T>,
    ) -> Result<Stamped<T>, LoopError> {
        let reading = self.call(device, max_retries, call)?;
        self.time = self.time.max(reading.time);
        Ok(reading)
    }

    fn call<T>(
        &mut self,
        device: &'static str,
        max_retries: u32,
        mut call: impl FnMut(&mut Self) -> Result<T, DeviceError>,
    ) -> Result<T, LoopError> {
        if self.status == Status::Failed {
            return Err(LoopError::Stopped);
        }

        let started = Instant::now();
        let mut tries = 0;
        let result = retry(device, max_retries, || {
            tries += 1;
            call(self)
        });
        self.usage.retries += tries - 1;
        self.usage.waited += started.elapsed();
        result
    }

    fn devices(&mut self) -> Result<&mut Devices, DeviceError> {
        match &mut self.chassis {
            Chassis::WithCamera(devices) => Ok(devices),
            Chassis::BaseOnly(_) => Err(not_fitted()),
        }
    }

    fn spectrometer(&mut self) -> Result<&mut GuardedSpectrometer, DeviceError> {
        self.spectrometer.as_mut().ok_or_else(not_fitted)
    }
}

fn not_fitted() -> DeviceError {
    DeviceError::Failed("the robot has none".into())
}
