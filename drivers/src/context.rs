use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant, SystemTime},
};

use viewcast_core::InvalidInput;
use viewcast_hal::{DeviceError, Stamped};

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

/// Why a driver did not start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// A setting cannot be used.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// The device is not there, or not as the settings say.
    #[error(transparent)]
    Device(#[from] DeviceError),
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

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A time-out may be `Duration::MAX`, which no instant lies beyond.
pub(crate) fn after(timeout: Duration) -> Instant {
    Instant::now() + timeout.min(Duration::from_secs(1 << 28))
}

/// Sleeps, but not past `deadline`.
pub(crate) fn nap(length: Duration, deadline: Instant) {
    std::thread::sleep(length.min(deadline.saturating_duration_since(Instant::now())));
}

pub(crate) fn check_seconds(name: &str, time: Duration, least: f64) -> Result<(), InvalidInput> {
    InvalidInput::check(name, time.as_secs_f64(), least..=3600.0)
}
