//! Measures one workload on one device: how many candidates it scores a second, how long a call of one takes, and
//! whether its answers are the CPU's. A time runs from inputs in the host's memory to answers there.

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use serde::Serialize;
use viewcast_engine::{BackendChoice, Engine, profile};

use super::{
    fixture::Fixture,
    parity::Parity,
    samples::{GpuWork, Times, timed},
    watchdog::Clock,
    workloads::{Evaluator, Workload},
};
use crate::report::spread;

/// The seconds that a timed call should take, when time is short and when it is not.
const CALL_SECONDS: [f64; 2] = [0.05, 0.25];
/// A measurement takes about as long as this many timed calls, of which it spends three on finding the batch's size.
const CALLS_PER_BUDGET: f64 = 8.0;
/// The most that a batch grows at once. A small batch's time says little of a large one's.
const MAX_GROWTH: f64 = 8.0;
/// The candidates of a batch that the CPU scores too.
const COMPARED: usize = 64;
/// Views differ in cost, so every device's timed calls start at the same candidates. No earlier call reaches these.
const FIRST_SINGLE: usize = 1 << 25;
const FIRST_TIMED: usize = 1 << 26;
/// Calls with one candidate are short and vary more, so more of them are timed.
const SINGLES_PER_RUN: usize = 5;

#[derive(Serialize)]
pub struct Rate {
    pub name: &'static str,
    /// What `per_s` and `batch` count.
    pub unit: &'static str,
    pub per_s: f64,
    pub batch: usize,
    #[serde(flatten)]
    pub times: Times,
    /// The median time of a call with one candidate.
    pub latency_s: f64,
    /// Of the last batch, without its failures.
    pub mean_answer: Option<f64>,
    pub parity: Option<Parity>,
    pub gpu: Option<GpuWork>,
    pub finished_on_cpu: usize,
}

pub fn measure(
    workload: &Workload,
    engine: &Engine,
    choice: BackendChoice,
    fixture: &Fixture,
    budget_s: f64,
    clock: &Clock,
) -> Result<Rate> {
    let evaluator = workload.open(engine, fixture)?;
    let mut calls = Calls { evaluator, next: 0, candidates: Vec::new(), answers: Vec::new() };
    // The first call compiles the shaders.
    calls.time(1)?;

    let call_s = (budget_s / CALLS_PER_BUDGET).clamp(CALL_SECONDS[0], CALL_SECONDS[1]);
    let max_batch = workload.max_batch().min(fixture.max_batch);
    let mut batch = grow(1..=max_batch, call_s, |batch| calls.time_unless_late(batch, clock))?;
    if choice == BackendChoice::Auto {
        // It starts on the CPU, and speeds up once it has tried the GPU on this work.
        Times::of(fixture.runs, 2.0 * call_s, clock, |_| calls.time(batch))?;
        batch = grow(batch..=max_batch, call_s, |batch| calls.time_unless_late(batch, clock))?;
    }

    calls.next = FIRST_TIMED;
    let times = Times::of(fixture.runs, budget_s, clock, |_| calls.time(batch))?;

    // Races show in large batches, so the answers that are checked are those of a timed one.
    let parity = (choice != BackendChoice::Cpu).then(|| calls.compare_with_cpu(workload, fixture)).transpose()?;
    let mean_answer = mean(&calls.answers);
    let gpu = (choice == BackendChoice::Gpu).then(|| calls.profile(engine, batch)).transpose()?;

    calls.next = FIRST_SINGLE;
    let latency = Times::of(SINGLES_PER_RUN * fixture.runs, call_s, clock, |_| calls.time(1))?;

    let (unit, per_candidate) = workload.unit();
    Ok(Rate {
        name: workload.name,
        unit,
        per_s: (batch * per_candidate) as f64 / times.median_s,
        batch: batch * per_candidate,
        times,
        latency_s: latency.median_s,
        mean_answer,
        parity,
        gpu,
        finished_on_cpu: calls.evaluator.finished_on_cpu(),
    })
}

/// Returns the size of a batch that takes about `call_s`. `time` scores a batch, or returns `None` once time is up.
fn grow(
    sizes: RangeInclusive<usize>,
    call_s: f64,
    mut time: impl FnMut(usize) -> Result<Option<f64>>,
) -> Result<usize> {
    let is_long_enough = |seconds: f64| seconds > call_s / 2.0;
    let (mut batch, max_batch) = sizes.into_inner();
    while let Some(mut seconds) = time(batch)? {
        // A batch's first call may have been slow only because it made larger buffers.
        if is_long_enough(seconds) {
            seconds = time(batch)?.map_or(seconds, |again| again.min(seconds));
        }
        if is_long_enough(seconds) || batch == max_batch {
            break;
        }
        batch = max_batch.min((batch as f64 * (call_s / seconds).min(MAX_GROWTH)) as usize);
    }
    Ok(batch)
}

/// Calls an evaluator, each time on the candidates that follow the last call's, so that no cache holds their answers.
struct Calls {
    evaluator: Box<dyn Evaluator>,
    next: usize,
    candidates: Vec<usize>,
    answers: Vec<f64>,
}

impl Calls {
    fn load(&mut self, batch: usize) -> Result<()> {
        self.candidates = (self.next..self.next + batch).collect();
        self.next += batch;
        self.answers = Vec::new();
        self.evaluator.load(&self.candidates)
    }

    fn time(&mut self, batch: usize) -> Result<f64> {
        self.load(batch)?;
        let (answers, seconds) = timed(|| self.evaluator.score());
        self.answers = answers?;
        Ok(seconds)
    }

    fn time_unless_late(&mut self, batch: usize, clock: &Clock) -> Result<Option<f64>> {
        (clock.seconds_left() > 0.0).then(|| self.time(batch)).transpose()
    }

    fn profile(&mut self, engine: &Engine, batch: usize) -> Result<GpuWork> {
        self.load(batch)?;
        let (answers, work) = profile(engine, || self.evaluator.score());
        answers.map(|_| work.into())
    }

    /// Checks some of the last call's answers, from its first to its last.
    fn compare_with_cpu(&self, workload: &Workload, fixture: &Fixture) -> Result<Parity> {
        let chosen: Vec<usize> = spread(self.candidates.len(), COMPARED).collect();
        let mut reference = workload.open(&fixture.cpu, fixture)?;
        reference.load(&Vec::from_iter(chosen.iter().map(|&index| self.candidates[index])))?;
        let expected = reference.score()?;

        let width = expected.len() / chosen.len();
        ensure!(self.answers.len() == width * self.candidates.len(), "it gave the wrong number of answers");
        let found = chosen.iter().map(|index| &self.answers[index * width..][..width]);
        Ok(workload.tolerance.compare(found.zip(expected.chunks(width)).map(Into::into)))
    }
}

fn mean(answers: &[f64]) -> Option<f64> {
    let known = || answers.iter().filter(|answer| !answer.is_nan());
    let count = known().count();
    (count > 0).then(|| known().sum::<f64>() / count as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_grows_to_fit_a_slow_device_and_a_fast_one_in_a_few_calls() {
        for per_second in [2.0, 30.0, 5e3, 5e5] {
            let mut spent = 0.0;
            let mut largest = 0;
            // Each new size stalls once, for longer than a whole call should take.
            let time = |batch: usize| {
                let seconds = 1e-3 + batch as f64 / per_second;
                let stall = if batch > largest { 0.3 } else { 0.0 };
                largest = batch;
                spent += seconds;
                Ok(Some(seconds + stall))
            };

            let batch = grow(1..=1 << 20, 0.25, time).unwrap();
            assert!(batch == 1 || (0.12..=0.25).contains(&(batch as f64 / per_second)), "{batch} at {per_second}");
            assert!((batch == 1) == (per_second == 2.0) && spent < 1.1, "{spent} s at {per_second}");
        }
        assert_eq!(grow(1..=100, 0.25, |_| Ok(Some(0.0))).unwrap(), 100);
    }
}
