//! Shares out a limit on memory. Half is for what a job needs whole, such as its map, and half for what can be cut.

use viewcast_core::InvalidInput;

use crate::device::Budget;

const MIB: usize = 1 << 20;
/// Of the limit: each cache of features, and each of a GPU's buffers, of which a job may have a dozen with their copies.
const FEATURE_SHARE: usize = 8;
const BUFFER_SHARE: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct MemoryLimit(Option<usize>);

impl MemoryLimit {
    pub fn new(mebibytes: Option<usize>) -> Result<Self, InvalidInput> {
        mebibytes.map_or(Ok(()), |it| InvalidInput::check("memory_limit_mib", it as f64, 16.0..=1e7))?;
        Ok(Self(mebibytes.map(|mebibytes| mebibytes.saturating_mul(MIB))))
    }

    pub fn budget(self) -> Budget {
        let usual = Budget::default();
        let bytes = self.0.unwrap_or(usize::MAX);
        Budget {
            buffer_bytes: usual.buffer_bytes.min(bytes / BUFFER_SHARE),
            feature_bytes: usual.feature_bytes.min(bytes / FEATURE_SHARE),
            keyframe_bytes: usual.keyframe_bytes.min(bytes / FEATURE_SHARE),
            ..usual
        }
    }

    /// Refuses, before it is allocated, what cannot be cut and does not fit.
    pub fn admit(self, bytes: usize, what: impl FnOnce() -> String) -> Result<(), InvalidInput> {
        let Some(limit) = self.0.filter(|limit| bytes > limit / 2) else { return Ok(()) };
        let needed = bytes.div_ceil(MIB / 2);
        Err(InvalidInput::new("the memory limit", format!("is {} MiB, and {} need {needed}", limit / MIB, what())))
    }
}
