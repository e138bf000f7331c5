//! Tells of a search's progress, and stops it at the time limit or when the listener asks.

use std::{cell::Cell, ops::ControlFlow, time::Instant};

use serde::Serialize;
use viewcast_core::Progress;

use crate::common::Task;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stopped {
    TimeLimit,
    Interrupt,
}

impl std::fmt::Display for Stopped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::TimeLimit => "the time limit stopped the search",
            Self::Interrupt => "the search was interrupted",
        })
    }
}

pub struct Watch<'a> {
    pub task: Box<dyn Task + 'a>,
    pub deadline: Option<Instant>,
    pub is_replaying: &'a Cell<bool>,
    pub stopped: Option<Stopped>,
}

impl Watch<'_> {
    /// Ends the task, and tells why the search was stopped, if it was.
    pub fn end(self) -> Option<Stopped> {
        self.stopped
    }
}

impl Progress for Watch<'_> {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        let is_interrupted = self.task.update(done, total).is_break();
        // A replay is quick. To stop in it would give a worse plan than the run before did.
        if self.is_replaying.get() {
            self.task.forget_pace();
        } else if is_interrupted {
            self.stopped = Some(Stopped::Interrupt);
        } else if done < total && self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.stopped = Some(Stopped::TimeLimit);
        }
        if self.stopped.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
