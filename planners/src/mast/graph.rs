//! The mast planner's search graph. A node is a candidate camera view along the rover's path, and an edge is a move
//! between two views that the step limits allow. The graph starts from the seed path (the fewest steps in which a fixed
//! mast reaches the end) and grows in rounds of sampling.

use std::{collections::HashMap, f64::consts::E};

use super::{
    Cost, MastSettings,
    limits::{STEP_TOLERANCE, StepLimits},
    neighbours::spread_over,
    node::Node,
};
use crate::PlanError;

/// The default number of neighbours depends on how many nodes lie along this many maximum steps of the path.
const NEIGHBOURHOOD_STEPS: f64 = 4.0;
/// How many nodes of one partition may lie within a step of each other. A cost is expected to cache that many views.
const MAX_PARTITION_DENSITY: usize = 800;
/// A node from the grid sampler is joined to at most this many earlier nodes, and as many later ones, besides those of
/// the best plan.
const MAX_GRID_NEIGHBOURS: usize = 10;
/// A node may have this many edges to the best plan, and to later nodes, even if the cap on neighbours is lower.
const MIN_NEIGHBOURS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: u32,
    pub to: u32,
    /// NaN until the edge is scored, and infinite if the step fails. An enum would waste memory on millions of edges.
    cost: f64,
}

impl Edge {
    fn new(from: usize, to: usize) -> Self {
        Self { from: from as u32, to: to as u32, cost: f64::NAN }
    }

    /// Returns this edge with new node indices and the same cost.
    pub fn with_ends(self, from: u32, to: u32) -> Self {
        Self { from, to, ..self }
    }

    /// Returns `None` if the edge has not been scored, and `Some(None)` if the step fails.
    pub fn cost(&self) -> Option<Option<f64>> {
        (!self.cost.is_nan()).then(|| self.cost.is_finite().then_some(self.cost))
    }
}

pub(super) struct Graph {
    /// The nodes in the order of sampling. The start is first, and the rest of the seed path follows.
    pub nodes: Vec<Node>,
    /// The edges, sorted by the time of their ends, so every edge into a node comes before any edge out of it.
    pub edges: Vec<Edge>,
    /// The number of nodes in the seed path.
    pub seed_nodes: usize,
    /// Where nodes are dense, they are hashed into this many partitions. A new node is joined only within its own
    /// partition, and one partition is scored at a time. That bounds the views that are in use at once, however dense
    /// the nodes are.
    partitions: usize,
    limits: StepLimits,
    max_neighbours: usize,
    /// The progress (distance driven plus an allowance for turning) at the end of the path.
    end: f64,
}

impl Graph {
    /// Starts with the seed path alone. `end` is the progress at the end of the path, and `total` the number of nodes
    /// that will be sampled.
    pub fn new(seed_path: Vec<Node>, end: f64, settings: &MastSettings, total: usize) -> Self {
        let nearby = total as f64 * (NEIGHBOURHOOD_STEPS * settings.max_step / end).min(1.0);
        Self {
            edges: (1..seed_path.len()).map(|to| Edge::new(to - 1, to)).collect(),
            seed_nodes: seed_path.len(),
            nodes: seed_path,
            partitions: 1,
            limits: StepLimits::of(settings),
            max_neighbours: settings.max_neighbours.unwrap_or((2.0 * E * nearby.max(E).ln()).ceil() as usize),
            end,
        }
    }

    pub fn is_at_end(&self, node: usize) -> bool {
        self.nodes[node].progress == self.end
    }

    /// Adds nodes with edges that an earlier search scored, and joins them to the seed path. Returns how many of those
    /// edges the limits still allow.
    pub fn add_scored(&mut self, nodes: Vec<Node>, mut edges: Vec<Edge>) -> usize {
        edges.retain(|edge| self.limits.allows(&nodes[edge.from as usize], &nodes[edge.to as usize]));

        let first = self.nodes.len();
        self.edges.extend(edges.iter().map(|edge| edge.with_ends(edge.from + first as u32, edge.to + first as u32)));
        self.nodes.extend(nodes);

        self.join(first, &(0..self.seed_nodes).collect::<Vec<_>>(), self.max_neighbours);
        self.sort_edges();
        edges.len()
    }

    /// Adds nodes and joins them to their neighbours. They are also joined to the `best` plan so far, or to the seed
    /// path if there is none. If only the `promising` old nodes may be neighbours, half as many neighbours are needed.
    pub fn add(&mut self, new: Vec<Node>, best: &[usize], promising: Option<&[bool]>) {
        let first = self.nodes.len();
        self.nodes.extend(new);
        let mut order = self.in_time_order();
        order.retain(|&node| node >= first || promising.is_none_or(|promising| promising[node]));

        self.partitions = self.max_nodes_per_step(&order) / MAX_PARTITION_DENSITY + 1;
        let mut partitions = vec![Vec::new(); self.partitions];
        for &node in &order {
            partitions[self.partition_of(node)].push(node);
        }

        let cap = if promising.is_some() { self.max_neighbours.div_ceil(2) } else { self.max_neighbours };
        for (partition, members) in partitions.iter().enumerate() {
            let new_members = (first..self.nodes.len()).filter(|&node| self.partition_of(node) == partition);
            let edges: Vec<_> = new_members.flat_map(|node| self.edges_of(node, members, first, cap)).collect();
            self.edges.extend(edges);
        }

        let plan: Vec<usize> = if best.is_empty() { (0..self.seed_nodes).collect() } else { best.to_vec() };
        self.join(first, &plan, self.max_neighbours.max(MIN_NEIGHBOURS));
        self.sort_edges();
    }

    /// Adds grid nodes, and joins each to the nodes with the most similar pan and tilt, up to `max_angle` radians
    /// apart. Of the old nodes only the `promising` ones are considered, but nodes of the `best` plan are joined at any
    /// angle.
    pub fn add_grid_nodes(&mut self, new: Vec<Node>, best: &[usize], promising: &[bool], max_angle: f64) {
        let first = self.nodes.len();
        self.nodes.extend(new);
        self.partitions = 1;
        let mut order = self.in_time_order();
        order.retain(|&node| node >= first || promising[node]);

        let nodes = &self.nodes;
        let cap = self.max_neighbours.min(MAX_GRID_NEIGHBOURS);
        let max_step = self.limits.max_step + 2.0 * STEP_TOLERANCE;
        let rank_at = |driven: f64| order.partition_point(|&other| nodes[other].driven < driven);
        for (index, node) in nodes.iter().enumerate().skip(first) {
            let nearby = &order[rank_at(node.driven - max_step)..rank_at(node.driven + max_step)];
            let incoming = nearby.iter().map(|&other| [other, index]);
            // An edge to a later new node is made when that node's turn comes.
            let outgoing = nearby.iter().filter(|&&other| other < first).map(|&other| [index, other]);

            for steps in [incoming.collect::<Vec<_>>(), outgoing.collect()] {
                let allowed = steps.into_iter().filter(|&[from, to]| self.limits.allows(&nodes[from], &nodes[to]));
                let mut by_angle: Vec<_> =
                    allowed.map(|[from, to]| (nodes[from].angle_to(&nodes[to]), [from, to])).collect();
                by_angle.retain(|(angle, _)| *angle <= max_angle);
                by_angle.sort_by(|a, b| a.0.total_cmp(&b.0));
                self.edges.extend(by_angle.iter().take(cap).map(|&(_, [from, to])| Edge::new(from, to)));
            }
        }

        self.join(first, best, self.max_neighbours.max(MIN_NEIGHBOURS));
        self.sort_edges();
    }

    /// The largest number of nodes that lie within one step before a node. `order` lists them in time order.
    fn max_nodes_per_step(&self, order: &[usize]) -> usize {
        let counts = order.iter().enumerate().map(|(rank, &node)| {
            let earliest = self.nodes[node].driven - self.limits.max_step;
            rank - order.partition_point(|&other| self.nodes[other].driven < earliest)
        });
        counts.max().unwrap_or(0)
    }

    /// The index is hashed, because its plain remainder would correlate with the sampler's low-discrepancy sequence.
    fn partition_of(&self, node: usize) -> usize {
        let hash = (node as u64).wrapping_mul(node as u64 | 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
        hash as usize % self.partitions
    }

    /// Joins each node from `first_new` on to some of `candidates`.
    fn join(&mut self, first_new: usize, candidates: &[usize], cap: usize) {
        let new = first_new..self.nodes.len();
        let edges: Vec<_> = new.flat_map(|node| self.edges_of(node, candidates, first_new, cap)).collect();
        self.edges.extend(edges);
    }

    /// The edges between a new node and `candidates`, which are in time order.
    ///
    /// Up to `cap` edges come from earlier nodes. Further edges go to later old nodes, in proportion to the fraction of
    /// nodes that are old. A later new node makes its own incoming edges.
    fn edges_of(&self, index: usize, candidates: &[usize], first_new: usize, cap: usize) -> impl Iterator<Item = Edge> {
        let nodes = &self.nodes;
        let limits = &self.limits;
        let node = &self.nodes[index];

        let count = |is_before: &dyn Fn(&Node) -> bool| candidates.partition_point(|&other| is_before(&nodes[other]));
        let start = count(&|other| other.driven < node.driven - limits.max_step - 2.0 * STEP_TOLERANCE);
        let here = count(&|other| other.progress < node.progress);
        let end = count(&|other| other.driven <= node.driven + limits.max_step + 2.0 * STEP_TOLERANCE);

        let earlier = spread_over(start..here, cap, index, move |at| limits.allows(&nodes[candidates[at]], node));
        let later_cap = (cap * first_new).div_ceil(nodes.len()).max(cap.min(MIN_NEIGHBOURS));
        let later = spread_over(here..end, later_cap, index, move |at| {
            candidates[at] < first_new && limits.allows(node, &nodes[candidates[at]])
        });

        let incoming = earlier.map(move |at| Edge::new(candidates[at], index));
        let outgoing = later.map(move |at| Edge::new(index, candidates[at]));
        incoming.chain(outgoing)
    }

    fn in_time_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.nodes.len()).collect();
        order.sort_by(|&a, &b| self.nodes[a].progress.total_cmp(&self.nodes[b].progress));
        order
    }

    /// Sorts the edges by the time of their ends. Of duplicates, a scored one is kept.
    fn sort_edges(&mut self) {
        let mut ranks = vec![0u32; self.nodes.len()];
        for (rank, node) in (0..).zip(self.in_time_order()) {
            ranks[node] = rank;
        }
        self.edges.sort_unstable_by_key(|edge| (ranks[edge.to as usize], edge.from, edge.cost.is_nan()));
        self.edges.dedup_by_key(|edge| (edge.to, edge.from));
    }

    /// The indices of the unscored edges that lie on some path from the start to the end. They are in time order within
    /// each partition, so that a cost can drop the views that it has passed from its cache.
    pub fn edges_to_score(&self) -> Vec<u32> {
        let mut is_reachable: Vec<bool> = (0..self.nodes.len()).map(|index| index == 0).collect();
        for edge in &self.edges {
            is_reachable[edge.to as usize] |= is_reachable[edge.from as usize];
        }
        let mut reaches_end: Vec<bool> = (0..self.nodes.len()).map(|index| self.is_at_end(index)).collect();
        for edge in self.edges.iter().rev() {
            reaches_end[edge.from as usize] |= reaches_end[edge.to as usize];
        }

        let mut pending = Vec::new();
        for (index, edge) in (0u32..).zip(&self.edges) {
            if edge.cost().is_none() && is_reachable[edge.from as usize] && reaches_end[edge.to as usize] {
                pending.push(index);
            }
        }
        pending.sort_by_key(|&index| {
            let edge = self.edges[index as usize];
            self.partition_of(edge.from.max(edge.to) as usize)
        });
        pending
    }

    /// Scores the edges with these indices. Each view is sent to the cost once.
    pub fn score(&mut self, batch: &[u32], cost: &mut dyn Cost) -> Result<(), PlanError> {
        let mut views = Vec::new();
        let mut view_indices = HashMap::new();
        let mut view_index = |node: u32| {
            *view_indices.entry(node).or_insert_with(|| {
                views.push(self.nodes[node as usize].scored_view());
                views.len() - 1
            })
        };
        let edges = batch.iter().map(|&edge| self.edges[edge as usize]);
        let steps: Vec<_> = edges.map(|edge| [view_index(edge.from), view_index(edge.to)]).collect();

        let costs = super::cost::score_checked(cost, &views, &steps)?;
        for (&edge, value) in batch.iter().zip(costs) {
            self.edges[edge as usize].cost = value.unwrap_or(f64::INFINITY);
        }
        Ok(())
    }
}
