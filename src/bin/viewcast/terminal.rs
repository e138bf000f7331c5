//! Prints a command's results to standard output, and its progress bars, notes and warnings to standard error. A closed
//! pipe on either stream is not an error.

use std::{
    fmt::Display,
    io::{self, BufWriter, ErrorKind, Write},
    ops::ControlFlow,
    sync::{Arc, atomic::AtomicBool},
};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use viewcast::Progress;
use viewcast_jobs::common::{Listener, Task};

use crate::{interrupt::Interruptible, signals};

pub fn say(message: impl Display) {
    _ = writeln!(io::stderr(), "{message}");
}

/// Shows a job's progress as a bar, and its notes and warnings as lines.
pub struct Terminal;

impl Listener for Terminal {
    fn task(&self, name: &'static str) -> Box<dyn Task + '_> {
        Box::new(Bar::new(name))
    }

    fn interruptible_task(&self, name: &'static str) -> Box<dyn Task + '_> {
        match Interruptible::new(Box::new(Bar::new(name))) {
            Ok(task) => Box::new(task),
            Err(error) => {
                self.warn(&format!("cannot listen for Ctrl-C, which will end the program: {error}"));
                self.task(name)
            }
        }
    }

    fn note(&self, text: &str) {
        say(format_args!("note: {text}"));
    }

    fn warn(&self, text: &str) {
        say(format_args!("warning: {text}"));
    }

    fn status(&self, text: &str) {
        say(text);
    }

    fn forward_interrupts(&self, flag: Arc<AtomicBool>) -> io::Result<()> {
        signals::listen(flag)
    }
}

pub fn print(text: impl Display) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// A progress bar, which shows only on a terminal and clears itself when dropped.
struct Bar(ProgressBar);

impl Bar {
    fn new(task: &'static str) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {eta} left");
        let bar = ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self(bar.with_message(task).with_finish(ProgressFinish::AndClear))
    }
}

impl Task for Bar {
    fn reset_eta(&mut self) {
        self.0.reset_eta();
    }
}

impl Progress for Bar {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        self.0.set_length(total as u64);
        self.0.set_position(done as u64);
        ControlFlow::Continue(())
    }
}
