//! Handles Ctrl-C and SIGTERM during a planning search, so that the search stops and returns its best plan so far
//! instead of the program exiting with none.

use std::{
    io,
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};
use viewcast::Progress;
use viewcast_jobs::common::Task;

/// `timeout` and the like send one signal twice, to the program and to its group, well within this time.
const REPEAT_WINDOW: Duration = Duration::from_millis(100);

/// A task that a signal asks to stop. Once it has seen that signal, another Ctrl-C ends the program.
pub struct Interruptible {
    task: Box<dyn Task>,
    is_interrupted: Arc<AtomicBool>,
    is_acknowledged: Arc<AtomicBool>,
}

impl Interruptible {
    pub fn new(task: Box<dyn Task>) -> io::Result<Self> {
        let is_interrupted = Arc::new(AtomicBool::new(false));
        let is_acknowledged = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(SIGINT, is_acknowledged.clone())?;
        flag::register(SIGINT, is_interrupted.clone())?;
        flag::register(SIGTERM, is_interrupted.clone())?;
        Ok(Self { task, is_interrupted, is_acknowledged })
    }
}

impl Progress for Interruptible {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        if !self.is_interrupted.load(Ordering::Relaxed) {
            return self.task.update(done, total);
        }
        if !self.is_acknowledged.load(Ordering::Relaxed) {
            std::thread::sleep(REPEAT_WINDOW);
            self.is_acknowledged.store(true, Ordering::Relaxed);
        }
        ControlFlow::Break(())
    }
}

impl Task for Interruptible {
    fn reset_eta(&mut self) {
        self.task.reset_eta();
    }
}
