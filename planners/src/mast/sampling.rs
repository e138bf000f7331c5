//! Samples the mast planner's candidate views (nodes) at random, in rounds: first uniformly over the path and the
//! mast's range, then ever closer to the best plan so far. The seed path is the fewest steps in which a fixed mast
//! reaches the end, and its stops are where those steps end. Progress is the distance driven plus an allowance for
//! turning.

use std::{iter::successors, ops::Range};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{MastSettings, node::Node, trajectory::Trajectory};

/// This fraction of the uniform samples lies at the seed path's stops. Error adds up with each step, so good plans take
/// nearly the longest steps allowed, and random positions seldom chain into such steps.
const FRACTION_AT_SEED_STOPS: f64 = 0.5;
/// How far the first refining round perturbs the best plan, as fractions of the maximum step, the range of pan and the
/// range of tilt.
const FIRST_PERTURBATION: [f64; 3] = [0.3, 0.17, 0.7];
/// Each refining round scales the perturbations by this.
const PERTURBATION_DECAY: f64 = 0.6;
/// The increments of the R2 low-discrepancy sequence, which are powers of the plastic number's inverse.
const R2_INCREMENTS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_3];
/// On a short path, the first round has at most this many nodes for each step of the seed path.
const SHORT_PATH_DENSITY: usize = 64;
/// The first round's maximum nodes per step on a long path. Fewer nodes than this seldom chain into a plan.
const LONG_PATH_DENSITY: usize = 16;
const MAX_SHORT_PATH_STEPS: usize = 24;
/// Each later uniform round multiplies the number of nodes by up to this.
const ROUND_GROWTH: usize = 4;

pub(super) struct Round {
    pub nodes: Vec<Node>,
    pub is_refining: bool,
    /// The round's part of the sampler's total work, for reporting progress.
    pub work: Range<usize>,
}

pub(super) struct RandomSampler {
    /// The progress at the end of each step of the seed path. The last is the path's end.
    seed_stops: Vec<f64>,
    /// The progress, pan and tilt of nodes from a warm start, which go into the first round.
    warm_nodes: Vec<(f64, [f64; 2])>,
    random: Xoshiro256PlusPlus,
    /// The number of nodes in each round. The uniform rounds come first, and the rest refine.
    round_sizes: Vec<usize>,
    uniform_rounds: usize,
    round: usize,
}

impl RandomSampler {
    /// `total` includes the nodes of the seed path.
    pub fn new(trajectory: &Trajectory, settings: &MastSettings, seed_path: &[Node], total: usize) -> Self {
        let mut seed_stops: Vec<f64> = trajectory.chosen_among(seed_path).iter().map(|node| node.progress).collect();
        if seed_path.len() == 1 {
            seed_stops.push(trajectory.progress());
        }

        let new_nodes = total - seed_path.len();
        let refine_rounds = settings.refine_rounds;
        let uniform_nodes = if refine_rounds > 0 { new_nodes.div_ceil(2) } else { new_nodes };
        let refining_nodes = new_nodes - uniform_nodes;

        let density = if seed_stops.len() > MAX_SHORT_PATH_STEPS { LONG_PATH_DENSITY } else { SHORT_PATH_DENSITY };
        let min_first_round = LONG_PATH_DENSITY * seed_stops.len();
        // With no seed path, a sparse round would seldom reach the end.
        let max_first_round = if seed_path.len() > 1 { density * seed_stops.len() } else { uniform_nodes };

        // These are the running totals of nodes, from 0. The uniform rounds are worked out from the last to the first.
        let previous = |&nodes: &usize| (nodes > max_first_round).then(|| (nodes / ROUND_GROWTH).max(min_first_round));
        let mut totals: Vec<usize> = successors(Some(uniform_nodes), previous).collect();
        let uniform_rounds = totals.len();
        totals.push(0);
        totals.reverse();
        for round in 1..=refine_rounds {
            totals.push(uniform_nodes + (refining_nodes * round).div_ceil(refine_rounds));
        }

        Self {
            seed_stops,
            warm_nodes: Vec::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(settings.seed),
            round_sizes: totals.windows(2).map(|ends| ends[1] - ends[0]).collect(),
            uniform_rounds,
            round: 0,
        }
    }

    /// Makes the first round include, at each stop of the seed path, the pointing that `plan` has nearest to it.
    pub fn warm_start(&mut self, plan: &[Node]) {
        let warm_node = |&stop: &f64| {
            let gap = |node: &Node| (node.progress - stop).abs();
            let nearest = plan.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
            Some((stop, nearest.pointing))
        };
        self.warm_nodes = self.seed_stops.iter().filter_map(warm_node).take(self.round_sizes[0] / 2).collect();
    }

    pub fn total_work(&self) -> usize {
        self.work_before(self.round_sizes.len()).max(1)
    }

    /// Estimates the work done before a round, in proportion to the edges made. A new node costs 1 for its edges from
    /// earlier nodes. For its edges to later ones, it costs the fraction of all nodes that older rounds added.
    fn work_before(&self, round: usize) -> usize {
        let mut work = 0;
        let mut old = 0;
        for &new in &self.round_sizes[..round] {
            work += new + new * old / (old + new).max(1);
            old += new;
        }
        work
    }

    /// Whether the next round samples uniformly, and so depends on no score.
    pub fn is_next_round_uniform(&self) -> bool {
        self.round < self.uniform_rounds
    }

    /// `best` is the best plan so far, and is empty while there is none.
    pub fn next_round(&mut self, trajectory: &Trajectory, settings: &MastSettings, best: &[Node]) -> Option<Round> {
        let count = self.round_sizes.get(self.round)? - self.warm_nodes.len();
        let is_refining = self.round >= self.uniform_rounds && !best.is_empty();
        let mut nodes = if is_refining {
            self.sample_near(trajectory, settings, best, count, self.round - self.uniform_rounds)
        } else {
            self.sample_uniformly(trajectory, settings, count)
        };
        nodes.extend(self.warm_nodes.drain(..).map(|(progress, mast)| trajectory.node(progress, mast)));

        let work = self.work_before(self.round)..self.work_before(self.round + 1);
        self.round += 1;
        Some(Round { nodes, is_refining, work })
    }

    fn sample_uniformly(&mut self, trajectory: &Trajectory, settings: &MastSettings, count: usize) -> Vec<Node> {
        // With no seed path the end is the only stop, and it gets no more nodes than one step's worth.
        let stops = self.seed_stops.len();
        let coverage = (stops as f64 * settings.max_step / trajectory.length()).min(1.0);
        let at_stops = (count as f64 * FRACTION_AT_SEED_STOPS * coverage).ceil() as usize;

        let scale = |[min, max]: [f64; 2], fraction: f64| min + (max - min) * fraction;
        let mut unit_point: [f64; 2] = self.random.random();
        let sample_node = |index: usize| {
            let progress = if index < at_stops {
                self.seed_stops[stops - 1 - index * stops / at_stops]
            } else {
                // The path is cut into equal intervals, and each gets one sample.
                let intervals = (index - at_stops) as f64 + self.random.random::<f64>();
                intervals / (count - at_stops) as f64 * trajectory.progress()
            };
            unit_point = [0, 1].map(|axis| (unit_point[axis] + R2_INCREMENTS[axis]).fract());
            trajectory.node(progress, [scale(settings.pan, unit_point[0]), scale(settings.tilt, unit_point[1])])
        };
        (0..count).map(sample_node).collect()
    }

    /// Perturbs the nodes of the `best` plan, by an amount that shrinks with each refining round.
    pub fn sample_near(
        &mut self,
        trajectory: &Trajectory,
        settings: &MastSettings,
        best: &[Node],
        count: usize,
        rounds_before: usize,
    ) -> Vec<Node> {
        let steps = trajectory.chosen_among(best);
        let scale = PERTURBATION_DECAY.powi(rounds_before as i32);
        let end = trajectory.progress();
        let offset: f64 = self.random.random();

        // An angle is clamped and not resampled, because the best tilt is often at its limit.
        let perturb = |angle: f64, [min, max]: [f64; 2], noise: f64| (angle + noise * (max - min)).clamp(min, max);
        let sample_node = |index: usize| {
            let step = &steps[((index as f64 + offset) / count as f64 * steps.len() as f64) as usize % steps.len()];
            let noise = FIRST_PERTURBATION.map(|fraction| fraction * scale * self.random.random_range(-1.0..1.0));
            let keeps_stop = [0.0, end].contains(&step.progress) || self.random.random::<bool>();

            let progress = step.progress + if keeps_stop { 0.0 } else { noise[0] * settings.max_step.min(end) };
            let pan = perturb(step.pointing[0], settings.pan, noise[1]);
            let tilt = perturb(step.pointing[1], settings.tilt, noise[2]);
            trajectory.node(progress.abs(), [pan, tilt])
        };
        (0..count).map(sample_node).collect()
    }
}
