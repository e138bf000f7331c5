//! The devices as the loops use them: with time-outs, and with retries where those are safe.

use std::time::{Duration, Instant};

use viewcast_core::{Frame, Pointing, Pose};
use viewcast_hal::{DeviceError, Devices, Move, Stamped};

use crate::{drive::DriveError, error::TraverseError};

pub(crate) struct Rover {
    devices: Devices,
    patience: Duration,
    most_retries: u32,
    /// Totals since they were last taken.
    pub retries: u32,
    pub waited: Duration,
}

pub(crate) struct Shot {
    pub time: Duration,
    pub pointing: Pointing,
    pub frame: Frame,
}

/// A device that failed, and went on failing if it was worth another try.
pub(crate) struct Fault {
    device: &'static str,
    tries: u32,
    error: DeviceError,
}

impl From<Fault> for DriveError {
    fn from(Fault { device, tries, error }: Fault) -> Self {
        Self::Device { device, tries, error }
    }
}

impl From<Fault> for TraverseError {
    fn from(Fault { device, error, .. }: Fault) -> Self {
        Self::Device { device, error }
    }
}

impl Rover {
    pub fn new(devices: Devices, patience: Duration, most_retries: u32) -> Self {
        Self { devices, patience, most_retries, retries: 0, waited: Duration::ZERO }
    }

    pub fn devices(&self) -> &Devices {
        &self.devices
    }

    /// A plan may hold the mast where its encoders last read, which can be a hair beyond a limit.
    pub fn nearest_allowed(&self, Pointing { pan, tilt }: Pointing) -> Pointing {
        let (limits, within) =
            (self.devices.mast_limits(), |angle: f64, [low, high]: [f64; 2]| angle.max(low).min(high));
        Pointing { pan: within(pan, limits.pan), tilt: within(tilt, limits.tilt) }
    }

    pub fn point(&mut self, target: Pointing) -> Result<Stamped<Pointing>, Fault> {
        let limits = self.devices.mast_limits();
        let widest = (limits.pan[1] - limits.pan[0]).max(limits.tilt[1] - limits.tilt[0]);
        let timeout = self.allowing(Duration::try_from_secs_f64(widest / limits.slew_rate).unwrap_or_default());
        self.insist("mast", self.most_retries, |devices| devices.point(target, timeout))
    }

    pub fn shoot(&mut self, target: Pointing) -> Result<Shot, Fault> {
        let settled = self.point(target)?;
        self.expose(settled)
    }

    /// With the mast where it last settled.
    pub fn expose(&mut self, settled: Stamped<Pointing>) -> Result<Shot, Fault> {
        let patience = self.patience;
        let frame = self.insist("camera", self.most_retries, |devices| {
            // One from a queue would show the mast still on its way.
            devices
                .capture(patience)
                .and_then(|frame| (frame.time >= settled.time).then_some(frame).ok_or(DeviceError::Dropped))
        })?;
        Ok(Shot { time: frame.time, pointing: settled.value, frame: frame.value })
    }

    /// Never tried again, since wheels that stall may be pushing against something.
    pub fn travel(&mut self, motion: Move) -> Result<(), Fault> {
        let timeout = self.allowing(self.devices.base_limits().duration(motion).unwrap_or_default());
        self.insist("base", 0, |devices| devices.travel(motion, timeout)).map(drop)
    }

    pub fn wheels(&mut self) -> Result<Stamped<Pose>, Fault> {
        let patience = self.patience;
        self.insist("base", self.most_retries, |devices| devices.wheels(patience))
    }

    /// The fault that led here is the one to report, so one in halting is not.
    pub fn halt(&mut self) {
        _ = self.devices.halt(self.patience);
    }

    pub fn allowing(&self, due: Duration) -> Duration {
        due.saturating_mul(2).saturating_add(self.patience)
    }

    fn insist<T>(
        &mut self,
        device: &'static str,
        retries: u32,
        mut call: impl FnMut(&mut Devices) -> Result<T, DeviceError>,
    ) -> Result<T, Fault> {
        let started = Instant::now();
        let (outcome, tries) = insist(device, retries, || call(&mut self.devices));
        (self.retries, self.waited) = (self.retries + tries - 1, self.waited + started.elapsed());
        outcome
    }
}

/// Makes a call again while its fault may pass, and counts the tries.
pub(crate) fn insist<T>(
    device: &'static str,
    retries: u32,
    mut call: impl FnMut() -> Result<T, DeviceError>,
) -> (Result<T, Fault>, u32) {
    let mut tries = 1;
    loop {
        match call() {
            Err(error) if error.is_transient() && tries <= retries => tries += 1,
            outcome => return (outcome.map_err(|error| Fault { device, tries, error }), tries),
        }
    }
}
