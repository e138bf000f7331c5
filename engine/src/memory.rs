//! Applies the `engine.memory_limit_mib` setting. Half of the limit is for data that must be held whole, such as a map,
//! and half is for batches and caches, which can shrink.

use viewcast_core::InvalidInput;

use crate::device::Budget;

const MIB: usize = 1 << 20;
/// Each cache of features may take the limit divided by this.
const CACHE_DIVISOR: usize = 8;
/// A buffer may take at least the limit divided by this.
const BUFFER_DIVISOR: usize = 64;
/// An evaluator's buffers on the GPU, and their copies in transit, take at most this many times the largest.
const BUFFERS_PER_EVALUATOR: usize = 8;

/// The limit in bytes, if there is one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MemoryLimit(Option<usize>);

impl MemoryLimit {
    pub const NONE: Self = Self(None);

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

    /// Cuts a device's budget to what is left beside the `held_bytes` of an evaluator. If the CPU has a cache of features
    /// too, the GPU's is half the size.
    pub fn gpu_budget(self, wanted: Budget, held_bytes: usize, shares_work: bool) -> Budget {
        let Some(limit) = self.0 else { return wanted };
        let buffer_bytes = (limit.saturating_sub(held_bytes) / BUFFERS_PER_EVALUATOR).max(limit / BUFFER_DIVISOR);
        let feature_bytes = limit / CACHE_DIVISOR / if shares_work { 2 } else { 1 };
        Budget {
            buffer_bytes: wanted.buffer_bytes.min(buffer_bytes),
            feature_bytes: wanted.feature_bytes.min(feature_bytes),
            ..wanted
        }
    }

    /// The bytes that this many caches of features may take, or 0 if there is no limit.
    pub fn cache_bytes(self, caches: f64) -> usize {
        self.0.map_or(0, |limit| (caches * (limit / CACHE_DIVISOR) as f64) as usize)
    }

    /// Whether this much data that must be held whole fits.
    pub fn fits(self, bytes: usize) -> bool {
        self.0.is_none_or(|limit| bytes <= limit / 2)
    }

    /// Rejects, before it is allocated, data that must be held whole and does not fit.
    pub fn check_fits(self, bytes: usize, what: impl FnOnce() -> String) -> Result<(), InvalidInput> {
        let Some(limit) = self.0.filter(|_| !self.fits(bytes)) else { return Ok(()) };
        let needed = bytes.div_ceil(MIB / 2);
        Err(InvalidInput::new("the memory limit", format!("is {} MiB, and {} need {needed}", limit / MIB, what())))
    }
}
