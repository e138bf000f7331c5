//! Lets Ctrl-C end a search with its best plan so far, and not the program with none.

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
use viewcast_core::Progress;

use super::{
    listener::{Listener, Task},
    terminal::{Bar, Terminal},
};
use crate::plan::SEARCHING;

/// `timeout` and the like send one signal twice, to the program and to its group, well within this time.
const ECHO: Duration = Duration::from_millis(100);

/// The terminal, but once the search has begun a signal asks it to stop. When that has been heard, another Ctrl-C ends
/// the program.
pub struct Interruptible;

impl Listener for Interruptible {
    fn task(&self, name: &'static str) -> Box<dyn Task + '_> {
        match (name == SEARCHING).then(|| Signalled::listen(name)) {
            Some(Ok(task)) => return Box::new(task),
            Some(Err(error)) => self.warn(&format!("cannot listen for Ctrl-C, which will end the program: {error}")),
            None => (),
        }
        Terminal.task(name)
    }

    fn note(&self, text: &str) {
        Terminal.note(text);
    }

    fn warn(&self, text: &str) {
        Terminal.warn(text);
    }
}

struct Signalled {
    bar: Bar,
    is_interrupted: Arc<AtomicBool>,
    is_heard: Arc<AtomicBool>,
}

impl Signalled {
    fn listen(name: &'static str) -> io::Result<Self> {
        let [is_interrupted, is_heard] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
        flag::register_conditional_default(SIGINT, is_heard.clone())?;
        flag::register(SIGINT, is_interrupted.clone())?;
        flag::register(SIGTERM, is_interrupted.clone())?;
        Ok(Self { bar: Bar::new(name), is_interrupted, is_heard })
    }
}

impl Progress for Signalled {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        if !self.is_interrupted.load(Ordering::Relaxed) {
            return self.bar.update(done, total);
        }
        if !self.is_heard.load(Ordering::Relaxed) {
            std::thread::sleep(ECHO);
            self.is_heard.store(true, Ordering::Relaxed);
        }
        ControlFlow::Break(())
    }
}

impl Task for Signalled {
    fn forget_pace(&mut self) {
        self.bar.forget_pace();
    }
}
