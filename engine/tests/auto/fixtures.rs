//! The engines and the loops that the cases share.

use std::{
    thread,
    time::{Duration, Instant},
};

use viewcast_engine::{Engine, internals::Fault};

pub use crate::harness::{another_device, cpu};
use crate::jobs::{Evaluator, Job};

/// Items in a call.
pub const COUNT: usize = 64;
/// How long a case may take to reach the state that it needs, on the slowest machine.
const PATIENCE: Duration = Duration::from_secs(300);

/// An `auto` engine on this device, whose CPU is so slow that the GPU wins at `job`, however busy the machine is.
pub fn with_slow_cpu(device: &Engine, job: Job) -> Engine {
    let mut evaluator = (job.open)(device, COUNT / 4);
    evaluator(0, &mut ()).unwrap();
    let started = Instant::now();
    evaluator(1, &mut ()).unwrap();

    let per_item = started.elapsed() / (COUNT / 4) as u32;
    device.with_fallback().with_cpu_delay(2 * per_item + Duration::from_millis(1))
}

/// Repeats `step` until it returns true.
#[track_caller]
pub fn repeat_until(mut step: impl FnMut() -> bool) {
    let started = Instant::now();
    while !step() {
        assert!(started.elapsed() < PATIENCE, "the state was never reached");
        thread::sleep(Duration::from_millis(1));
    }
}

pub fn gpu_share(engine: &Engine) -> f64 {
    engine.gpu_usage().map_or(0.0, |usage| usage.share)
}

/// A fault that ends when this is dropped, so that a hung thread does not outlive its case.
pub struct Injected(Engine);

pub fn inject(engine: &Engine, fault: Fault) -> Injected {
    engine.inject(Some(fault));
    Injected(engine.clone())
}

impl Drop for Injected {
    fn drop(&mut self) {
        self.0.inject(None);
    }
}

/// A job on an engine, whose every answer is compared with the CPU's.
pub struct Compared {
    pub engine: Engine,
    job: Job,
    tested: Evaluator,
    reference: Evaluator,
    round: usize,
}

impl Compared {
    pub fn new(engine: Engine, job: Job) -> Self {
        Self { tested: (job.open)(&engine, COUNT), reference: (job.open)(&cpu(1), COUNT), engine, job, round: 0 }
    }

    /// Makes one call, and returns whether any of its results came from the GPU.
    #[track_caller]
    pub fn call(&mut self) -> bool {
        self.round += 1;
        let share = gpu_share(&self.engine);
        let found = (self.tested)(self.round, &mut ()).unwrap();
        let expected = (self.reference)(self.round, &mut ()).unwrap();
        assert!(self.job.is_right(&found, &expected), "{}: {found:?} for {expected:?}", self.job.name);
        gpu_share(&self.engine) > share
    }

    /// Makes calls until the GPU has had a part in one, and has nothing left to do.
    pub fn until_gpu_is_used(mut self) -> Self {
        repeat_until(|| {
            let is_used = self.call();
            assert_eq!(self.engine.gpu_fault(), None, "{}", self.job.name);
            is_used && !self.engine.is_gpu_busy()
        });
        self
    }

    /// Makes calls until the GPU has been given up.
    pub fn until_fault(&mut self) {
        repeat_until(|| {
            self.call();
            self.engine.gpu_fault().is_some()
        });
    }
}
