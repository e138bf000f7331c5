//! What other threads know of a GPU without calling its driver: whether it has failed for good, and whether the task
//! on its thread is still making progress.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use crate::{EngineError, error::Result};

/// The longest that opening the device, compiling a shader or preparing its data may take.
const PREPARATION_TIMEOUT: Duration = Duration::from_secs(120);
/// A longer gap between two looks counts only this much, since the process may have been suspended.
const MAX_WATCH_GAP: Duration = Duration::from_millis(250);

/// The state of one device, which exists before the device is opened.
#[derive(Debug, Default)]
pub(crate) struct Health {
    /// Why the device can never be used again.
    fault: OnceLock<EngineError>,
    task: Mutex<Task>,
    #[cfg(feature = "internals")]
    pub injector: super::faults::Injector,
}

/// The task that the device's thread is running.
#[derive(Debug, Default)]
struct Task {
    is_cancelled: Arc<AtomicBool>,
    is_waiting: bool,
    has_compiled: bool,
    /// For how long it has been seen to make no progress.
    silence: Duration,
    last_watched: Option<Instant>,
}

impl Health {
    fn task(&self) -> MutexGuard<'_, Task> {
        self.task.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives up on the device, and returns the first reason that was given.
    pub fn fail(&self, error: EngineError) -> EngineError {
        self.fault.get_or_init(|| error).clone()
    }

    pub fn fault(&self) -> Option<&EngineError> {
        self.fault.get()
    }

    /// Fails if the device has.
    pub fn check(&self) -> Result<()> {
        self.fault().map_or(Ok(()), |fault| Err(fault.clone()))
    }

    /// Starts to follow another task, which stops at its next submission once `is_cancelled` is set.
    pub(super) fn start_task(&self, is_cancelled: Arc<AtomicBool>) {
        *self.task() = Task { is_cancelled, ..Task::default() };
    }

    /// Forgets the task, whose caller may yet cancel it.
    pub(super) fn end_task(&self) {
        *self.task() = Task::default();
    }

    /// Fails if the task has been cancelled, or the process is about to exit.
    pub(super) fn check_wanted(&self) -> Result<()> {
        let is_cancelled = self.task().is_cancelled.load(Ordering::Relaxed) || super::thread::is_stopping();
        if is_cancelled { Err(EngineError::Cancelled) } else { Ok(()) }
    }

    pub(super) fn note_compilation(&self) {
        let mut task = self.task();
        task.has_compiled = true;
        task.silence = Duration::ZERO;
    }

    pub fn task_has_compiled(&self) -> bool {
        self.task().has_compiled
    }

    /// Runs a call that returns once the GPU has done one submission's work.
    pub(super) fn waiting<T>(&self, call: impl FnOnce() -> T) -> T {
        let set_waiting = |is_waiting| {
            let mut task = self.task();
            task.is_waiting = is_waiting;
            task.silence = Duration::ZERO;
            task.last_watched = None;
        };

        set_waiting(true);
        let result = call();
        set_waiting(false);
        result
    }

    /// Gives up on a device that has taken `timeout` over one submission. It is called often while a task is running.
    pub fn watch(&self, timeout: Duration) -> Result<()> {
        let mut task = self.task();
        let now = Instant::now();
        let gap = task.last_watched.replace(now).map_or(Duration::ZERO, |last| now - last);
        task.silence += gap.min(MAX_WATCH_GAP);

        // Some drivers finish compiling a shader only when it is first dispatched.
        let timeout = if task.is_waiting && !task.has_compiled { timeout } else { timeout.max(PREPARATION_TIMEOUT) };
        if task.silence >= timeout {
            self.fail(EngineError::Gpu(format!("it has not answered for {} s", timeout.as_secs_f64())));
        }
        self.check()
    }
}
