//! Reports the progress of the search in `viewcast plan`, and stops the search at the time limit or when the user
//! interrupts it.

use std::{cell::Cell, ops::ControlFlow, time::Instant};

use serde::Serialize;
use viewcast_core::Progress;

use crate::common::Task;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum StopReason {
    TimeLimit,
    Interrupt,
}

pub struct Monitor<'a> {
    pub task: Box<dyn Task + 'a>,
    pub deadline: Option<Instant>,
    /// Whether the scores are coming from a checkpoint.
    pub is_replaying: &'a Cell<bool>,
    pub stopped: Option<StopReason>,
}

impl Progress for Monitor<'_> {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        let is_interrupted = self.task.update(done, total).is_break();
        // Never stop while scores come from the checkpoint: that is quick, and stopping would give a worse plan than
        // the previous run did.
        if self.is_replaying.get() {
            self.task.reset_eta();
        } else if is_interrupted {
            self.stopped = Some(StopReason::Interrupt);
        } else if done < total && self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.stopped = Some(StopReason::TimeLimit);
        }
        if self.stopped.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
