use std::ops::ControlFlow;

/// Hears how far a long call has come, and can cancel it.
///
/// Pass `&mut ()` to hear nothing, or a closure of `(done, total)`.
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
