//! Locks an evaluator that Python's threads share, and refuses calls that would hang after a fork.

use std::{
    process,
    sync::{Mutex, OnceLock, TryLockError},
    thread,
    time::Duration,
};

use anyhow::{Result, bail, ensure};
use pyo3::prelude::*;
use viewcast::{Backend, Engine, Progress};
use viewcast_jobs::common::{Listener, run::device_name};

use crate::call::detached;

const FORK_ADVICE: &str = "its threads do not survive a fork; use multiprocessing's \"spawn\" or \"forkserver\" method";

/// An evaluator and its engine, behind a lock.
pub struct Guarded<T> {
    value: Option<Mutex<(T, Engine)>>,
    process: u32,
}

impl<T: Send> Guarded<T> {
    pub fn new(evaluator: T, engine: Engine) -> Self {
        Self { value: Some(Mutex::new((evaluator, engine))), process: process::id() }
    }

    /// Waits for the lock and runs `work`, both without the GIL, and both until Ctrl-C.
    pub fn with<R: Send, E: Into<anyhow::Error>>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T, &mut dyn Progress) -> Result<R, E> + Send,
    ) -> PyResult<R> {
        self.with_engine(py, |evaluator, _, progress| work(evaluator, progress).map_err(Into::into))
    }

    /// Where most of the last batch ran: the names of the backend and of the device.
    pub fn device(&self, py: Python<'_>, backend: fn(&T) -> Backend) -> PyResult<(&'static str, String)> {
        self.with_engine(py, |evaluator, engine, _| {
            let usage = engine.gpu_usage().filter(|_| backend(evaluator) == Backend::Gpu);
            let adapter = usage.as_ref().map(|usage| &usage.adapter);
            Ok((if adapter.is_some() { "gpu" } else { "cpu" }, device_name(engine, adapter)))
        })
    }

    /// The same as `with`, for work that needs the engine too.
    pub fn with_engine<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T, &Engine, &mut dyn Progress) -> Result<R> + Send,
    ) -> PyResult<R> {
        detached(py, None, |call| {
            let Some(value) = self.value.as_ref().filter(|_| self.process == process::id()) else {
                bail!("this evaluator was made in another process, and {FORK_ADVICE}");
            };
            let mut task = call.task("scoring");
            loop {
                match value.try_lock() {
                    Ok(mut guard) => {
                        let (evaluator, engine) = &mut *guard;
                        return work(evaluator, engine, &mut *task);
                    }
                    Err(TryLockError::WouldBlock) => task.reach(0, 1)?,
                    Err(TryLockError::Poisoned(_)) => bail!("this evaluator failed in an earlier call; make another"),
                }
                thread::sleep(Duration::from_millis(1));
            }
        })
    }
}

impl<T> Drop for Guarded<T> {
    fn drop(&mut self) {
        // A copy in a forked process would wait for threads that it does not have.
        if self.process != process::id() {
            std::mem::forget(self.value.take());
        }
    }
}

/// Fails if the process's shared pool of threads was started before a fork.
pub fn claim_shared_threads() -> Result<()> {
    static OWNER: OnceLock<u32> = OnceLock::new();
    ensure!(
        *OWNER.get_or_init(process::id) == process::id(),
        "a job ran before this process was forked, and {FORK_ADVICE}"
    );
    Ok(())
}
