//! Provides the clock that simulated devices share. An action advances it at once, so nothing waits in real time.

use std::time::Duration;

use viewcast_hal::{DeviceError, Reading, Stamped};

/// The clock starts at 0, and advances only when a device spends time.
#[derive(Debug, Default)]
pub(crate) struct Clock(Duration);

impl Clock {
    pub fn now(&self) -> Duration {
        self.0
    }

    pub fn advance(&mut self, span: Duration) {
        self.0 = self.0.saturating_add(span);
    }

    /// Advances the clock for an action that can stop part way. Returns the fraction of it that fits in the time-out.
    pub fn spend_part(&mut self, needed: Duration, timeout: Duration) -> f64 {
        self.advance(needed.min(timeout));
        if needed <= timeout { 1.0 } else { timeout.div_duration_f64(needed) }
    }

    /// Advances the clock for an action that fails unless it finishes within the time-out.
    pub fn spend(&mut self, needed: Duration, timeout: Duration) -> Result<(), DeviceError> {
        self.advance(needed.min(timeout));
        if needed <= timeout { Ok(()) } else { Err(DeviceError::TimedOut) }
    }

    pub fn stamp<T>(&self, value: T) -> Reading<T> {
        Ok(Stamped { time: self.0, value })
    }
}
