//! Standard output carries the result, and standard error all else. A closed pipe on either is no failure.

use std::{
    fmt::Display,
    io::{self, BufWriter, ErrorKind, Write},
    ops::ControlFlow,
};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use viewcast::Progress;

pub fn say(message: impl Display) {
    _ = writeln!(io::stderr(), "{message}");
}

pub fn note_each(notes: &[String]) {
    notes.iter().for_each(|note| say(format_args!("note: {note}")));
}

pub fn print(text: impl Display) -> Result<()> {
    to_stdout(|out| writeln!(out, "{text}"))
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    to_stdout(|out| {
        serde_json::to_writer(&mut *out, value)?;
        writeln!(out)
    })
}

fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// Shows only on a terminal, and clears itself when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(task: &'static str) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {eta} left");
        let bar = ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self(bar.with_message(task).with_finish(ProgressFinish::AndClear))
    }

    /// For when what is done so far says nothing of the time left.
    pub fn forget_pace(&self) {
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
