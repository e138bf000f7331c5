//! Counts a step's computing, and says how much of its deadline is left for the search.

use std::time::{Duration, Instant};

use super::foresight::Cutoff;

/// What stops a step's search.
#[derive(Clone, Copy)]
pub(super) enum Timing {
    /// The deadline, if there is one.
    Live,
    /// The batches after which an earlier run's was cut short, if it was.
    AsBefore(Option<u32>),
}

pub(super) struct Pace {
    deadline: Option<Duration>,
    timing: Timing,
    started: Instant,
    /// The step's computing in earlier calls, and when its plan was ready.
    carried: Duration,
    planned: Option<Duration>,
    /// The most that a recent step computed after its plan: the odometry and the map.
    aftermath: Duration,
}

impl Pace {
    pub fn new(deadline: Option<Duration>) -> Self {
        let none = Duration::ZERO;
        Self { deadline, timing: Timing::Live, started: Instant::now(), carried: none, planned: None, aftermath: none }
    }

    /// Here and below, `waited` is the time spent on devices since this.
    pub fn resume(&mut self, timing: Timing) {
        self.timing = timing;
        self.started = Instant::now();
    }

    fn spent(&self, waited: Duration) -> Duration {
        self.carried + self.started.elapsed().saturating_sub(waited)
    }

    pub fn cutoff(&self, waited: Duration) -> Cutoff {
        let left = |deadline: Duration| deadline.saturating_sub(self.spent(waited) + self.aftermath);
        match (self.timing, self.deadline) {
            (Timing::Live | Timing::AsBefore(None), None) => Cutoff::Never,
            (Timing::Live, Some(deadline)) => Cutoff::At(Instant::now() + left(deadline)),
            // A search that met its deadline ran in small batches, and so must its replay, to cache the same features.
            (Timing::AsBefore(batches), _) => Cutoff::AfterBatches(batches.unwrap_or(u32::MAX)),
        }
    }

    pub fn note_plan(&mut self, waited: Duration) {
        self.planned = Some(self.spent(waited));
    }

    /// For a step that goes on in the next call.
    pub fn pause(&mut self, waited: Duration) {
        self.carried = self.spent(waited);
    }

    /// Gives the step's computing.
    pub fn end_step(&mut self, waited: Duration) -> Duration {
        let spent = self.spent(waited);
        let aftermath = spent.saturating_sub(self.planned.take().unwrap_or_default());
        self.aftermath = aftermath.max(self.aftermath.mul_f64(0.9));
        self.carried = Duration::ZERO;
        spent
    }
}
