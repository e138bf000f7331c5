//! Defines the callback through which a long computation reports its progress and can be cancelled.

use std::ops::ControlFlow;

/// Receives progress reports from a long call, and can cancel it.
///
/// Pass `&mut ()` to ignore the reports, or a closure of `(done, total)`.
pub trait Progress {
    /// `done` of `total` units of work are finished. Returning `Break` cancels the call.
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()>;
}

impl Progress for () {
    fn update(&mut self, _: usize, _: usize) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(usize, usize) -> ControlFlow<()>> Progress for F {
    fn update(&mut self, done: usize, total: usize) -> ControlFlow<()> {
        self(done, total)
    }
}
