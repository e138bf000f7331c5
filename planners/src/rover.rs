//! The devices as the loops use them: with time-outs, and with retries where those are safe.

use std::time::{Duration, Instant};

use viewcast_core::{Frame, Pointing, Pose};
use viewcast_hal::{DeviceError, Devices, Move, Stamped};

use crate::loops::{Fault, allowing, insist};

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

impl Rover {
    pub fn new(devices: Devices, patience: Duration, most_retries: u32) -> Self {
        Self { devices, patience, most_retries, retries: 0, waited: Duration::ZERO }
    }

    pub fn with_grace(self, grace: Duration) -> Self {
        Self { devices: self.devices.with_grace(grace), ..self }
    }

    pub fn with_camera_grace(self, grace: Duration) -> Self {
        Self { devices: self.devices.with_camera_grace(grace), ..self }
    }

    pub fn devices(&self) -> &Devices {
        &self.devices
    }

    /// A plan may hold the mast where its encoders last read, which can be a hair beyond a limit.
    pub fn nearest_allowed(&self, pointing: Pointing) -> Pointing {
        let limits = self.devices.mast_limits();
        clamped(pointing, limits.pan, limits.tilt)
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
        allowing(due, self.patience)
    }

    /// For a device that is not among its own. `call` is given the time-out.
    pub fn ask<T>(
        &mut self,
        device: &'static str,
        mut call: impl FnMut(Duration) -> Result<T, DeviceError>,
    ) -> Result<T, Fault> {
        let patience = self.patience;
        self.insist(device, self.most_retries, |_| call(patience))
    }

    fn insist<T>(
        &mut self,
        device: &'static str,
        retries: u32,
        mut call: impl FnMut(&mut Devices) -> Result<T, DeviceError>,
    ) -> Result<T, Fault> {
        let started = Instant::now();
        let mut tries = 0;
        let outcome = insist(device, retries, || {
            tries += 1;
            call(&mut self.devices)
        });
        self.retries = self.retries + tries - 1;
        self.waited = self.waited + started.elapsed();
        outcome
    }
}

/// The nearest pointing within ranges of pan and of tilt.
pub(crate) fn clamped(Pointing { pan, tilt }: Pointing, pans: [f64; 2], tilts: [f64; 2]) -> Pointing {
    Pointing { pan: pan.max(pans[0]).min(pans[1]), tilt: tilt.max(tilts[0]).min(tilts[1]) }
}
