//! Measures the computing time of one step of a drive, and works out how much of the step's deadline is left for the
//! mast planner's search.
//!
//! Each `waited` argument is the time spent waiting for devices since [`StepTimer::start`]. That time is not counted.

use std::{
    mem::take,
    time::{Duration, Instant},
};

/// The factor by which the allowance for the work after a plan shrinks on each step.
const ALLOWANCE_DECAY: f64 = 0.9;

/// When a search must stop.
#[derive(Clone, Copy)]
pub(super) enum Cutoff {
    Never,
    At(Instant),
    AfterBatches(u32),
}

#[derive(Clone, Copy, Default)]
enum Mode {
    /// The search stops at the deadline, if there is one.
    #[default]
    Live,
    /// The search stops after as many batches as the recorded one, if that was cut short.
    Replay(Option<u32>),
}

pub(super) struct StepTimer {
    deadline: Option<Duration>,
    mode: Mode,
    next_mode: Mode,
    started: Instant,
    /// The step's computing in earlier calls, since a ride's step takes several.
    earlier_calls: Duration,
    /// The step's computing up to the end of its plan.
    until_plan: Option<Duration>,
    /// The most that a recent step computed after its plan, for the odometry and the map.
    after_plan: Duration,
}

impl StepTimer {
    pub fn new(deadline: Option<Duration>) -> Self {
        Self {
            deadline,
            mode: Mode::Live,
            next_mode: Mode::Live,
            started: Instant::now(),
            earlier_calls: Duration::ZERO,
            until_plan: None,
            after_plan: Duration::ZERO,
        }
    }

    /// Makes the next call's search stop where a recorded one did.
    pub fn replay_next(&mut self, cut_short: Option<u32>) {
        self.next_mode = Mode::Replay(cut_short);
    }

    /// Starts timing a call.
    pub fn start(&mut self) {
        self.mode = take(&mut self.next_mode);
        self.started = Instant::now();
    }

    pub fn cutoff(&self, waited: Duration) -> Cutoff {
        match (self.mode, self.deadline) {
            (Mode::Live | Mode::Replay(None), None) => Cutoff::Never,
            (Mode::Live, Some(deadline)) => {
                Cutoff::At(Instant::now() + deadline.saturating_sub(self.spent(waited) + self.after_plan))
            }
            // A search that met its deadline ran in small batches, and so must its replay, to cache the same features.
            (Mode::Replay(batches), _) => Cutoff::AfterBatches(batches.unwrap_or(u32::MAX)),
        }
    }

    pub fn record_plan(&mut self, waited: Duration) {
        self.until_plan = Some(self.spent(waited));
    }

    /// Counts this call's computing towards a step that goes on in a later call.
    pub fn pause(&mut self, waited: Duration) {
        self.earlier_calls = self.spent(waited);
    }

    /// Ends the step, and returns its computing time.
    pub fn finish(&mut self, waited: Duration) -> Duration {
        let spent = self.spent(waited);
        let after_plan = spent.saturating_sub(self.until_plan.take().unwrap_or_default());
        self.after_plan = after_plan.max(self.after_plan.mul_f64(ALLOWANCE_DECAY));
        self.earlier_calls = Duration::ZERO;
        spent
    }

    fn spent(&self, waited: Duration) -> Duration {
        self.earlier_calls + self.started.elapsed().saturating_sub(waited)
    }
}
