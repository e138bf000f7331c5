//! Counts what crosses to and from a device, and times its kernels. On a GPU the counts set the speed, and tests can
//! hold them anywhere.

use std::{
    collections::BTreeMap,
    sync::{Mutex, PoisonError},
};

use crate::Engine;

/// What a device did during some work.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Profile {
    /// Bytes sent.
    pub uploaded: usize,
    /// Bytes read back.
    pub downloaded: usize,
    /// The size of the largest buffer that was asked for.
    pub largest_buffer: usize,
    /// Bytes of the buffers that were made.
    pub allocated: usize,
    /// Compute dispatches.
    pub dispatches: usize,
    /// Command buffers.
    pub submissions: usize,
    /// Those that were sent before the one ahead of them had been waited for.
    pub overlapped: usize,
    /// Pipelines compiled. Each is kept for as long as its device.
    pub compiled: usize,
    /// Each kernel's seconds by the device's own clock. It is empty if the adapter has no timestamp queries.
    pub kernel_seconds: BTreeMap<&'static str, f64>,
}

/// Runs `work`, and tells all that the engine's device did meanwhile. With no device, that is nothing.
pub fn profile<T>(engine: &Engine, work: impl FnOnce() -> T) -> (T, Profile) {
    let swap = |new: Option<Profile>| std::mem::replace(&mut *engine.device.as_ref()?.meter.lock(), new);
    swap(Some(Profile::default()));
    (work(), swap(None).unwrap_or_default())
}

#[derive(Debug, Default)]
pub(crate) struct Meter(Mutex<Option<Profile>>);

impl Meter {
    fn lock(&self) -> std::sync::MutexGuard<'_, Option<Profile>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_on(&self) -> bool {
        self.lock().is_some()
    }

    pub fn count(&self, change: impl FnOnce(&mut Profile)) {
        self.lock().as_mut().map(change);
    }
}
