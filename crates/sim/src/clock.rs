//! Simulated time, so that no device waits.

use std::time::Duration;

use viewcast_hal::{DeviceError, Reading, Stamped};

/// It starts at 0, and moves only when a device spends time.
#[derive(Debug, Default)]
pub(crate) struct Clock(Duration);

impl Clock {
    pub fn now(&self) -> Duration {
        self.0
    }

    pub fn advance(&mut self, span: Duration) {
        self.0 = self.0.saturating_add(span);
    }

    /// Lets time pass, and returns the share of `needed` that fits in the time-out.
    pub fn wait(&mut self, needed: Duration, timeout: Duration) -> f64 {
        self.advance(needed.min(timeout));
        if needed <= timeout { 1.0 } else { timeout.div_duration_f64(needed) }
    }

    /// The same for what is of no use unless it is finished.
    pub fn take(&mut self, needed: Duration, timeout: Duration) -> Result<(), DeviceError> {
        self.advance(needed.min(timeout));
        if needed <= timeout { Ok(()) } else { Err(DeviceError::TimedOut) }
    }

    pub fn stamp<T>(&self, value: T) -> Reading<T> {
        Ok(Stamped { time: self.0, value })
    }
}
