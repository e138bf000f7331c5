//! Applies the `engine.memory_limit_mib` setting. Half of the limit is for data that must be held whole, such as a map,
//! and half is for batches and caches, which can shrink.

use viewcast_core::InvalidInput;

use crate::device::Budget;

const MIB: usize = 1 << 20;
/// Each cache of features may take the limit divided by this.
const CACHE_DIVISOR: usize = 8;
/// Each GPU buffer may take the limit divided by this. A job may have a dozen buffers, and copies of them.
const BUFFER_DIVISOR: usize = 64;

/// The limit in bytes, if there is one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MemoryLimit(Option<usize>);

impl MemoryLimit {
    pub fn new(mebibytes: Option<usize>) -> Result<Self, InvalidInput> {
        if let Some(mebibytes) = mebibytes {
            InvalidInput::check("memory_limit_mib", mebibytes as f64, 16.0..=1e7)?;
        }
        Ok(Self(mebibytes.map(|mebibytes| mebibytes.saturating_mul(MIB))))
    }

    pub fn is_set(self) -> bool {
        self.0.is_some()
    }

    pub fn budget(self) -> Budget {
        let defaults = Budget::default();
        let bytes = self.0.unwrap_or(usize::MAX);
        Budget {
            buffer_bytes: defaults.buffer_bytes.min(bytes / BUFFER_DIVISOR),
            feature_bytes: defaults.feature_bytes.min(bytes / CACHE_DIVISOR),
            keyframe_bytes: defaults.keyframe_bytes.min(bytes / CACHE_DIVISOR),
            ..defaults
        }
    }

    /// Rejects, before it is allocated, data that must be held whole and does not fit.
    pub fn check_fits(self, bytes: usize, what: impl FnOnce() -> String) -> Result<(), InvalidInput> {
        let Some(limit) = self.0.filter(|limit| bytes > limit / 2) else { return Ok(()) };
        let needed = bytes.div_ceil(MIB / 2);
        Err(InvalidInput::new("the memory limit", format!("is {} MiB, and {} need {needed}", limit / MIB, what())))
    }
}
