//! Shows a search's progress, and stops it at the time limit or on a signal.

use std::{
    cell::Cell,
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use serde::Serialize;
use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};
use viewcast::Progress;

use crate::terminal::Bar;

/// `timeout` and the like send one signal twice, to the program and to its group, well within this time.
const ECHO: Duration = Duration::from_millis(100);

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
    bar: Bar,
    deadline: Option<Instant>,
    is_interrupted: Arc<AtomicBool>,
    is_heard: Arc<AtomicBool>,
    is_replaying: &'a Cell<bool>,
    stopped: Option<Stopped>,
}

impl<'a> Watch<'a> {
    /// From here on, a signal asks the search to stop. Once that has been heard, another Ctrl-C ends the program.
    pub fn start(deadline: Option<Instant>, is_replaying: &'a Cell<bool>) -> Result<Self> {
        let [is_interrupted, is_heard] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
        flag::register_conditional_default(SIGINT, is_heard.clone())
            .and_then(|_| flag::register(SIGINT, is_interrupted.clone()))
            .and_then(|_| flag::register(SIGTERM, is_interrupted.clone()))
            .context("cannot listen for Ctrl-C")?;
        Ok(Self { bar: Bar::new("planning"), deadline, is_interrupted, is_heard, is_replaying, stopped: None })
    }

    /// Clears the bar, and tells why the search was stopped, if it was.
    pub fn end(self) -> Option<Stopped> {
        self.stopped
    }
}

impl Progress for Watch<'_> {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        self.bar.update(done, total)?;
        let is_interrupted = self.is_interrupted.load(Ordering::Relaxed);
        if is_interrupted && !self.is_heard.load(Ordering::Relaxed) {
            std::thread::sleep(ECHO);
            self.is_heard.store(true, Ordering::Relaxed);
        }
        // A replay is quick. To stop in it would give a worse plan than the run before did.
        if self.is_replaying.get() {
            self.bar.forget_pace();
        } else if is_interrupted {
            self.stopped = Some(Stopped::Interrupt);
        } else if done < total && self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.stopped = Some(Stopped::TimeLimit);
        }
        if self.stopped.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
