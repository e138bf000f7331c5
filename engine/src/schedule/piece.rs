//! Sends a piece of a call to the device's thread. There it checks the kernels if they are new, scores the items, and
//! records how long they took, whether or not the caller still wants them.

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::Receiver,
    },
    time::Instant,
};

use super::{Call, Scheduler, lock};
use crate::{Engine, EngineError, device::Device, error::Result, gpu::Gpu, self_test::Suite};

/// Scores some items on the device's thread, and first makes the evaluator's state there if it is `None`. By returning
/// no outputs it *declines* the items, which the CPU then scores.
pub(crate) type GpuTask<S, I, T> = Arc<dyn Fn(&mut Option<S>, &OnGpu, &[I]) -> Result<Vec<T>> + Send + Sync>;

/// What a task has on the device's thread.
#[derive(Clone)]
pub(crate) struct OnGpu {
    pub device: Arc<Device>,
    /// An engine with the device's budget. Its threads are its own, so the GPU never waits behind the CPU's piece.
    pub engine: Engine,
}

/// A piece that has been sent. Dropping it withdraws it, unless it has started or is a trial.
pub(super) struct Piece<T> {
    pub items: Range<usize>,
    pub reply: Receiver<Result<Scored<T>>>,
    _wanted: Arc<()>,
}

pub(super) struct Scored<T> {
    pub outputs: Vec<T>,
    pub ended: Instant,
}

/// Stops a call's running piece at its next submission when it is dropped, unless it has been disarmed.
#[derive(Default)]
pub(super) struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    pub fn disarm(&mut self) {
        self.0 = Arc::default();
    }
}

impl Drop for Cancellation {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl<S: Send + 'static> Scheduler<S> {
    /// A *trial* is sent to measure the GPU, so it runs even if the call has ended.
    pub(super) fn send_piece<I: Clone + Send + 'static, T: Send + 'static>(
        &mut self,
        gpu: &Arc<Gpu>,
        call: &Call<'_, S, I, T>,
        task: &GpuTask<S, I, T>,
        items: Range<usize>,
        cancellation: &Cancellation,
        is_trial: bool,
    ) -> Piece<T> {
        let task = task.clone();
        let timings = self.timings_of(call);
        let inputs = call.inputs_of(&items).to_vec();
        let output_count = items.len() * call.outputs_per_item;
        let cost = call.cost_of(items.len());

        let score = move |state: &mut Option<S>, on_gpu: &OnGpu| {
            let mut on_gpu = on_gpu.clone();
            on_gpu.engine.budget = on_gpu.engine.budget.paced(lock(&timings).pace());
            let had_state = state.is_some();
            let started = Instant::now();
            let outputs = task(state, &on_gpu, &inputs)?;
            let ended = Instant::now();

            if ![0, output_count].contains(&outputs.len()) {
                return Err(EngineError::Gpu(format!("it gave {} results for {output_count}", outputs.len())));
            }
            if !outputs.is_empty() {
                let is_typical = had_state && !on_gpu.device.health.task_has_compiled();
                lock(&timings).record_gpu(cost, (ended - started).as_secs_f64(), is_typical);
            }
            Ok(Scored { outputs, ended })
        };

        let wanted = Arc::new(());
        let weak = Arc::downgrade(&wanted);
        let reply = self.send(gpu, call.suite, cancellation, move || is_trial || weak.strong_count() > 0, score);
        Piece { items, reply, _wanted: wanted }
    }

    /// Queues `work` on the evaluator's state. It is skipped if `is_wanted` is false when its turn comes.
    pub(super) fn send<T: Send + 'static>(
        &mut self,
        gpu: &Arc<Gpu>,
        suite: Suite,
        cancellation: &Cancellation,
        is_wanted: impl FnOnce() -> bool + Send + 'static,
        work: impl FnOnce(&mut Option<S>, &OnGpu) -> Result<T> + Send + 'static,
    ) -> Receiver<Result<T>> {
        let state = self.state.get_or_insert_default().clone();
        let engine = self.engine.clone();
        let held_bytes = self.held_bytes;
        let own = gpu.clone();
        self.last_sent = Instant::now();

        gpu.send(cancellation.0.clone(), move || {
            if !is_wanted() {
                return Err(EngineError::Cancelled);
            }
            let mut state = lock(&state);
            let result = (own.health.check().and_then(|()| own.check(&engine, suite)))
                .and_then(|()| engine.on_device_thread(held_bytes))
                .and_then(|on_gpu| work(&mut state, &on_gpu));

            if let Err(error) = &result {
                // The state may hold buffers whose allocation failed, or work that was left half done.
                *state = None;
                if !engine.requires_gpu() && matches!(error, EngineError::Gpu(_) | EngineError::Threads(_)) {
                    _ = engine.ledger.fault.set(error.clone());
                }
            }
            result
        })
    }
}
