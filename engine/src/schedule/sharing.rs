//! Shares one call between the CPU and the GPU, for the `auto` backend.
//!
//! The CPU works forwards from the first item, and the GPU is sent pieces backwards from the last, so each has one
//! contiguous run. The CPU waits only for a piece that measured times say is about to arrive. Otherwise it carries on
//! into the GPU's items, so a device that is opening, compiling, slow or hung delays nothing.
//!
//! The CPU also scores a few items of every piece, and a GPU that disagrees is not used again.

use std::{
    collections::VecDeque,
    ops::Range,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use viewcast_core::Progress;

use super::{
    Call, GpuTask, MAX_QUEUED_PIECES, Scheduler, append, lock,
    piece::{Cancellation, Piece},
    timings::{Backlog, Timings},
};
use crate::{
    EngineError,
    error::{Result, report},
    gpu::{Gpu, WATCH_PERIOD},
};

/// A call that takes the CPU less than this would be over before a GPU answered.
const MIN_CALL_SECONDS: f64 = 2e-4;
/// The GPU is opened once the process has this much work for it, done or in sight. Opening takes about as long.
const OPENING_SECONDS: f64 = 0.3;
/// Work in sight counts only once the CPU has been timed for this long, since its first items also build its caches.
const TRUSTED_SECONDS: f64 = 0.05;
/// An evaluator uploads its data to an open GPU once it has this much work, done or in sight.
const UPLOAD_SECONDS: f64 = 0.01;
/// The bounds on how long the CPU works before it attends to the GPU again.
const CPU_PIECE_SECONDS: [f64; 2] = [0.002, 0.1];
/// With fewer items than this for each thread, the threads would often wait for one another.
const MIN_ITEMS_PER_THREAD: usize = 4;
/// The bounds on the items of a piece that are checked. Between them, each thread checks one.
const CHECKED_ITEMS: [usize; 2] = [4, 16];
/// A piece is awaited for this fraction beyond its predicted time.
const GRACE: f64 = 0.5;

/// Returns the outputs, and the number of items that came from the GPU.
pub(super) fn run<S, I, T>(
    scheduler: &mut Scheduler<S>,
    gpu: &Arc<Gpu>,
    call: &mut Call<'_, S, I, T>,
    progress: &mut dyn Progress,
) -> Result<(Vec<T>, usize)>
where
    S: Send + 'static,
    I: Clone + Send + 'static,
    T: Clone + Send + 'static,
{
    let count = call.count();
    let timings = scheduler.timings_of(call);
    let checked = scheduler.engine.threads().clamp(CHECKED_ITEMS[0], CHECKED_ITEMS[1]);
    let whole = Backlog { items: count, item_cost: call.item_cost, checked, max_piece: scheduler.max_piece(call) };

    let is_brief = lock(&timings).cpu_seconds(call.cost_of(count)) < MIN_CALL_SECONDS;
    if is_brief || count.min(whole.max_piece) < whole.min_piece() {
        let started = Instant::now();
        let outputs = scheduler.run_on_cpu(call, progress)?;
        lock(&timings).record_cpu(call.cost_of(count), started.elapsed().as_secs_f64());
        return Ok((outputs, 0));
    }

    let sharing = Sharing {
        scheduler,
        gpu,
        call,
        timings,
        whole,
        task: None,
        cancellation: Cancellation::default(),
        uses_gpu: true,
        outputs: Vec::new(),
        front: 0,
        back: count,
        queued: VecDeque::new(),
        running_since: Instant::now(),
        arrived: Vec::new(),
        first_from_gpu: count,
        from_gpu: 0,
    };
    sharing.run(progress)
}

struct Sharing<'a, 'b, S: Send + 'static, I, T> {
    scheduler: &'a mut Scheduler<S>,
    gpu: &'a Arc<Gpu>,
    call: &'a mut Call<'b, S, I, T>,
    timings: Arc<Mutex<Timings>>,
    whole: Backlog,
    task: Option<GpuTask<S, I, T>>,
    cancellation: Cancellation,
    uses_gpu: bool,
    /// The outputs of the items before `front`.
    outputs: Vec<T>,
    front: usize,
    /// The items from here on have been sent to the GPU.
    back: usize,
    /// The pieces that the GPU has, with the running one first.
    queued: VecDeque<Queued<T>>,
    running_since: Instant,
    /// The pieces that have passed their check, with the one nearest to `front` last.
    arrived: Vec<(Range<usize>, Vec<T>)>,
    /// The first item of `outputs` that came from the GPU, and how many did.
    first_from_gpu: usize,
    from_gpu: usize,
}

struct Queued<T> {
    piece: Piece<T>,
    /// The seconds that it should take, and the most that it is awaited for. A trial is never awaited.
    predicted: Option<[f64; 2]>,
    /// The CPU's outputs for the items that are checked, if it has had time to spare for them.
    expected: Option<Vec<T>>,
}

impl<S, I, T> Sharing<'_, '_, S, I, T>
where
    S: Send + 'static,
    I: Clone + Send + 'static,
    T: Clone + Send + 'static,
{
    fn run(mut self, progress: &mut dyn Progress) -> Result<(Vec<T>, usize)> {
        let count = self.whole.items;
        loop {
            self.feed_gpu();
            match self.time_to_wait() {
                Some(_) if self.queued[0].expected.is_none() => {
                    let items = self.queued[0].piece.items.clone();
                    self.queued[0].expected = Some(self.score_checked_items(&items)?);
                }
                Some(longest) => _ = self.receive(longest.min(WATCH_PERIOD))?,
                None => self.work_on_cpu()?,
            }

            while self.receive(Duration::ZERO)? {}
            self.take_arrived();
            if self.front == count {
                break;
            }
            let ahead: usize = self.arrived.iter().map(|(items, _)| items.len()).sum();
            report(progress, self.front + ahead, count)?;
        }

        // A piece that is still running will tell how fast the GPU is.
        self.cancellation.disarm();
        Ok((self.outputs, self.from_gpu))
    }

    fn backlog(&self) -> Backlog {
        Backlog { items: self.back.saturating_sub(self.front), ..self.whole }
    }

    fn gpu_dominates(&self) -> bool {
        lock(&self.timings).gpu_dominates(self.call.cost_of(self.whole.items))
    }

    /// Whether the GPU is open and free for this call. It starts to open one if there is enough work for it.
    fn is_gpu_ready(&mut self) -> bool {
        let engine = &self.scheduler.engine;
        self.uses_gpu &= self.gpu.watch(engine.gpu_timeout).is_ok() && engine.usable_gpu().is_some();
        if !self.uses_gpu {
            return false;
        }

        let timings = lock(&self.timings);
        let in_sight = timings.cpu_seconds(self.call.cost_of(self.backlog().items));
        if self.gpu.startup().is_none() {
            let trusted = if timings.cpu_total >= TRUSTED_SECONDS { in_sight } else { 0.0 };
            if self.gpu.note_missed(0.0) + trusted >= OPENING_SECONDS {
                self.gpu.start_opening(engine);
            }
            return false;
        }

        let is_worth_upload = self.scheduler.state.is_some() || timings.cpu_total + in_sight >= UPLOAD_SECONDS;
        is_worth_upload && self.gpu.pending() <= self.queued.len()
    }

    fn feed_gpu(&mut self) {
        if !self.is_gpu_ready() {
            return;
        }

        while self.queued.len() < MAX_QUEUED_PIECES && (self.queued.is_empty() || self.time_left().is_some()) {
            let takes_all = self.gpu_dominates();
            let timings = lock(&self.timings);
            let share = timings.share(self.backlog(), self.queued_seconds(), takes_all);
            let trial = || timings.trial(self.backlog()).filter(|_| self.queued.is_empty());
            let Some(size) = share.or_else(trial) else { return };

            let cost = self.call.cost_of(size);
            let with_grace = |seconds: f64| [seconds, seconds + GRACE * seconds.min(timings.cpu_seconds(cost))];
            let predicted = share.and(timings.gpu_seconds(cost)).map(with_grace);
            drop(timings);

            let task = self.task.get_or_insert_with(self.call.on_gpu);
            let items = self.back - size..self.back;
            let is_trial = share.is_none();
            let piece = self.scheduler.send_piece(self.gpu, self.call, task, items, &self.cancellation, is_trial);
            if self.queued.is_empty() {
                self.running_since = Instant::now();
            }
            self.back -= size;
            self.queued.push_back(Queued { piece, predicted, expected: None });
        }
    }

    /// The predicted seconds until the GPU has ended every piece that it has.
    fn queued_seconds(&self) -> f64 {
        let total: f64 = self.queued.iter().filter_map(|queued| Some(queued.predicted?[0])).sum();
        (total - self.running_since.elapsed().as_secs_f64()).max(0.0)
    }

    /// How much longer the running piece may be awaited, unless it is late or a trial.
    fn time_left(&self) -> Option<Duration> {
        let [_, allowed] = self.queued.front()?.predicted?;
        Duration::from_secs_f64(allowed).checked_sub(self.running_since.elapsed())
    }

    /// How long to wait for the running piece, if that is better than working.
    fn time_to_wait(&self) -> Option<Duration> {
        let is_needed = self.queued.iter().any(|queued| queued.piece.items.contains(&self.front));
        let is_feeding = self.front < self.back && self.queued.len() == MAX_QUEUED_PIECES && self.gpu_dominates();
        self.time_left().filter(|_| is_needed || is_feeding)
    }

    fn work_on_cpu(&mut self) -> Result<()> {
        // The longer the GPU has been busy, the less likely it is to need attention soon.
        let [shortest, longest] = CPU_PIECE_SECONDS;
        let seconds = match self.gpu.startup() {
            Some(_) if self.uses_gpu && (self.gpu.pending() > 0 || !self.queued.is_empty()) => {
                self.scheduler.last_sent.elapsed().as_secs_f64().max(self.queued_seconds() / 3.0)
            }
            None if self.uses_gpu => TRUSTED_SECONDS,
            _ => longest,
        };
        let by_time = seconds.clamp(shortest, longest) / lock(&self.timings).cpu_seconds(self.call.item_cost);
        let size = (by_time as usize).max(MIN_ITEMS_PER_THREAD * self.scheduler.engine.threads());

        let first_arrived = self.arrived.last().map_or(self.whole.items, |(items, _)| items.start);
        let end = if self.front < self.back { self.back } else { first_arrived };
        let items = self.front..self.front + size.min(self.call.batch_size).min(end - self.front);

        let started = Instant::now();
        let inputs = self.call.inputs_of(&items);
        append(&mut self.outputs, self.scheduler.score_on_cpu(self.call, inputs, &mut ())?);
        let seconds = started.elapsed().as_secs_f64();
        lock(&self.timings).record_cpu(self.call.cost_of(items.len()), seconds);
        self.gpu.note_missed(seconds);
        self.front = items.end;
        Ok(())
    }

    /// Waits at most `longest` for the running piece, and checks it. Returns whether it came.
    fn receive(&mut self, longest: Duration) -> Result<bool> {
        let Some(Queued { piece, .. }) = self.queued.front() else { return Ok(false) };
        let scored = match self.gpu.receive(&piece.reply, longest, self.scheduler.engine.gpu_timeout) {
            Ok(None) => return Ok(false),
            Ok(Some(Ok(scored))) if !scored.outputs.is_empty() => scored,
            // A fault has been recorded already. If the inputs are to blame, the CPU will say so.
            _ => {
                self.leave_gpu();
                return Ok(false);
            }
        };

        let Some(Queued { piece: Piece { items, .. }, expected, .. }) = self.queued.pop_front() else {
            return Ok(false);
        };
        self.running_since = scored.ended.max(self.scheduler.last_sent);
        if items.end <= self.front + self.whole.checked {
            return Ok(true);
        }

        let expected = expected.map_or_else(|| self.score_checked_items(&items), Ok)?;
        let inputs = self.gather(&items, self.call.inputs_of(&items), self.call.inputs_per_item);
        let found = self.gather(&items, &scored.outputs, self.call.outputs_per_item);
        if (self.call.agree)(&inputs, &found, &expected) {
            self.arrived.push((items, scored.outputs));
        } else {
            self.distrust_gpu();
        }
        Ok(true)
    }

    fn score_checked_items(&mut self, items: &Range<usize>) -> Result<Vec<T>> {
        let inputs = self.gather(items, self.call.inputs_of(items), self.call.inputs_per_item);
        self.scheduler.score_on_cpu(self.call, &inputs, &mut ())
    }

    /// Picks the values of the items that are checked, from those of a whole piece.
    ///
    /// Half are its last items, which a device spoils if it fails midway or mishandles large batches. The others are
    /// neighbours at a place that differs from piece to piece.
    fn gather<V: Clone>(&self, items: &Range<usize>, values: &[V], per_item: usize) -> Vec<V> {
        let run = self.whole.checked.div_ceil(2);
        let tail = items.len() - run;
        let scrambled = (items.start as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        let starts = [scrambled as usize % (tail - run + 1), tail];
        starts.map(|start| &values[start * per_item..(start + run) * per_item]).concat()
    }

    /// Moves the pieces that the CPU has reached into the outputs.
    fn take_arrived(&mut self) {
        while let Some((items, mut outputs)) = self.arrived.pop_if(|(items, _)| items.start <= self.front) {
            if items.end > self.front {
                outputs.drain(..(self.front - items.start) * self.call.outputs_per_item);
                append(&mut self.outputs, outputs);
                self.first_from_gpu = self.first_from_gpu.min(self.front);
                self.from_gpu += items.end - self.front;
                self.front = items.end;
            }
        }
    }

    fn leave_gpu(&mut self) {
        self.uses_gpu = false;
        self.queued.clear();
    }

    /// Gives up on the device, and discards all that it has contributed to this call.
    fn distrust_gpu(&mut self) {
        self.gpu.health.fail(EngineError::Gpu(format!("its {} differed from the CPU's", self.call.name)));
        self.leave_gpu();
        self.arrived.clear();
        self.front = self.front.min(self.first_from_gpu);
        self.outputs.truncate(self.front * self.call.outputs_per_item);
        self.from_gpu = 0;
    }
}
