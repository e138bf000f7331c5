//! Small helpers that all the drivers share, for locks that ignore poisoning, deadlines and bounded sleeps.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use viewcast_core::InvalidInput;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The deadline of a time-out that starts now. The time-out is capped, since `Duration::MAX` would overflow an
/// `Instant`.
pub(crate) fn deadline_after(timeout: Duration) -> Instant {
    Instant::now() + timeout.min(Duration::from_secs(1 << 28))
}

/// Sleeps, but not past `deadline`.
pub(crate) fn sleep_within(length: Duration, deadline: Instant) {
    std::thread::sleep(length.min(deadline.saturating_duration_since(Instant::now())));
}

/// Checks that a setting is from `min_seconds` to one hour.
pub(crate) fn check_seconds(name: &str, time: Duration, min_seconds: f64) -> Result<(), InvalidInput> {
    InvalidInput::check(name, time.as_secs_f64(), min_seconds..=3600.0)
}
