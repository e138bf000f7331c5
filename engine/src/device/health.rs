//! What the threads that use a GPU know of its state without calling its driver: whether it has failed for good.

use std::sync::OnceLock;

use crate::{EngineError, error::Result};

/// The state of one device, which exists before the device is opened.
#[derive(Debug, Default)]
pub(crate) struct Health {
    /// Why the device can never be used again.
    fault: OnceLock<EngineError>,
    #[cfg(feature = "internals")]
    pub injector: super::faults::Injector,
}

impl Health {
    /// Gives up on the device, and returns the first reason that was given.
    pub fn fail(&self, reason: &str) -> EngineError {
        self.fault.get_or_init(|| EngineError::Gpu(reason.trim_end().into())).clone()
    }

    /// Fails if the device has.
    pub fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(fault.clone()))
    }
}
