//! Runs one step of the benchmark on a thread of its own, so that a driver that hangs or panics cannot take the run
//! with it. A hung thread cannot be stopped, and is left behind.

use std::{
    ops::ControlFlow,
    sync::mpsc::{self, RecvTimeoutError, Sender},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use viewcast_core::Progress;

/// A step that is silent for this long has hung. Compiling every shader can take a good part of it.
const TIMEOUT: Duration = Duration::from_secs(60);
/// How long a call that is under way at the deadline may go on.
const GRACE: Duration = Duration::from_secs(30);
/// Drivers' shader compilers expect a main thread's stack.
const STACK_BYTES: usize = 16 << 20;

#[derive(Debug, thiserror::Error)]
#[error("no answer came for {:.0} s", .0.as_secs_f64())]
pub struct Hung(Duration);

pub struct Watchdog {
    pub deadline: Instant,
    pub timeout: Duration,
}

/// What a step knows of the time. Each look at it tells the watchdog that the step is alive.
pub struct Clock {
    deadline: Instant,
    heartbeat: Sender<()>,
}

impl Watchdog {
    pub fn until(deadline: Instant) -> Self {
        Self { deadline, timeout: TIMEOUT }
    }

    /// Returns the step's result. The error is [`Hung`] if the step stops looking at its clock.
    pub fn run<T: Send + 'static>(&self, step: impl FnOnce(&Clock) -> Result<T> + Send + 'static) -> Result<T> {
        let (heartbeat, beats) = mpsc::channel();
        let clock = Clock { deadline: self.deadline, heartbeat };
        let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || step(&clock))?;

        loop {
            let wait = self.timeout.min((self.deadline + GRACE).saturating_duration_since(Instant::now()));
            match beats.recv_timeout(wait) {
                Ok(()) => (),
                Err(RecvTimeoutError::Timeout) => return Err(Hung(wait).into()),
                Err(RecvTimeoutError::Disconnected) => {
                    return worker.join().unwrap_or_else(|_| Err(anyhow!("its thread panicked")));
                }
            }
        }
    }
}

impl Clock {
    /// The seconds until the whole run must end.
    pub fn seconds_left(&self) -> f64 {
        _ = self.heartbeat.send(());
        seconds_until(self.deadline)
    }

    /// Cancels a call at the deadline.
    pub fn progress(&self) -> impl Progress {
        |_: usize, _: usize| if self.seconds_left() > 0.0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

pub fn seconds_until(deadline: Instant) -> f64 {
    deadline.saturating_duration_since(Instant::now()).as_secs_f64()
}
