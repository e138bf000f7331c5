//! The threads on which the mast planner grows its graph. They are the engine's, so that its limit on threads holds. A
//! search that has no engine runs on the caller's thread alone. No result depends on the threads.

use std::{panic::AssertUnwindSafe, sync::Arc};

use rayon::{ThreadPool, prelude::*};

/// Fewer nodes than this are joined in less time than it takes to wake a thread.
const MIN_ITEMS_PER_TASK: usize = 128;

/// A panic in a task leaves the pool as it was.
#[derive(Default)]
pub(super) struct Workers(Option<AssertUnwindSafe<Arc<ThreadPool>>>);

impl Workers {
    pub fn on(pool: Arc<ThreadPool>) -> Self {
        Self(Some(AssertUnwindSafe(pool)))
    }

    /// Maps the items in parallel, and keeps their order.
    pub fn map<I: Send, T: Send>(&self, items: Vec<I>, work: impl Fn(I) -> T + Send + Sync) -> Vec<T> {
        match &self.0 {
            Some(pool) if items.len() >= 2 * MIN_ITEMS_PER_TASK => {
                pool.install(|| items.into_par_iter().with_min_len(MIN_ITEMS_PER_TASK).map(work).collect())
            }
            _ => items.into_iter().map(work).collect(),
        }
    }

    /// Runs `foreground` on the caller's thread while the workers run `background`, and waits for both.
    pub fn overlap<T>(&self, foreground: impl FnOnce() -> T, background: impl FnOnce() + Send) -> T {
        let Some(pool) = &self.0 else {
            background();
            return foreground();
        };
        pool.in_place_scope(|scope| {
            scope.spawn(|_| background());
            foreground()
        })
    }
}
