//! Gives each device a thread that makes every call to its driver. Any of those calls can block for ever, even the one
//! that frees a buffer, so no caller makes one itself. This file also brings those threads to rest before the process
//! exits.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    process,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
        mpsc::{self, Receiver, Sender},
    },
    thread::{self, JoinHandle, ThreadId},
    time::{Duration, Instant},
};

use super::Health;
use crate::{EngineError, error::Result};

/// Shader compilers recurse deeply.
const STACK_BYTES: usize = 16 << 20;
/// The longest that a program's exit waits for a driver.
const EXIT_TIMEOUT: Duration = Duration::from_secs(5);

static THREADS: Mutex<Vec<Running>> = Mutex::new(Vec::new());
static IS_STOPPING: AtomicBool = AtomicBool::new(false);
/// GL devices may share a context, and wgpu panics in a thread that has waited a few seconds for one.
static GL_TURN: Mutex<()> = Mutex::new(());

struct Running {
    process: u32,
    handle: JoinHandle<()>,
    shared: Arc<Shared>,
}

#[derive(Debug)]
struct Shared {
    health: Arc<Health>,
    /// Tasks that have been sent and have not ended.
    pending: AtomicUsize,
    is_gl: AtomicBool,
}

/// A thread that runs tasks in the order in which they are sent. It ends after the last one, once this is dropped.
#[derive(Debug)]
pub(crate) struct DeviceThread {
    tasks: Sender<Box<dyn FnOnce() + Send>>,
    id: ThreadId,
    shared: Arc<Shared>,
}

impl DeviceThread {
    pub fn start(health: Arc<Health>) -> Result<Self> {
        let shared = Arc::new(Shared { health, pending: AtomicUsize::new(0), is_gl: AtomicBool::new(false) });
        let (tasks, received) = mpsc::channel::<Box<dyn FnOnce() + Send>>();
        let own = shared.clone();
        let serve = move || {
            received.into_iter().for_each(|task| task());
            // A driver cleans up after a thread that ends, which must not overlap with its cleaning up at exit.
            while is_stopping() {
                own.pending.store(0, SeqCst);
                thread::park();
            }
        };

        let builder = thread::Builder::new().name("viewcast-gpu".into()).stack_size(STACK_BYTES);
        let handle = builder.spawn(serve).map_err(|error| EngineError::Threads(error.to_string()))?;
        let id = handle.thread().id();

        let mut threads = THREADS.lock().unwrap_or_else(PoisonError::into_inner);
        join_ended(&mut threads);
        threads.push(Running { process: process::id(), handle, shared: shared.clone() });
        Ok(Self { tasks, id, shared })
    }

    /// Makes later tasks take turns with those of every other GL device.
    pub fn take_turns_on_gl(&self) {
        self.shared.is_gl.store(true, SeqCst);
    }

    pub fn pending(&self) -> usize {
        self.shared.pending.load(SeqCst)
    }

    /// Queues a task, or runs it at once if another task sends it. No reply comes if the task panics.
    pub fn send<T: Send + 'static>(
        &self,
        is_cancelled: Arc<AtomicBool>,
        task: impl FnOnce() -> T + Send + 'static,
    ) -> Receiver<T> {
        let (sender, reply) = mpsc::channel();
        if thread::current().id() == self.id {
            _ = sender.send(task());
            return reply;
        }

        let shared = self.shared.clone();
        shared.pending.fetch_add(1, SeqCst);
        _ = self.tasks.send(Box::new(move || {
            let result = shared.run(is_cancelled, task);
            // Whoever has the reply must find the thread free.
            shared.pending.fetch_sub(1, SeqCst);
            if let Some(result) = result {
                _ = sender.send(result);
            }
        }));
        reply
    }
}

impl Shared {
    fn run<T>(&self, is_cancelled: Arc<AtomicBool>, task: impl FnOnce() -> T) -> Option<T> {
        if is_stopping() {
            // Dropping what the task holds would call the driver.
            std::mem::forget(task);
            return None;
        }

        self.health.start_task(is_cancelled);
        let _turn = self.is_gl.load(SeqCst).then(|| GL_TURN.lock());
        let result = catch_unwind(AssertUnwindSafe(task));
        self.health.end_task();
        result.map_err(|_| self.health.fail(EngineError::Gpu("its thread panicked".into()))).ok()
    }
}

impl Drop for DeviceThread {
    /// The thread counts as busy until it has ended.
    fn drop(&mut self) {
        self.shared.pending.fetch_add(1, SeqCst);
    }
}

pub(super) fn is_stopping() -> bool {
    IS_STOPPING.load(SeqCst)
}

/// Ends all use of GPUs by this process, which is about to exit. Returns whether every call to a driver has returned
/// within `timeout`. If not, the drivers' exit handlers may crash or hang, and `_exit` avoids them.
///
/// A Rust program need not call this if its main thread made an [`Engine`](crate::Engine).
pub fn stop_gpus(timeout: Duration) -> bool {
    IS_STOPPING.store(true, SeqCst);
    let started = Instant::now();
    loop {
        let mut threads = THREADS.lock().unwrap_or_else(PoisonError::into_inner);
        join_ended(&mut threads);
        if threads.iter().all(|thread| thread.shared.pending.load(SeqCst) == 0) {
            return true;
        }
        if started.elapsed() >= timeout {
            return false;
        }

        drop(threads);
        thread::sleep(Duration::from_millis(1));
    }
}

fn join_ended(threads: &mut Vec<Running>) {
    // A forked process does not have its parent's threads.
    threads.extract_if(.., |thread| thread.process != process::id()).for_each(std::mem::forget);
    threads.extract_if(.., |thread| thread.handle.is_finished()).for_each(|thread| _ = thread.handle.join());
}

/// Has [`stop_gpus`] called at exit, if this is the main thread. Its thread-local values are dropped before any exit
/// handler runs, whereas a handler of ours would run after those of a driver that was loaded later. Windows ends the
/// other threads first, and needs none of this.
pub(crate) fn stop_gpus_at_exit() {
    struct AtExit;

    impl Drop for AtExit {
        fn drop(&mut self) {
            stop_gpus(EXIT_TIMEOUT);
        }
    }

    thread_local!(static AT_EXIT: AtExit = const { AtExit });
    if cfg!(unix) && thread::current().name() == Some("main") {
        AT_EXIT.with(|_| ());
    }
}
