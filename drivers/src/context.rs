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
    clock: Arc<Mutex<Clock>>,
    interrupt: Arc<AtomicBool>,
}

#[derive(Debug, Default)]
struct Clock {
    latest: Duration,
    /// Whether a simulator sets it.
    is_driven: bool,
}

impl Context {
    /// The time since 1970. If the system's clock is set back, this stands still until it has caught up.
    pub fn now(&self) -> Duration {
        let mut clock = lock(&self.clock);
        if !clock.is_driven {
            clock.latest = clock.latest.max(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
        }
        clock.latest
    }

    /// Set it, as a signal handler may, and a mast that is moving halts and every call that waits fails.
    pub fn interrupt_flag(&self) -> &Arc<AtomicBool> {
        &self.interrupt
    }

    /// Whether that flag is set.
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<(), DeviceError> {
        if self.is_interrupted() { Err(DeviceError::Failed("it was interrupted".into())) } else { Ok(()) }
    }

    pub(crate) fn stamp<T>(&self, value: T) -> Stamped<T> {
        Stamped { time: self.now(), value }
    }

    #[cfg(feature = "ros2-humble")]
    pub(crate) fn drive_clock(&self, time: Duration) {
        let mut clock = lock(&self.clock);
        *clock = Clock { latest: if clock.is_driven { clock.latest.max(time) } else { time }, is_driven: true };
    }
}
