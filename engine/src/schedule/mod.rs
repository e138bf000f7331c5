//! Runs every evaluator's batches on the CPU, the GPU or both.
//!
//! A *call* is a list of independent *items*, such as views or paths, and a *piece* is a run of them. Each evaluator
//! owns a [`Scheduler`], which keeps its state on the GPU and what it has learnt of both backends' speeds. The GPU's
//! pieces are copies that go to the device's thread, so a caller can always stop waiting for one.
//!
//! The *cost* of an item is a rough guess at its seconds on one core. Measured times soon replace it.

mod ledger;
mod piece;
mod sharing;
mod timings;

use std::{
    collections::{HashMap, VecDeque},
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Instant,
};

pub(crate) use ledger::Ledger;
pub(crate) use piece::{GpuTask, OnGpu};
use viewcast_core::Progress;

use self::{piece::Cancellation, timings::Timings};
use crate::{
    Backend, Engine,
    error::{Result, report},
    gpu::{Gpu, WATCH_PERIOD},
    self_test::Suite,
};

/// One piece runs while the next waits behind it, so the GPU does not wait for the caller.
const MAX_QUEUED_PIECES: usize = 2;
/// The most that a piece's inputs and outputs may take.
const MAX_PIECE_BYTES: usize = 16 << 20;
/// When the GPU works alone, its pieces' cost doubles through this range. They do not follow measured times, so that
/// a run can be repeated exactly.
const GPU_PIECE_COST: [f64; 2] = [1.0, 64.0];

/// Compares the GPU's outputs for some items with the CPU's. It is given the inputs, and then those two.
pub(crate) type Agree<'a, I, T> = &'a dyn Fn(&[I], &[T], &[T]) -> bool;
/// Scores some items on the CPU. It may report its progress through them.
pub(crate) type CpuTask<'a, I, T> = &'a mut dyn FnMut(&[I], &mut dyn Progress) -> Result<Vec<T>>;

/// A list of items, and how each backend scores them.
pub(crate) struct Call<'a, S, I, T> {
    /// Calls with the same name and suite share their measured speeds.
    pub name: &'static str,
    /// The kernels that must pass their self-test first.
    pub suite: Suite,
    pub inputs: &'a [I],
    pub inputs_per_item: usize,
    pub outputs_per_item: usize,
    pub item_cost: f64,
    /// The most items that the CPU scores between two reports of progress.
    pub batch_size: usize,
    pub on_cpu: CpuTask<'a, I, T>,
    /// Makes the GPU's task. It is called at most once, and not at all if the GPU gets no piece.
    pub on_gpu: &'a dyn Fn() -> GpuTask<S, I, T>,
    pub agree: Agree<'a, I, T>,
}

impl<'a, S, I, T> Call<'a, S, I, T> {
    fn count(&self) -> usize {
        self.inputs.len() / self.inputs_per_item
    }

    fn inputs_of(&self, items: &Range<usize>) -> &'a [I] {
        &self.inputs[items.start * self.inputs_per_item..items.end * self.inputs_per_item]
    }

    fn cost_of(&self, items: usize) -> f64 {
        items as f64 * self.item_cost
    }
}

/// Schedules one evaluator's calls. `S` is what the evaluator keeps on the GPU.
pub(crate) struct Scheduler<S: Send + 'static> {
    engine: Engine,
    /// The bytes of the memory limit that the evaluator holds apart from the GPU's batches.
    held_bytes: usize,
    /// The device's thread makes and drops this. It is `None` until the first piece is sent.
    state: Option<Arc<Mutex<Option<S>>>>,
    timings: HashMap<(&'static str, Suite), Arc<Mutex<Timings>>>,
    last_sent: Instant,
    backend: Backend,
    declined: usize,
}

impl<S: Send + 'static> Scheduler<S> {
    pub fn new(engine: &Engine, held_bytes: usize) -> Self {
        Self {
            engine: engine.clone(),
            held_bytes,
            state: None,
            timings: HashMap::new(),
            last_sent: Instant::now(),
            backend: if engine.requires_gpu() { Backend::Gpu } else { Backend::Cpu },
            declined: 0,
        }
    }

    /// The backend that did most of the last call.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The number of items that a GPU working alone has declined, and left to the CPU.
    pub fn declined(&self) -> usize {
        self.declined
    }

    /// Notes that the CPU has had to score items of this cost, which had been counted as the GPU's.
    pub fn redone_on_cpu(&self, cost: f64) {
        self.engine.ledger.add([cost, -cost]);
    }

    /// Returns the outputs of every item, in order. Progress is reported between pieces and while the GPU is awaited,
    /// but the last report is left to the caller.
    pub fn run<I, T>(&mut self, mut call: Call<'_, S, I, T>, progress: &mut dyn Progress) -> Result<Vec<T>>
    where
        I: Clone + Send + 'static,
        T: Clone + Send + 'static,
    {
        if call.inputs.is_empty() {
            return Ok(Vec::new());
        }

        let (outputs, on_gpu) = match self.engine.usable_gpu().cloned() {
            Some(gpu) if self.engine.requires_gpu() => self.run_on_gpu(&gpu, &mut call, progress)?,
            Some(gpu) => sharing::run(self, &gpu, &mut call, progress)?,
            None => (self.run_on_cpu(&mut call, progress)?, 0),
        };

        if self.engine.gpu.is_some() {
            self.engine.ledger.add([call.count() - on_gpu, on_gpu].map(|items| call.cost_of(items)));
        }
        if !self.engine.requires_gpu() {
            self.backend = if 2 * on_gpu > call.count() { Backend::Gpu } else { Backend::Cpu };
        }
        Ok(outputs)
    }

    fn run_on_cpu<I, T>(&self, call: &mut Call<'_, S, I, T>, progress: &mut dyn Progress) -> Result<Vec<T>> {
        let count = call.count();
        let mut outputs = Vec::new();
        for start in (0..count).step_by(call.batch_size) {
            if start > 0 {
                report(progress, start, count)?;
            }
            let inputs = call.inputs_of(&(start..count.min(start.saturating_add(call.batch_size))));
            let mut within = |done: usize, _: usize| progress.update(start + done, count);
            append(&mut outputs, self.score_on_cpu(call, inputs, &mut within)?);
        }
        Ok(outputs)
    }

    fn score_on_cpu<I, T>(
        &self,
        call: &mut Call<'_, S, I, T>,
        inputs: &[I],
        progress: &mut dyn Progress,
    ) -> Result<Vec<T>> {
        #[cfg(feature = "internals")]
        std::thread::sleep(self.engine.cpu_delay * (inputs.len() / call.inputs_per_item) as u32);
        (call.on_cpu)(inputs, progress)
    }

    /// Returns the outputs, and the number of items that the GPU did not decline.
    fn run_on_gpu<I, T>(
        &mut self,
        gpu: &Arc<Gpu>,
        call: &mut Call<'_, S, I, T>,
        progress: &mut dyn Progress,
    ) -> Result<(Vec<T>, usize)>
    where
        I: Clone + Send + 'static,
        T: Send + 'static,
    {
        gpu.health.check()?;
        let count = call.count();
        let task = (call.on_gpu)();
        let cancellation = Cancellation::default();
        let mut queued = VecDeque::new();
        let mut piece_cost = GPU_PIECE_COST[0];
        let mut sent = 0;
        let mut outputs = Vec::new();
        let mut on_gpu = count;

        while sent < count || !queued.is_empty() {
            while sent < count && queued.len() < MAX_QUEUED_PIECES {
                let size = ((piece_cost / call.item_cost) as usize).clamp(1, self.max_piece(call)).min(count - sent);
                queued.push_back(self.send_piece(gpu, call, &task, sent..sent + size, &cancellation, false));
                sent += size;
                piece_cost = (2.0 * piece_cost).min(GPU_PIECE_COST[1]);
            }

            let items = queued[0].items.clone();
            report(progress, items.start, count)?;
            let Some(reply) = gpu.receive(&queued[0].reply, WATCH_PERIOD, self.engine.gpu_timeout)? else { continue };
            queued.pop_front();

            let mut scored = reply?.outputs;
            if scored.is_empty() {
                let inputs = call.inputs_of(&items);
                scored = self.score_on_cpu(call, inputs, &mut ())?;
                on_gpu -= items.len();
            }
            append(&mut outputs, scored);
        }

        self.declined += count - on_gpu;
        Ok((outputs, on_gpu))
    }

    /// The most items that one piece for the GPU may have.
    fn max_piece<I, T>(&self, call: &Call<'_, S, I, T>) -> usize {
        let item_bytes = call.inputs_per_item * size_of::<I>() + call.outputs_per_item * size_of::<T>();
        (MAX_PIECE_BYTES.min(self.engine.memory.budget().buffer_bytes) / item_bytes).max(1)
    }

    fn timings_of<I, T>(&mut self, call: &Call<'_, S, I, T>) -> Arc<Mutex<Timings>> {
        let new = || Arc::new(Mutex::new(Timings::new(self.engine.threads())));
        self.timings.entry((call.name, call.suite)).or_insert_with(new).clone()
    }

    /// If the engine requires a GPU, runs `work` on its thread and waits for it.
    pub fn prepare(
        &mut self,
        suite: Suite,
        work: impl FnOnce(&mut Option<S>, &OnGpu) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let Some(gpu) = self.engine.gpu.clone().filter(|_| self.engine.requires_gpu()) else { return Ok(()) };
        gpu.health.check()?;
        let cancellation = Cancellation::default();
        let reply = self.send(&gpu, suite, &cancellation, || true, work);
        gpu.wait(&reply, self.engine.gpu_timeout)?
    }

    /// Shows `work` the GPU's state, if there is one and no task is using it. `work` must not call the driver.
    pub fn with_idle_state<T>(&self, work: impl FnOnce(&mut S) -> T) -> Option<T> {
        let state = self.state.as_ref().filter(|state| Arc::strong_count(state) == 1)?;
        lock(state).as_mut().map(work)
    }

    /// Discards the GPU's state. The next piece makes another.
    pub fn reset(&mut self) {
        if let Some((state, gpu)) = self.state.take().zip(self.engine.gpu.as_ref()) {
            gpu.send(Arc::default(), move || drop(state));
        }
    }
}

impl<S: Send + 'static> Drop for Scheduler<S> {
    fn drop(&mut self) {
        self.reset();
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Most calls have one piece, whose outputs need no copy.
fn append<T>(outputs: &mut Vec<T>, more: Vec<T>) {
    if outputs.is_empty() {
        *outputs = more;
    } else {
        outputs.extend(more);
    }
}
