//! Records how much of an engine's work each backend has done, and why its GPU was given up. Clones of an engine share
//! one record.

use std::sync::{Mutex, OnceLock};

use super::lock;
use crate::EngineError;

#[derive(Debug, Default)]
pub(crate) struct Ledger {
    /// The cost of the items whose results came from the CPU, and from the GPU.
    costs: Mutex<[f64; 2]>,
    /// An error of the GPU's after which the CPU took over. The device may still serve other engines.
    pub fault: OnceLock<EngineError>,
    /// Whether an earlier engine had opened the GPU, so that this one paid nothing for that.
    pub found_gpu_open: bool,
}

impl Ledger {
    pub fn new(found_gpu_open: bool) -> Self {
        Self { found_gpu_open, ..Self::default() }
    }

    pub(super) fn add(&self, [on_cpu, on_gpu]: [f64; 2]) {
        let mut costs = lock(&self.costs);
        *costs = [costs[0] + on_cpu, (costs[1] + on_gpu).max(0.0)];
    }

    /// The fraction of the work that the GPU did, if there has been any work.
    pub fn gpu_share(&self) -> Option<f64> {
        let [on_cpu, on_gpu] = *lock(&self.costs);
        (on_cpu + on_gpu > 0.0).then(|| on_gpu / (on_cpu + on_gpu))
    }
}
