//! Makes threads take turns, and refuses what would hang after a fork.

use std::{
    process,
    sync::{Mutex, OnceLock, TryLockError},
    thread,
    time::Duration,
};

use anyhow::{Result, bail, ensure};
use pyo3::prelude::*;
use viewcast::{Progress, };
use viewcast_jobs::{common::Listener};

use crate::call::detached;

const ADVICE: &str = "its threads do not survive a fork; use multiprocessing's \"spawn\" or \"forkserver\" method";

/// An evaluator that Python's threads share.
pub struct Guarded<T> {
    value: Option<Mutex<T>>,
    process: u32,
}

impl<T: Send> Guarded<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(Mutex::new(value)), process: process::id() }
    }

    /// Waits for its turn and runs `work`, both without the GIL, and both until Ctrl-C.
    pub fn with<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T, &mut dyn Progress) -> Result<R> + Send,
    ) -> PyResult<R> {
        detached(py, None, |call| {
            let Some(value) = self.value.as_ref().filter(|_| self.process == process::id()) else {
                bail!("this evaluator was made in another process, and {ADVICE}");
            };
            let mut task = call.task("scoring");
            loop {
                match value.try_lock() {
                    Ok(mut value) => return work(&mut value, &mut *task),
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

/// For a job that runs on the process's one shared pool of threads.
pub fn claim_shared_threads() -> Result<()> {
    static OWNER: OnceLock<u32> = OnceLock::new();
    ensure!(*OWNER.get_or_init(process::id) == process::id(), "a job ran before this process was forked, and {ADVICE}");
    Ok(())
}
