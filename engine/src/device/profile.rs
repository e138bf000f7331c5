//! Profiles the engine's use of a GPU: it counts the bytes and commands sent, and times the kernels. The counts
//! determine the speed on a real GPU, and tests can check them on any adapter.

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
    /// Bytes that the device's allocator held at the end, in whole blocks. It is 0 on GL and Metal, which do not say.
    pub reserved: usize,
    /// Bind groups that were made.
    pub bind_groups: usize,
    /// Compute dispatches.
    pub dispatches: usize,
    /// Command buffers.
    pub submissions: usize,
    /// Submissions that were sent while the previous one was still in flight.
    pub overlapped: usize,
    /// Pipelines compiled. Each is kept for as long as its device.
    pub compiled: usize,
    /// Each kernel's seconds by the device's own clock. It is empty if the adapter has no timestamp queries.
    pub kernel_seconds: BTreeMap<&'static str, f64>,
}

/// Runs `work`, and reports what the engine's device did meanwhile. The profile is empty if no device is open.
pub fn profile<T>(engine: &Engine, work: impl FnOnce() -> T) -> (T, Profile) {
    let swap = |new: Option<Profile>| std::mem::replace(&mut *engine.device()?.profiler.lock(), new);
    swap(Some(Profile::default()));
    let result = work();

    let report = engine.device().and_then(|device| device.handle.generate_allocator_report());
    let reserved = report.map_or(0, |report| report.total_reserved_bytes as usize);
    (result, Profile { reserved, ..swap(None).unwrap_or_default() })
}

/// Collects a [`Profile`] while [`profile`] is running, and otherwise does nothing.
#[derive(Debug, Default)]
pub(crate) struct Profiler(Mutex<Option<Profile>>);

impl Profiler {
    fn lock(&self) -> std::sync::MutexGuard<'_, Option<Profile>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_on(&self) -> bool {
        self.lock().is_some()
    }

    /// Leaves `work` out of the profile.
    pub fn paused<T>(&self, work: impl FnOnce() -> T) -> T {
        let so_far = self.lock().take();
        let result = work();
        if so_far.is_some() {
            *self.lock() = so_far;
        }
        result
    }

    pub fn record(&self, change: impl FnOnce(&mut Profile)) {
        if let Some(profile) = self.lock().as_mut() {
            change(profile);
        }
    }
}
