//! Draws the nodes: first evenly over the path and the mast's range, then ever closer to the best plan.

use std::{iter::successors, ops::Range};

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
/// The most nodes of the first round for each step of the spine, on a short path and on a long one. Fewer than
/// the latter seldom chain into a plan. Each later even round multiplies the nodes by up to `GROWTH`.
const FIRST_DENSITY: [usize; 2] = [64, 16];
const LONG_PATH_STEPS: usize = 24;
const GROWTH: usize = 4;

pub(super) struct Round {
    pub nodes: Vec<Node>,
    pub is_refining: bool,
    /// Its part of all the work.
    pub share: Range<usize>,
}

pub(super) struct Sampler {
    /// The progress of each step of the spine. The last is the path's end.
    stations: Vec<f64>,
    /// The progress, pan and tilt of nodes to draw first.
    leads: Vec<(f64, [f64; 2])>,
    random: Xoshiro256PlusPlus,
    /// The nodes of each round, and how many of the rounds are even.
    counts: Vec<usize>,
    even_rounds: usize,
    round: usize,
}

impl Sampler {
    pub fn new(trajectory: &Trajectory, settings: &MastSettings, spine: &[Node], total: usize) -> Self {
        let mut stations: Vec<f64> = spine[1..].iter().map(|node| node.progress).collect();
        if stations.is_empty() {
            stations.push(trajectory.progress());
        }
        let left = total - spine.len();
        let refining = settings.refine_rounds;
        let even = if refining > 0 { left.div_ceil(2) } else { left };
        // With no spine, a sparse round would seldom reach the end.
        let density = FIRST_DENSITY[usize::from(stations.len() > LONG_PATH_STEPS)];
        let most_at_first = if spine.len() > 1 { density * stations.len() } else { even };
        let sparsest = FIRST_DENSITY[1] * stations.len();
        let mut so_far: Vec<usize> =
            successors(Some(even), |&nodes| (nodes > most_at_first).then(|| (nodes / GROWTH).max(sparsest)))
                .chain([0])
                .collect();
        so_far.reverse();
        let even_rounds = so_far.len() - 1;
        so_far.extend((1..=refining).map(|round| even + ((left - even) * round).div_ceil(refining)));
        let counts = so_far.windows(2).map(|ends| ends[1] - ends[0]).collect();
        let random = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
        Self { stations, leads: Vec::new(), random, counts, even_rounds, round: 0 }
    }

    /// The first round will point the mast at each station as this plan does nearby.
    pub fn favour(&mut self, plan: &[Node]) {
        let lead = |&station: &f64| {
            let away = |node: &Node| (node.progress - station).abs();
            plan.iter().min_by(|a, b| away(a).total_cmp(&away(b))).map(|it| (station, [it.view.pan, it.view.tilt]))
        };
        self.leads = self.stations.iter().filter_map(lead).take(self.counts[0] / 2).collect();
    }

    pub fn work(&self) -> usize {
        self.work_before(self.counts.len()).max(1)
    }

    /// A node is joined to earlier nodes, and to later ones in the share that older rounds have of them.
    fn work_before(&self, round: usize) -> usize {
        let add = |(work, old): (usize, usize), &new: &usize| (work + new + new * old / (old + new).max(1), old + new);
        self.counts[..round].iter().fold((0, 0), add).0
    }

    /// `best` is the best plan so far, and is empty while there is none.
    pub fn next_round(&mut self, trajectory: &Trajectory, settings: &MastSettings, best: &[Node]) -> Option<Round> {
        let count = self.counts.get(self.round)? - self.leads.len();
        let refined = self.round.checked_sub(self.even_rounds).filter(|_| !best.is_empty());
        let mut nodes = match refined {
            Some(refined) => self.near(trajectory, settings, &best[1..], count, SHRINK.powi(refined as i32)),
            None => self.evenly(trajectory, settings, count),
        };
        nodes.extend(self.leads.drain(..).map(|(progress, mast)| trajectory.node(progress, mast)));
        self.round += 1;
        Some(Round {
            nodes,
            is_refining: refined.is_some(),
            share: self.work_before(self.round - 1)..self.work_before(self.round),
        })
    }

    /// So many more nodes, as near to the best plan as those of the last refining round.
    pub fn closest(
        &mut self,
        trajectory: &Trajectory,
        settings: &MastSettings,
        best: &[Node],
        count: usize,
    ) -> Vec<Node> {
        self.near(trajectory, settings, &best[1..], count, SHRINK.powi(settings.refine_rounds as i32))
    }

    fn evenly(&mut self, trajectory: &Trajectory, settings: &MastSettings, count: usize) -> Vec<Node> {
        // With no spine the end is the only station, and takes no more than one step's part.
        let covered = (self.stations.len() as f64 * settings.max_step / trajectory.length()).min(1.0);
        let at_stations = (count as f64 * AT_STATIONS * covered).ceil() as usize;
        let mut spot: [f64; 2] = self.random.random();
        let draw = |index: usize| {
            let progress = match index.checked_sub(at_stations) {
                None => self.stations[self.stations.len() - 1 - index * self.stations.len() / at_stations],
                Some(stratum) => {
                    (stratum as f64 + self.random.random::<f64>()) / (count - at_stations) as f64
                        * trajectory.progress()
                }
            };
            spot = [0, 1].map(|axis| (spot[axis] + LATTICE[axis]).fract());
            let mast = [(settings.pan, spot[0]), (settings.tilt, spot[1])];
            trajectory.node(progress, mast.map(|([least, greatest], share)| least + (greatest - least) * share))
        };
        (0..count).map(draw).collect()
    }

    fn near(
        &mut self,
        trajectory: &Trajectory,
        settings: &MastSettings,
        steps: &[Node],
        count: usize,
        scale: f64,
    ) -> Vec<Node> {
        let end = trajectory.progress();
        let offset: f64 = self.random.random();
        let draw = |index: usize| {
            let step = &steps[((index as f64 + offset) / count as f64 * steps.len() as f64) as usize % steps.len()];
            let stray = FIRST_STRAY.map(|share| share * scale * self.random.random_range(-1.0..1.0));
            let stays = step.progress == end || self.random.random::<bool>();
            let progress = step.progress + if stays { 0.0 } else { stray[0] * settings.max_step.min(end) };
            // Clamped, not redrawn: the best tilt is often at its limit.
            let mast = [(step.view.pan, settings.pan, stray[1]), (step.view.tilt, settings.tilt, stray[2])]
                .map(|(angle, [least, greatest], stray)| (angle + stray * (greatest - least)).clamp(least, greatest));
            trajectory.node(progress.abs(), mast)
        };
        (0..count).map(draw).collect()
    }
}
