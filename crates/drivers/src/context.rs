//! The state that all of one rover's drivers share: a clock that never runs backwards, and an interrupt flag that stops
//! them.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, SystemTime},
};

use viewcast_hal::{DeviceError, Stamped};

use crate::waiting::lock;

/// What the drivers of one rover share: their clock, and a flag that stops them. Clones are the same context.
#[derive(Clone, Debug, Default)]
pub struct Context {
    clock: Arc<Mutex<ClockReading>>,
    interrupt: Arc<AtomicBool>,
}

/// The devices' time is the sum of `source` and `offset`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ClockReading {
    /// The time by the system's clock, or by a simulator's.
    pub source: Duration,
    /// The total by which that clock has been set back.
    pub offset: Duration,
    pub is_simulated: bool,
}

impl ClockReading {
    fn set(&mut self, source: Duration) {
        self.offset += self.source.saturating_sub(source);
        self.source = source;
    }
}

impl Context {
    /// The time since 1970. If the system's clock is set back, this runs on from where it was.
    pub fn now(&self) -> Duration {
        let clock = self.read_clock();
        clock.source + clock.offset
    }

    pub(crate) fn read_clock(&self) -> ClockReading {
        let mut clock = lock(&self.clock);
        if !clock.is_simulated {
            clock.set(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
        }
        *clock
    }

    /// The flag that stops the drivers, which a signal handler may set. A moving mast then halts, and every call that
    /// waits fails.
    pub fn interrupt_flag(&self) -> &Arc<AtomicBool> {
        &self.interrupt
    }

    /// Whether the interrupt flag is set.
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Fails if the interrupt flag is set.
    pub(crate) fn check(&self) -> Result<(), DeviceError> {
        if self.is_interrupted() { Err(DeviceError::Failed("it was interrupted".into())) } else { Ok(()) }
    }

    pub(crate) fn stamp<T>(&self, value: T) -> Stamped<T> {
        Stamped { time: self.now(), value }
    }

    /// Sets the clock to a simulator's time, and returns whether that has jumped back.
    #[cfg(feature = "ros2-humble")]
    pub(crate) fn set_simulated_time(&self, time: Duration) -> bool {
        let mut clock = lock(&self.clock);
        if !clock.is_simulated {
            *clock = ClockReading { is_simulated: true, ..Default::default() };
        }
        let has_jumped_back = time < clock.source;
        clock.set(time);
        has_jumped_back
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_runs_on_when_the_systems_clock_is_set_back() {
        let context = Context::default();
        let before = context.now() + Duration::from_secs(3600);
        lock(&context.clock).source = before;

        let after = context.now();
        std::thread::sleep(Duration::from_millis(2));
        assert!(after == before && context.now() > after);
    }
}
