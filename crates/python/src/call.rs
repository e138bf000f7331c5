//! Runs Rust without the GIL, and brings its progress, its messages and its errors back to Python.

use std::{
    cell::{Cell, RefCell},
    ops::ControlFlow,
    time::{Duration, Instant},
};

use pyo3::{call::PyCallArgs, prelude::*};
use viewcast::{
    Progress,
    
};
use viewcast_jobs::{common::error::JobError, common::Listener, common::Task};

/// Between two looks for Ctrl-C. Each must wait for the GIL, for 5 ms if another thread is busy.
const PERIOD: Duration = Duration::from_millis(50);

/// One call from Python.
pub struct Call<'a> {
    progress: Option<&'a Py<PyAny>>,
    /// What Python raised meanwhile. It ends the work, and is raised in place of any result.
    raised: RefCell<Option<PyErr>>,
    last_heard: Cell<Instant>,
}

/// `progress` is told the name of each task, and how much of it is done.
pub fn detached<T: Send>(
    py: Python<'_>,
    progress: Option<&Py<PyAny>>,
    work: impl FnOnce(&Call<'_>) -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    let (result, raised) = py.detach(|| {
        let call = Call { progress, raised: RefCell::default(), last_heard: Cell::new(Instant::now()) };
        (work(&call), call.raised.into_inner())
    });
    raised.map_or_else(|| result.map_err(|error| exception(py, &error)), Err)
}

pub fn exception(py: Python<'_>, error: &anyhow::Error) -> PyErr {
    let error = JobError::of(error);
    let message = error.to_string();
    let kind = match error {
        JobError::Other(_) => 1,
        JobError::BadInput(_) => 2,
        JobError::Infeasible(_) => 3,
    };
    messages(py, "exception", (kind as u8, message)).map_or_else(|error| error, PyErr::from_value)
}

fn messages<'py>(py: Python<'py>, function: &str, arguments: impl PyCallArgs<'py>) -> PyResult<Bound<'py, PyAny>> {
    py.import("viewcast._messages")?.call_method1(function, arguments)
}

impl Call<'_> {
    /// `None` once Python has raised, now or before.
    pub fn attached<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.raised.borrow().is_some() {
            return None;
        }
        Python::attach(work).map_err(|error| self.raised.replace(Some(error))).ok()
    }
}

impl Listener for Call<'_> {
    fn task(&self, name: &'static str) -> Box<dyn Task + '_> {
        Box::new(Heard { call: self, name })
    }

    fn note(&self, text: &str) {
        self.warn(text);
    }

    fn warn(&self, text: &str) {
        self.attached(|py| messages(py, "warn", (text,)).map(drop));
    }
}

struct Heard<'a> {
    call: &'a Call<'a>,
    name: &'static str,
}

impl Progress for Heard<'_> {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        let Call { progress, raised, last_heard } = self.call;
        if last_heard.get().elapsed() >= PERIOD || (progress.is_some() && done == total) {
            self.call.attached(|py| {
                py.check_signals()?;
                progress.map(|progress| progress.call1(py, (self.name, done, total))).transpose().map(drop)
            });
            last_heard.set(Instant::now());
        }
        if raised.borrow().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Task for Heard<'_> {}
