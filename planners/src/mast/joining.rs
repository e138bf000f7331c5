//! Chooses the neighbours of the nodes that a round adds to the mast planner's search graph. Each node's are chosen
//! independently of the others', and from no score, so they are found in parallel and may be found ahead of time.

use std::{f64::consts::E, ops::Range};

use super::{
    MastSettings,
    limits::{STEP_TOLERANCE, StepLimits},
    neighbours::spread_over,
    node::{Node, StepEnd},
    workers::Workers,
};

/// The default number of neighbours depends on how many nodes lie along this many maximum steps of the path.
const NEIGHBOURHOOD_STEPS: f64 = 4.0;
/// How many nodes of one partition may lie within a step of each other. A cost is expected to cache that many views.
const MAX_PARTITION_DENSITY: usize = 800;
/// A node from the grid sampler is joined to at most this many earlier nodes, and as many later ones, besides those of
/// the best plan.
const MAX_GRID_NEIGHBOURS: usize = 10;
/// A node may have this many edges to the best plan, and to later nodes, even if the cap on neighbours is lower.
const MIN_NEIGHBOURS: usize = 8;

/// The nodes that one new node is joined to, in any order and perhaps more than once.
pub(super) struct Neighbours {
    pub node: u32,
    pub earlier: Vec<u32>,
    /// These are all old. A later new node chooses its own earlier neighbours.
    pub later: Vec<u32>,
}

/// New nodes with their neighbours, ready to be added to the graph.
pub(super) struct Addition {
    pub nodes: Vec<Node>,
    pub neighbours: Vec<Neighbours>,
    /// The old nodes and the new, in time order.
    pub order: Vec<u32>,
    pub partitions: Partitions,
}

/// Where nodes are dense, they are hashed into this many partitions. A new node is joined only within its own
/// partition, and one partition is scored at a time. That bounds the views that are in use at once, however dense the
/// nodes are.
#[derive(Clone, Copy)]
pub(super) struct Partitions(pub usize);

impl Partitions {
    /// The index is hashed, because its plain remainder would correlate with the sampler's low-discrepancy sequence.
    pub fn of(self, node: u32) -> usize {
        let node = u64::from(node);
        let hash = node.wrapping_mul(node | 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
        hash as usize % self.0
    }
}

/// A graph's nodes, followed by new ones that it does not hold yet.
#[derive(Clone, Copy)]
pub(super) struct AllNodes<'a> {
    pub old: &'a [Node],
    /// The old nodes in time order.
    pub old_order: &'a [u32],
    pub new: &'a [Node],
}

impl AllNodes<'_> {
    fn get(&self, node: u32) -> &Node {
        self.old.get(node as usize).unwrap_or_else(|| &self.new[node as usize - self.old.len()])
    }

    fn new_indices(&self) -> Range<u32> {
        self.old.len() as u32..(self.old.len() + self.new.len()) as u32
    }

    fn is_old(&self, node: u32) -> bool {
        (node as usize) < self.old.len()
    }

    /// Nodes at the same time are in the order of their indices.
    fn in_time_order(&self) -> Vec<u32> {
        let nodes = self.old_order.iter().copied().chain(self.new_indices());
        let mut order: Vec<(f64, u32)> = nodes.map(|node| (self.get(node).progress, node)).collect();
        // The old nodes are one sorted run, which this sort only merges.
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order.into_iter().map(|(_, node)| node).collect()
    }

    /// The nodes of `order` that are new or `promising`.
    fn eligible(&self, order: &[u32], promising: Option<&[bool]>) -> Vec<u32> {
        let is_eligible = |&node: &u32| !self.is_old(node) || promising.is_none_or(|flags| flags[node as usize]);
        order.iter().copied().filter(is_eligible).collect()
    }
}

/// The nodes that a new node may be joined to, in time order. Each is tested for many new nodes, so the numbers that
/// the test reads are packed together.
struct Candidates {
    nodes: Vec<u32>,
    ends: Vec<StepEnd>,
    /// Where each aims. Most are rejected by this alone.
    targets: Vec<[f64; 2]>,
    /// The same with NaN for the new nodes, which are never later neighbours.
    old_targets: Vec<[f64; 2]>,
}

impl Candidates {
    fn new(all: AllNodes<'_>, nodes: Vec<u32>) -> Self {
        let ends: Vec<StepEnd> = nodes.iter().map(|&node| all.get(node).step_end()).collect();
        let if_old = |(&node, end): (&u32, &StepEnd)| if all.is_old(node) { end.target } else { [f64::NAN; 2] };
        Self {
            targets: ends.iter().map(|end| end.target).collect(),
            old_targets: nodes.iter().zip(&ends).map(if_old).collect(),
            nodes,
            ends,
        }
    }

    fn count(&self, is_before: impl Fn(&StepEnd) -> bool) -> usize {
        self.ends.partition_point(is_before)
    }

    /// Replaces places among the candidates with the nodes there.
    fn nodes_at(&self, places: Vec<u32>) -> Vec<u32> {
        places.into_iter().map(|place| self.nodes[place as usize]).collect()
    }
}

/// The rules by which one search joins its nodes.
pub(super) struct Joiner {
    pub limits: StepLimits,
    pub workers: Workers,
    max_neighbours: usize,
}

impl Joiner {
    /// `end` is the progress at the end of the path, and `total` the number of nodes that will be sampled.
    pub fn new(settings: &MastSettings, end: f64, total: usize, workers: Workers) -> Self {
        let nearby = total as f64 * (NEIGHBOURHOOD_STEPS * settings.max_step / end).min(1.0);
        Self {
            limits: StepLimits::of(settings),
            workers,
            max_neighbours: settings.max_neighbours.unwrap_or((2.0 * E * nearby.max(E).ln()).ceil() as usize),
        }
    }

    /// Joins random nodes to an even spread of those in range. If only the `promising` old nodes may be neighbours,
    /// half as many neighbours are needed.
    pub fn join_random(&self, all: AllNodes<'_>, promising: Option<&[bool]>) -> Addition {
        let order = all.in_time_order();
        let eligible = all.eligible(&order, promising);

        let partitions = Partitions(self.max_nodes_per_step(all, &eligible) / MAX_PARTITION_DENSITY + 1);
        let mut members = vec![Vec::new(); partitions.0];
        for node in eligible {
            members[partitions.of(node)].push(node);
        }
        let candidates: Vec<_> = members.into_iter().map(|nodes| Candidates::new(all, nodes)).collect();

        let cap = if promising.is_some() { self.max_neighbours.div_ceil(2) } else { self.max_neighbours };
        let choose = |node: u32| self.spread_neighbours(all, node, &candidates[partitions.of(node)], cap);
        let neighbours = self.workers.map(all.new_indices().collect(), choose);
        Addition { nodes: all.new.to_vec(), neighbours, order, partitions }
    }

    /// Joins grid nodes to the nodes with the most similar pan and tilt, up to `max_angle` radians apart. Of the old
    /// nodes only the `promising` ones are considered.
    pub fn join_grid(&self, all: AllNodes<'_>, promising: &[bool], max_angle: f64) -> Addition {
        let order = all.in_time_order();
        let candidates = Candidates::new(all, all.eligible(&order, Some(promising)));
        let cap = self.max_neighbours.min(MAX_GRID_NEIGHBOURS);
        let max_step = self.limits.max_step + 2.0 * STEP_TOLERANCE;

        let choose = |node: u32| {
            let here = &all.get(node).step_end();
            let first = candidates.count(|other| other.driven < here.driven - max_step);
            let end = candidates.count(|other| other.driven < here.driven + max_step);

            let mut earlier = Vec::new();
            let mut later = Vec::new();
            for (&other_node, other) in candidates.nodes[first..end].iter().zip(&candidates.ends[first..end]) {
                let angle = self.limits.angle_between(here, other);
                if angle <= max_angle && self.limits.allows_between(other, here) {
                    earlier.push((angle, other_node));
                } else if angle <= max_angle && all.is_old(other_node) && self.limits.allows_between(here, other) {
                    later.push((angle, other_node));
                }
            }
            Neighbours { node, earlier: smallest_angles(earlier, cap), later: smallest_angles(later, cap) }
        };
        let neighbours = self.workers.map(all.new_indices().collect(), choose);
        Addition { nodes: all.new.to_vec(), neighbours, order, partitions: Partitions(1) }
    }

    /// Joins nodes from an earlier search, which bring their own edges, to the seed path alone.
    pub fn join_reused(&self, all: AllNodes<'_>, seed_path: Vec<u32>) -> Addition {
        let candidates = Candidates::new(all, seed_path);
        let choose = |node: u32| self.spread_neighbours(all, node, &candidates, self.max_neighbours);
        let neighbours = self.workers.map(all.new_indices().collect(), choose);
        Addition { nodes: all.new.to_vec(), neighbours, order: all.in_time_order(), partitions: Partitions(1) }
    }

    /// Returns a function that adds to a new node's neighbours some nodes of a plan, in any partition and at any angle.
    pub fn to_plan(&self, all: AllNodes<'_>, plan: Vec<u32>) -> impl Fn(&mut Neighbours) + Sync {
        let candidates = Candidates::new(all, plan);
        let cap = self.max_neighbours.max(MIN_NEIGHBOURS);
        move |neighbours| {
            let more = self.spread_neighbours(all, neighbours.node, &candidates, cap);
            neighbours.earlier.extend(more.earlier);
            neighbours.later.extend(more.later);
        }
    }

    /// Up to `cap` neighbours are earlier nodes. Further ones are later old nodes, in proportion to the fraction of
    /// nodes that are old.
    fn spread_neighbours(&self, all: AllNodes<'_>, node: u32, candidates: &Candidates, cap: usize) -> Neighbours {
        let limits = &self.limits;
        let here = &all.get(node).step_end();
        let first = candidates.count(|other| other.driven < here.driven - limits.max_step - 2.0 * STEP_TOLERANCE);
        let now = candidates.count(|other| other.progress < here.progress);
        let end = candidates.count(|other| other.driven <= here.driven + limits.max_step + 2.0 * STEP_TOLERANCE);

        let salt = node as usize;
        let aims_near = limits.aims_near(here);
        let is_near = |at: usize| aims_near(candidates.targets[at]);
        let leads_here = |at: usize| limits.allows_between(&candidates.ends[at], here);
        let earlier = spread_over(first..now, cap, salt, is_near, leads_here);

        let total = all.old.len() + all.new.len();
        let later_cap = (cap * all.old.len()).div_ceil(total).max(cap.min(MIN_NEIGHBOURS));
        let is_old_and_near = |at: usize| aims_near(candidates.old_targets[at]);
        let follows = |at: usize| limits.allows_between(here, &candidates.ends[at]);
        let later = spread_over(now..end, later_cap, salt, is_old_and_near, follows);

        Neighbours { node, earlier: candidates.nodes_at(earlier), later: candidates.nodes_at(later) }
    }

    /// The largest number of nodes that lie within one step before a node. `order` lists them in time order.
    fn max_nodes_per_step(&self, all: AllNodes<'_>, order: &[u32]) -> usize {
        let driven: Vec<f64> = order.iter().map(|&node| all.get(node).driven).collect();
        let count_before = |(rank, &here): (usize, &f64)| {
            let earliest = here - self.limits.max_step;
            rank - driven.partition_point(|&other| other < earliest)
        };
        driven.iter().enumerate().map(count_before).max().unwrap_or(0)
    }
}

/// Of equal angles, the first are taken.
fn smallest_angles(mut nodes: Vec<(f64, u32)>, count: usize) -> Vec<u32> {
    nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
    nodes.iter().take(count).map(|&(_, node)| node).collect()
}
