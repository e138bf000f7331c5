//! Learns how long each backend takes over one kind of call, and decides from that how many items the GPU should get.
//! It reads no clock itself.
//!
//! The CPU has one rate. A GPU's rate grows with the piece until the device is full, so its times are kept for each
//! size of piece.

/// The weight that the CPU's earlier pieces keep when another is measured.
const CPU_MEMORY: f64 = 0.75;
/// The longest that a piece should keep the GPU busy. A device that stops costs the caller little more than this.
const MAX_PIECE_SECONDS: f64 = 0.05;
/// The CPU stays out if the GPU is this many times faster. It would add little, and slow the thread that feeds the GPU.
const DOMINANCE: f64 = 8.0;
/// The GPU stays out if it is this many times slower, since it may share power and memory with the CPU.
const MAX_SLOWDOWN: f64 = 4.0;
/// The CPU's seconds for the first piece that the GPU is timed on.
const FIRST_TRIAL_SECONDS: f64 = 0.002;
/// Trials grow by this factor until they take the GPU `FULL_TRIAL_SECONDS`, by when latency no longer hides its rate.
const TRIAL_GROWTH: f64 = 4.0;
const FULL_TRIAL_SECONDS: f64 = 0.01;
/// A GPU that loses is tried again once the CPU has worked this many times as long as its last piece took.
const REST_FACTOR: f64 = 32.0;
/// A piece is a surprise if it takes this many times as long as predicted, and `JITTER_SECONDS` more.
const SURPRISE: f64 = 3.0;
const JITTER_SECONDS: f64 = 0.001;
/// How long one submission should take, and the cost of one under the default budget.
const SUBMISSION_SECONDS: f64 = 0.01;
const DEFAULT_SUBMISSION_COST: f64 = 0.1;
/// The bounds on the factor by which submissions are resized.
const PACE: [f64; 2] = [0.125, 32.0];

/// A piece's cost, and the seconds that it took.
#[derive(Clone, Copy)]
struct Sample {
    cost: f64,
    seconds: f64,
}

impl Sample {
    /// A smaller piece takes no longer, and a larger one no longer than in proportion.
    fn bound(&self, cost: f64) -> f64 {
        self.seconds * (cost / self.cost).max(1.0)
    }
}

/// The items of a call that neither backend has been given.
#[derive(Clone, Copy)]
pub(super) struct Backlog {
    pub items: usize,
    pub item_cost: f64,
    /// The items of each of the GPU's pieces that the CPU scores too, as a check.
    pub checked: usize,
    pub max_piece: usize,
}

impl Backlog {
    pub fn min_piece(&self) -> usize {
        2 * self.checked
    }

    /// The largest piece that can be made of it, if any can.
    fn largest_piece(&self) -> Option<usize> {
        Some(self.items.min(self.max_piece)).filter(|&items| items >= self.min_piece())
    }
}

pub(super) struct Timings {
    /// Decaying sums over the CPU's pieces. They start as a guess of little weight.
    cpu: Sample,
    /// All the seconds that the CPU has been timed for.
    pub cpu_total: f64,
    /// The GPU's latest piece in each octave of cost.
    gpu: Vec<Sample>,
    /// Whether the GPU has had a piece. Its first includes uploads and allocations, so it is not timed.
    is_warm: bool,
    /// Whether its last piece was a surprise. It is then not relied on until another has been timed.
    is_in_doubt: bool,
    /// The value of `cpu_total` at which a GPU that loses is tried again.
    rest_until: f64,
}

impl Timings {
    pub fn new(threads: usize) -> Self {
        let cpu = Sample { cost: 1e-9 * threads as f64, seconds: 1e-9 };
        Self { cpu, cpu_total: 0.0, gpu: Vec::new(), is_warm: false, is_in_doubt: false, rest_until: 0.0 }
    }

    pub fn record_cpu(&mut self, cost: f64, seconds: f64) {
        self.cpu = Sample { cost: CPU_MEMORY * self.cpu.cost + cost, seconds: CPU_MEMORY * self.cpu.seconds + seconds };
        self.cpu_total += seconds;
    }

    /// A piece is not typical if it had to compile a shader, or to upload the evaluator's data.
    pub fn record_gpu(&mut self, cost: f64, seconds: f64, is_typical: bool) {
        let was_warm = std::mem::replace(&mut self.is_warm, true);
        if !was_warm || !is_typical {
            return;
        }
        self.rest_until = self.cpu_total + REST_FACTOR * seconds;

        // One surprise may be chance. After two, the earlier times no longer hold.
        if self.gpu_seconds(cost).is_some_and(|predicted| seconds > SURPRISE * predicted + JITTER_SECONDS) {
            if !self.is_in_doubt {
                self.is_in_doubt = true;
                return;
            }
            self.gpu.clear();
        }
        self.is_in_doubt = false;

        self.gpu.retain(|sample| sample.cost.log2().floor() != cost.log2().floor());
        for sample in &mut self.gpu {
            // A sample that promised less time than this is moved half of the way to it.
            sample.seconds *= (seconds / sample.bound(cost)).max(1.0).sqrt();
        }
        self.gpu.push(Sample { cost, seconds: seconds.max(1e-9) });
    }

    pub fn cpu_seconds(&self, cost: f64) -> f64 {
        cost * self.cpu.seconds / self.cpu.cost
    }

    pub fn gpu_seconds(&self, cost: f64) -> Option<f64> {
        self.gpu.iter().map(|sample| sample.bound(cost)).reduce(f64::min)
    }

    /// Whether the GPU is so much faster at a call of this cost that the CPU should only check it.
    pub fn gpu_dominates(&self, cost: f64) -> bool {
        !self.is_in_doubt && self.gpu_seconds(cost).is_some_and(|seconds| DOMINANCE * seconds <= self.cpu_seconds(cost))
    }

    /// The size of the GPU's next piece, if one is worth sending. Behind `queued` seconds of other pieces, it ends no
    /// later than the CPU ends the rest of the backlog, unless the GPU is to take all of that.
    pub fn share(&self, backlog: Backlog, queued: f64, takes_all: bool) -> Option<usize> {
        let largest = backlog.largest_piece().filter(|_| !self.is_in_doubt && !self.gpu.is_empty())?;
        let cpu = |items: usize| self.cpu_seconds(items as f64 * backlog.item_cost);
        let gpu = |items: usize| self.gpu_seconds(items as f64 * backlog.item_cost).unwrap_or(f64::INFINITY);

        let longest = MAX_PIECE_SECONDS.max(gpu(4 * backlog.min_piece()));
        let fits = |items: usize| {
            gpu(items) <= longest && (takes_all || queued + gpu(items) <= cpu(backlog.items - items + backlog.checked))
        };
        let size = last_where(backlog.min_piece(), largest, fits)?;
        (gpu(size) <= MAX_SLOWDOWN * cpu(size - backlog.checked)).then_some(size)
    }

    /// The size of a piece on which to time an idle GPU, if one is due.
    pub fn trial(&self, backlog: Backlog) -> Option<usize> {
        let largest = backlog.largest_piece()?;
        let items_of = |cost: f64| ((cost / backlog.item_cost) as usize).clamp(backlog.min_piece(), largest);
        let Some(biggest) = self.gpu.iter().max_by(|a, b| a.cost.total_cmp(&b.cost)) else {
            return Some(items_of(if self.is_warm { FIRST_TRIAL_SECONDS / self.cpu_seconds(1.0) } else { 0.0 }));
        };

        let grown = items_of(TRIAL_GROWTH * biggest.cost);
        if biggest.seconds < FULL_TRIAL_SECONDS && grown as f64 * backlog.item_cost >= 2.0 * biggest.cost {
            return Some(grown);
        }
        (self.is_in_doubt || self.cpu_total >= self.rest_until)
            .then(|| items_of(biggest.cost * (FULL_TRIAL_SECONDS / biggest.seconds).min(1.0)))
    }

    /// The power of two by which to resize the default submission, so that one takes about `SUBMISSION_SECONDS`.
    pub fn pace(&self) -> f64 {
        let Some(rate) = self.gpu.iter().map(|sample| sample.cost / sample.seconds).reduce(f64::max) else {
            return 1.0;
        };
        // Short pieces are mostly latency, and cannot show that a device is slow.
        let least = if self.gpu.iter().any(|sample| sample.seconds > SUBMISSION_SECONDS) { PACE[0] } else { 1.0 };
        (rate * SUBMISSION_SECONDS / DEFAULT_SUBMISSION_COST).log2().round().exp2().clamp(least, PACE[1])
    }
}

/// The largest number from `low` to `high` that passes a test which all smaller ones pass too.
fn last_where(mut low: usize, mut high: usize, passes: impl Fn(usize) -> bool) -> Option<usize> {
    if !passes(low) {
        return None;
    }
    while low < high {
        let middle = high - (high - low) / 2;
        if passes(middle) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    Some(low)
}

#[cfg(test)]
mod tests {
    use super::*;

    const ITEM_SECONDS: f64 = 1e-4;

    /// A simulated GPU, which is `speed` times as fast as the CPU once its latency has passed.
    #[derive(Clone, Copy)]
    struct Model {
        latency: f64,
        speed: f64,
    }

    impl Model {
        fn seconds(self, items: usize) -> f64 {
            self.latency + items as f64 * ITEM_SECONDS / self.speed
        }

        fn run(self, timings: &mut Timings, items: usize) {
            timings.record_gpu(items as f64 * ITEM_SECONDS, self.seconds(items), true);
        }

        /// Gives it pieces from calls of this many items, until it has had 20 or is offered none.
        fn learnt(self, items: usize) -> Timings {
            let mut timings = Timings::new(1);
            for _ in 0..20 {
                let Some(size) = share(&timings, items).or(timings.trial(backlog(items))) else { break };
                self.run(&mut timings, size);
            }
            timings
        }
    }

    fn backlog(items: usize) -> Backlog {
        Backlog { items, item_cost: ITEM_SECONDS, checked: 4, max_piece: usize::MAX }
    }

    fn share(timings: &Timings, items: usize) -> Option<usize> {
        timings.share(backlog(items), 0.0, timings.gpu_dominates(items as f64 * ITEM_SECONDS))
    }

    #[test]
    fn both_backends_end_together() {
        for speed in [0.5, 1.0, 3.0] {
            let gpu = Model { latency: 0.001, speed };
            let size = share(&gpu.learnt(500), 500).unwrap();
            let ratio = gpu.seconds(size) / ((500 - size) as f64 * ITEM_SECONDS);
            assert!((0.9..1.1).contains(&ratio), "{size} items at a speed of {speed}");
        }
    }

    #[test]
    fn a_fast_gpu_with_a_long_latency_takes_large_calls_and_no_small_ones() {
        let timings = Model { latency: 0.009, speed: 100.0 }.learnt(10_000);
        assert_eq!([share(&timings, 10_000), share(&timings, 50)], [Some(10_000), None]);
    }

    #[test]
    fn a_slow_gpu_rests_and_is_tried_again() {
        let mut timings = Model { latency: 0.0, speed: 0.1 }.learnt(10_000);
        assert_eq!([share(&timings, 10_000), timings.trial(backlog(10_000))], [None, None]);
        timings.record_cpu(2.0, 2.0);
        assert!(timings.trial(backlog(10_000)).is_some());
    }

    #[test]
    fn one_slow_piece_is_forgiven_and_two_are_not() {
        let fast = Model { latency: 0.0, speed: 50.0 };
        let slow = Model { latency: 0.0, speed: 0.1 };
        for (second, expected) in [(fast, Some(1000)), (slow, None)] {
            let mut timings = fast.learnt(1000);
            slow.run(&mut timings, 1000);
            assert_eq!(share(&timings, 1000), None);

            let size = timings.trial(backlog(1000)).unwrap();
            second.run(&mut timings, size);
            assert_eq!(share(&timings, 1000), expected);
        }
    }

    #[test]
    fn submissions_grow_on_a_fast_gpu_and_shrink_on_a_slow_one() {
        let pace = |speed, items| Model { latency: 2e-4, speed }.learnt(items).pace();
        assert_eq!(
            [pace(400.0, 100_000), pace(10.0, 100_000), pace(1.0, 100_000), pace(1.0, 10)],
            [32.0, 1.0, 0.125, 1.0]
        );
    }
}
