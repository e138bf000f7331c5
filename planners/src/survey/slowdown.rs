//! Estimates how much slower the rover is than its nominal limits, so that a survey's plans fit the time budget. It
//! compares actual with expected time over "cycles", each of which runs from one spectrum to the next.

use std::{collections::VecDeque, mem::take};

/// The number of cycles that are remembered, and the number that an estimate needs.
const MAX_CYCLES: usize = 15;
const MIN_CYCLES: usize = 3;
/// A cycle that is this many times slower than the median was a delay, which says nothing of those to come.
const OUTLIER_FACTOR: f64 = 1.5;

/// Times whole cycles, so that settling, slip and corrections are all counted.
#[derive(Debug, Default)]
pub(super) struct SlowdownEstimator {
    /// The latest comes first.
    cycles: VecDeque<Cycle>,
    current: Cycle,
}

/// The seconds that a cycle took, and those that the devices' limits predict.
#[derive(Debug, Default)]
struct Cycle {
    actual: f64,
    expected: f64,
}

impl Cycle {
    fn ratio(&self) -> f64 {
        self.actual / self.expected
    }
}

impl SlowdownEstimator {
    pub fn add_actual(&mut self, seconds: f64) {
        self.current.actual += seconds;
    }

    pub fn add_expected(&mut self, seconds: f64) {
        self.current.expected += seconds;
    }

    pub fn end_cycle(&mut self) {
        let Cycle { actual, expected } = take(&mut self.current);
        self.cycles.truncate(MAX_CYCLES - 1);
        self.cycles.push_front(Cycle { actual: actual.max(1e-9), expected: expected.max(1e-9) });
    }

    /// The ratio of actual to expected time, which is 1 or more.
    pub fn factor(&self) -> f64 {
        if self.cycles.len() < MIN_CYCLES {
            return 1.0;
        }
        let mut ratios: Vec<f64> = self.cycles.iter().map(Cycle::ratio).collect();
        ratios.sort_by(f64::total_cmp);
        let median = ratios[ratios.len() / 2];

        let mut total = Cycle::default();
        for cycle in self.cycles.iter().filter(|cycle| cycle.ratio() <= OUTLIER_FACTOR * median) {
            total.actual += cycle.actual;
            total.expected += cycle.expected;
        }
        total.ratio().clamp(1.0, 1e3)
    }
}
