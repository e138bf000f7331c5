//! Detects that a drive is stuck, which means that it gets no nearer to its goal. It also limits how often the rover
//! may reverse without making progress.

/// A drive is stuck after this many steps in a row without progress. A half turn takes about six.
const MAX_IDLE_STEPS: u32 = 60;
/// To count as progress, the distance to go must fall by this fraction of the longest step.
const MIN_PROGRESS_FRACTION: f64 = 0.1;
const MAX_REVERSALS: u32 = 3;

pub(super) struct ProgressMonitor {
    /// The shortest distance to go so far, in metres.
    min_remaining: f64,
    /// The steps and the reversals since that distance last fell.
    idle_steps: u32,
    reversals: u32,
}

impl Default for ProgressMonitor {
    fn default() -> Self {
        Self { min_remaining: f64::INFINITY, idle_steps: 0, reversals: 0 }
    }
}

impl ProgressMonitor {
    pub fn update(&mut self, remaining: f64, max_step: f64) {
        if remaining < self.min_remaining - MIN_PROGRESS_FRACTION * max_step {
            *self = Self { min_remaining: remaining, idle_steps: 0, reversals: 0 };
        } else {
            self.idle_steps += 1;
        }
    }

    /// Allows for metres that another behaviour has added to the distance to go.
    pub fn discount(&mut self, added: f64) {
        self.min_remaining += added;
    }

    pub fn is_stuck(&self) -> bool {
        self.idle_steps > MAX_IDLE_STEPS
    }

    /// Counts a reversal, and returns whether it is allowed.
    pub fn allow_reversal(&mut self) -> bool {
        self.reversals += 1;
        self.reversals <= MAX_REVERSALS
    }
}
