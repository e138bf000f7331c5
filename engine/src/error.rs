//! Defines [`EngineError`], which every scorer returns, and the progress report that turns a cancellation into an
//! error.

use viewcast_core::{InvalidInput, Progress};

/// An error from the engine or one of its scorers.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EngineError {
    /// An input or a setting is invalid.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// The GPU backend was asked for, and no adapter can run compute shaders.
    #[error(
        "no GPU adapter can run compute shaders: install your GPU's Vulkan driver (on Debian or Ubuntu, \
         `libvulkan1` and `mesa-vulkan-drivers`), or use the CPU backend{}",
        backend_hint()
    )]
    NoAdapter,
    /// The GPU was lost, ran out of memory, or cannot hold the job.
    #[error("the GPU failed: {0}")]
    Gpu(String),
    /// The worker threads could not be started.
    #[error("cannot start the worker threads: {0}")]
    Threads(String),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

pub(crate) type Result<T, E = EngineError> = std::result::Result<T, E>;

/// Names the graphics API that the environment forces, if it does.
fn backend_hint() -> String {
    match std::env::var("WGPU_BACKEND") {
        Ok(api) => format!("; WGPU_BACKEND is {api:?}, and only that API was tried"),
        Err(_) => String::new(),
    }
}

/// Reports progress, and fails if the caller cancels.
pub(crate) fn report(progress: &mut dyn Progress, done: usize, total: usize) -> Result<()> {
    if progress.update(done, total).is_break() { Err(EngineError::Cancelled) } else { Ok(()) }
}
