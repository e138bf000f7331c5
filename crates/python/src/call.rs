//! Runs Rust without the GIL, and brings its progress, its messages and its errors back to Python.

use std::{
    cell::{Cell, RefCell},
    ops::ControlFlow,
    time::{Duration, Instant},
};

use pyo3::{
    exceptions::{PyRuntimeError, PyValueError},
    prelude::*,
};
use viewcast::Progress;
use viewcast_jobs::common::{Listener, Task, error::JobError};

pyo3::import_exception!(viewcast._messages, InfeasibleError);

/// The time between checks for Ctrl-C. Each must wait for the GIL, for 5 ms if another thread is busy.
const SIGNAL_CHECK_PERIOD: Duration = Duration::from_millis(50);

/// One call from Python.
pub struct Call<'a> {
    progress: Option<&'a Py<PyAny>>,
    /// What Python raised meanwhile. It ends the work, and is raised in place of any result.
    raised: RefCell<Option<PyErr>>,
    last_signal_check: Cell<Instant>,
}

/// Runs `work` without the GIL. `progress` is told the name of each task, and how much of it is done.
pub fn detached<T: Send>(
    py: Python<'_>,
    progress: Option<&Py<PyAny>>,
    work: impl FnOnce(&Call<'_>) -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    let (result, raised) = py.detach(|| {
        let call = Call { progress, raised: RefCell::default(), last_signal_check: Cell::new(Instant::now()) };
        let result = work(&call);
        (result, call.raised.into_inner())
    });
    match raised {
        Some(raised) => Err(raised),
        None => result.map_err(exception),
    }
}

/// The Python exception for any of Viewcast's errors.
pub fn exception(error: impl Into<anyhow::Error>) -> PyErr {
    match JobError::of(&error.into()) {
        JobError::BadInput(message) => PyValueError::new_err(message),
        JobError::Infeasible(message) => InfeasibleError::new_err(message),
        JobError::Other(message) => PyRuntimeError::new_err(message),
    }
}

impl Call<'_> {
    /// Runs `work` with the GIL. Returns `None` if Python raises, or has raised before.
    pub fn attached<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.raised.borrow().is_some() {
            return None;
        }
        Python::attach(work).map_err(|error| self.raised.replace(Some(error))).ok()
    }
}

impl Listener for Call<'_> {
    fn task(&self, name: &'static str) -> Box<dyn Task + '_> {
        Box::new(PythonTask { call: self, name })
    }

    fn note(&self, text: &str) {
        self.warn(text);
    }

    fn warn(&self, text: &str) {
        self.attached(|py| py.import("viewcast._messages")?.call_method1("warn", (text,)).map(drop));
    }
}

struct PythonTask<'a> {
    call: &'a Call<'a>,
    name: &'static str,
}

impl Progress for PythonTask<'_> {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        let Call { progress, raised, last_signal_check } = self.call;
        if last_signal_check.get().elapsed() >= SIGNAL_CHECK_PERIOD || (progress.is_some() && done == total) {
            self.call.attached(|py| {
                py.check_signals()?;
                if let Some(progress) = progress {
                    progress.call1(py, (self.name, done, total))?;
                }
                Ok(())
            });
            last_signal_check.set(Instant::now());
        }
        if raised.borrow().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Task for PythonTask<'_> {}
