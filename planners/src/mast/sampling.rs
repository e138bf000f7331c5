//! Draws the nodes: first evenly over the path and the mast's range, then ever closer to the best plan.

use std::ops::Range;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{MastSettings, node::Node, trajectory::Trajectory};

/// The share of even samples that stand where the spine does. Error adds up by the step, so good plans take nearly
/// the longest steps allowed, and places drawn at random seldom chain into those.
const AT_STATIONS: f64 = 0.5;
/// How far the first refining round strays from the best plan: shares of the longest step and the mast's ranges.
const FIRST_STRAY: [f64; 3] = [0.3, 0.17, 0.7];
/// Each later round strays by this share of the last.
const SHRINK: f64 = 0.6;
/// The additive sequence that covers a square most evenly: powers of the plastic number's inverse.
const LATTICE: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_3];

pub(super) struct Round {
    pub nodes: Vec<Node>,
    /// Which of all the nodes these are.
    pub share: Range<usize>,
}

pub(super) struct Sampler<'a> {
    trajectory: &'a Trajectory,
    settings: &'a MastSettings,
    /// The progress of each step of the spine. The last is the path's end.
    stations: Vec<f64>,
    random: Xoshiro256PlusPlus,
    drawn: usize,
    total: usize,
    round: usize,
}

impl<'a> Sampler<'a> {
    pub fn new(trajectory: &'a Trajectory, settings: &'a MastSettings, spine: &[Node], total: usize) -> Self {
        let mut stations: Vec<f64> = spine[1..].iter().map(|node| node.progress).collect();
        if stations.is_empty() {
            stations.push(trajectory.progress());
        }
        let random = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
        Self { trajectory, settings, stations, random, drawn: spine.len(), total, round: 0 }
    }

    /// `best` is the best plan so far, and is empty while there is none.
    pub fn next_round(&mut self, best: &[Node]) -> Option<Round> {
        let (left, refining) = (self.total - self.drawn, self.settings.refine_rounds);
        let count = match self.round {
            0 if refining > 0 => left.div_ceil(2),
            0 => left,
            _ if left == 0 => return None,
            round => left.div_ceil(refining + 1 - round),
        };
        let nodes = if best.is_empty() { self.evenly(count) } else { self.near(&best[1..], count) };
        let share = if self.round == 0 { 0 } else { self.drawn }..self.drawn + count;
        (self.drawn, self.round) = (share.end, self.round + 1);
        Some(Round { nodes, share })
    }

    fn evenly(&mut self, count: usize) -> Vec<Node> {
        let at_stations = (count as f64 * AT_STATIONS).ceil() as usize;
        let mut spot: [f64; 2] = self.random.random();
        let draw = |index: usize| {
            let progress = match index.checked_sub(at_stations) {
                None => self.stations[self.stations.len() - 1 - index * self.stations.len() / at_stations],
                Some(stratum) => {
                    (stratum as f64 + self.random.random::<f64>()) / (count - at_stations) as f64
                        * self.trajectory.progress()
                }
            };
            spot = [0, 1].map(|axis| (spot[axis] + LATTICE[axis]).fract());
            let mast = [(self.settings.pan, spot[0]), (self.settings.tilt, spot[1])];
            self.trajectory.node(progress, mast.map(|([least, greatest], share)| least + (greatest - least) * share))
        };
        (0..count).map(draw).collect()
    }

    fn near(&mut self, steps: &[Node], count: usize) -> Vec<Node> {
        let (settings, end) = (self.settings, self.trajectory.progress());
        let scale = SHRINK.powi(self.round as i32 - 1);
        let offset: f64 = self.random.random();
        let draw = |index: usize| {
            let step = &steps[((index as f64 + offset) / count as f64 * steps.len() as f64) as usize % steps.len()];
            let stray = FIRST_STRAY.map(|share| share * scale * self.random.random_range(-1.0..1.0));
            let stays = step.progress == end || self.random.random::<bool>();
            let progress = step.progress + if stays { 0.0 } else { stray[0] * settings.max_step.min(end) };
            // Clamped, not redrawn: the best tilt is often at its limit.
            let mast = [(step.view.pan, settings.pan, stray[1]), (step.view.tilt, settings.tilt, stray[2])]
                .map(|(angle, [least, greatest], stray)| (angle + stray * (greatest - least)).clamp(least, greatest));
            self.trajectory.node(progress.abs(), mast)
        };
        (0..count).map(draw).collect()
    }
}
