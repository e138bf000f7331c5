//! Times `auto` against the CPU backend while the GPU is slow, wrong, hung or out of memory, for each evaluator.
//!
//! Usage: `cargo bench -p viewcast-engine --bench faults -- [THREADS] [JOB...]`
//!
//! The best adapter stands in for hardware. A software one takes CPU time that a real GPU would not, so leave it a
//! core: give one thread fewer than there are cores, and set `LP_NUM_THREADS=1`.
//!
//! A GPU that is slower than the CPU is hardly used, so its faults cost little. In the rows marked "relied on", the CPU
//! sleeps over each item until the adapter is the faster backend, and the fault begins once `auto` has learnt that.

#[allow(dead_code)]
#[path = "../tests/auto/jobs.rs"]
mod jobs;

use std::{
    alloc::{GlobalAlloc, Layout, System},
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::{Duration, Instant},
};

use jobs::{Evaluator, Job};
use viewcast_engine::{Adapter, Backend, BackendChoice, Engine, EngineSettings, internals::Fault, profile};

const MEMORY_LIMIT_MIB: usize = 96;
/// A job is as many calls as take the CPU `JOB_SECONDS`. A fault costs a short job the most.
const JOB_SECONDS: f64 = 1.0;
const CALL_SECONDS: f64 = 0.1;
/// The fewest items in a call that `auto` can give mostly to a GPU.
const MIN_SHARED_ITEMS: usize = 64;
/// Calls before a job take their items from these rounds, so that they leave nothing of the job's in a cache.
const WARM_UP_ROUNDS: Range<usize> = 1000..1030;
/// How many times as fast as the sleeping CPU the adapter is.
const ADVANTAGE: f64 = 12.0;
const FAULTS: [(&str, Option<Fault>); 6] = [
    ("sound", None),
    ("slow", Some(Fault::Slow(Duration::from_millis(200)))),
    ("wrong", Some(Fault::WrongAfter(2))),
    ("drops dispatches", Some(Fault::Dropped(None))),
    ("out of memory", Some(Fault::OutOfMemory)),
    ("hung", Some(Fault::Hung)),
];

static HEAP: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[allow(unsafe_code)]
// SAFETY: every request goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HEAP.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller meets the same conditions.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller meets the same conditions.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Outcome {
    seconds: f64,
    longest_call: f64,
    results: Vec<Vec<f64>>,
}

/// Makes calls until `is_done`.
fn run(evaluator: &mut Evaluator, is_done: impl Fn(&Outcome) -> bool) -> Outcome {
    let mut outcome = Outcome { seconds: 0.0, longest_call: 0.0, results: Vec::new() };
    while !is_done(&outcome) {
        let started = Instant::now();
        outcome.results.push(evaluator(outcome.results.len(), &mut ()).unwrap());
        let seconds = started.elapsed().as_secs_f64();
        outcome.seconds += seconds;
        outcome.longest_call = outcome.longest_call.max(seconds);
    }
    outcome
}

/// The seconds that an engine takes for each item of a large call.
fn item_seconds(job: Job, engine: &Engine) -> f64 {
    let mut count = 16;
    loop {
        let mut evaluator = (job.open)(engine, count);
        evaluator(WARM_UP_ROUNDS.start, &mut ()).unwrap();
        let seconds = run(&mut evaluator, |outcome| !outcome.results.is_empty()).seconds;
        if seconds > CALL_SECONDS / 8.0 {
            return seconds / count as f64;
        }
        count *= 4;
    }
}

/// What happens to the GPU before a job.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Closed,
    Open,
    ReliedOn,
}

/// A job whose calls have `count` items, and its outcome on the CPU.
struct Baseline<'a> {
    job: Job,
    count: usize,
    cpu: &'a Engine,
    expected: Outcome,
}

impl<'a> Baseline<'a> {
    fn new(job: Job, cpu: &'a Engine) -> Self {
        let count = ((CALL_SECONDS / item_seconds(job, cpu)) as usize).max(MIN_SHARED_ITEMS);
        let expected = run(&mut (job.open)(cpu, count), |outcome| outcome.seconds >= JOB_SECONDS);
        Self { job, count, cpu, expected }
    }
}

/// Times the job on `auto`, prints a row, and returns whether the answers were right.
fn compare(baseline: &Baseline<'_>, adapter: &Adapter, start: Start, fault: (&str, Option<Fault>)) -> bool {
    let &Baseline { job, count, cpu, ref expected } = baseline;
    let heap_before = HEAP.load(Relaxed);
    PEAK.store(heap_before, Relaxed);
    let auto = cpu.auto_on(adapter);
    if start != Start::Closed {
        auto.adapter().expect("the adapter opens");
    }
    let mut evaluator = (job.open)(&auto, count);
    for round in WARM_UP_ROUNDS.take_while(|_| start == Start::ReliedOn && auto.backend() != Backend::Gpu) {
        evaluator(round, &mut ()).unwrap();
    }
    let was_used = start != Start::ReliedOn || auto.backend() == Backend::Gpu;

    auto.inject(fault.1);
    let found = run(&mut evaluator, |outcome| outcome.results.len() == expected.results.len());
    let heap = PEAK.load(Relaxed) - heap_before;
    let mebibytes = (heap + profile(&auto, || ()).1.reserved) >> 20;

    // The next row must have the machine to itself.
    auto.inject(None);
    drop(evaluator);
    while auto.is_gpu_busy() {
        std::thread::sleep(Duration::from_millis(10));
    }

    let is_right = found.results.iter().zip(&expected.results).all(|(found, expected)| job.is_right(found, expected));
    let state = match start {
        Start::Closed => "closed",
        Start::Open => "open",
        Start::ReliedOn if was_used => "relied on",
        Start::ReliedOn => "never relied on",
    };
    println!(
        "| {} | {state} | {} | {:.2} | {:.2} | {:.2} | {mebibytes} | {} |",
        job.name,
        fault.0,
        expected.seconds,
        found.seconds / expected.seconds,
        found.longest_call / expected.longest_call,
        if is_right { "right" } else { "WRONG" },
    );
    is_right
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_chosen = |job: &Job| arguments.iter().any(|word| word == job.name);
    let chosen = jobs::ALL.iter().filter(|job| is_chosen(job) || !jobs::ALL.iter().any(is_chosen));

    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = arguments.iter().find_map(|word| word.parse().ok()).unwrap_or(0);
    settings.memory_limit_mib = Some(MEMORY_LIMIT_MIB);
    let cpu = Engine::new(&settings).unwrap();
    let adapter = Adapter::distinct().into_iter().next().expect("there is an adapter");

    println!("{} threads, {}, and a memory limit of {MEMORY_LIMIT_MIB} MiB\n", cpu.threads(), adapter.name());
    println!("| Job | GPU at the start | Fault | CPU, s | auto / CPU | Longest call / CPU's | Peak MiB | Answers |");
    println!("|---|---|---|---|---|---|---|---|");
    let mut are_right = true;
    for &job in chosen {
        let baseline = Baseline::new(job, &cpu);
        for fault in [FAULTS[0], ("hung while opening", Some(Fault::Hung))] {
            are_right &= compare(&baseline, &adapter, Start::Closed, fault);
        }
        for fault in FAULTS {
            are_right &= compare(&baseline, &adapter, Start::Open, fault);
        }

        let delay = ADVANTAGE * item_seconds(job, &cpu.on(&adapter).unwrap());
        let slow_cpu = cpu.with_cpu_delay(Duration::from_secs_f64(delay));
        let baseline = Baseline::new(job, &slow_cpu);
        for fault in FAULTS {
            are_right &= compare(&baseline, &adapter, Start::ReliedOn, fault);
        }
    }
    assert!(are_right);
}
