use std::collections::VecDeque;

/// The cycles that are remembered, and the fewest that are believed.
const MAX_CYCLES: usize = 15;
const FEWEST_CYCLES: usize = 3;
/// A cycle this many times slower than the median was a delay, which says nothing of those to come.
const DELAY: f64 = 1.5;

/// Learns how much longer a rover takes than its limits say, over whole cycles from one spectrum to the next. Settling,
/// slip and corrections of the heading are thus all counted.
#[derive(Debug, Default)]
pub(super) struct Speedometer {
    /// Seconds taken and seconds due, the latest first.
    cycles: VecDeque<[f64; 2]>,
    open: [f64; 2],
}

impl Speedometer {
    pub fn note(&mut self, taken: f64, due: f64) {
        self.open = [self.open[0] + taken, self.open[1] + due];
    }

    pub fn end_cycle(&mut self) {
        self.cycles.truncate(MAX_CYCLES - 1);
        self.cycles.push_front(std::mem::take(&mut self.open).map(|seconds| seconds.max(1e-9)));
    }

    /// 1 or more.
    pub fn slowness(&self) -> f64 {
        let mut ratios: Vec<f64> = self.cycles.iter().map(|[taken, due]| taken / due).collect();
        if ratios.len() < FEWEST_CYCLES {
            return 1.0;
        }
        ratios.sort_by(f64::total_cmp);
        let usual = self.cycles.iter().filter(|[taken, due]| taken / due <= DELAY * ratios[ratios.len() / 2]);
        let [taken, due] = usual.fold([0.0; 2], |sums, cycle| [sums[0] + cycle[0], sums[1] + cycle[1]]);
        (taken / due).clamp(1.0, 1e3)
    }
}
