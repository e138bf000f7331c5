//! Counts what crosses to and from a device. On a GPU these counts set the speed, and tests can hold them anywhere.

use std::sync::{Mutex, PoisonError};

/// Totals since the device was opened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// Bytes sent.
    pub uploaded: usize,
    /// Bytes read back.
    pub downloaded: usize,
    /// Compute dispatches.
    pub dispatches: usize,
    /// Command buffers.
    pub submissions: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Meter(Mutex<Traffic>);

impl Meter {
    pub fn count<T>(&self, change: impl FnOnce(&mut Traffic) -> T) -> T {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
