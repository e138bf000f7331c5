//! Locks, deadlines and naps.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use viewcast_core::InvalidInput;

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
