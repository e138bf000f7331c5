//! The nodes, the allowed steps between them, and the sweep in time order that finds the best way through.

use std::{collections::HashMap, f64::consts::E};

use viewcast_core::Progress;

use super::{
    Cost, MastSettings, Plan, Step, TreeNode,
    limits::{Limits, SLACK},
    neighbours::spread_over,
    node::Node,
};
use crate::PlanError;

/// Edges in one call to the cost.
const BATCH: usize = 1024;

#[derive(Clone, Copy, Debug)]
struct Edge {
    from: u32,
    to: u32,
    /// `None` until it is scored, and then `Some(None)` if it failed.
    cost: Option<Option<f64>>,
}

/// The best way to a node.
#[derive(Clone, Copy, Debug)]
struct Arrival {
    total: f64,
    by: Option<Edge>,
}

pub(super) struct Graph {
    /// In the order of sampling. The start is first, and the rest of the spine follows.
    nodes: Vec<Node>,
    /// Sorted by the time of their ends, so every edge into a node comes before any edge out of it.
    edges: Vec<Edge>,
    arrivals: Vec<Option<Arrival>>,
    /// How many of the nodes have been given their edges.
    joined: usize,
    spine: usize,
    limits: Limits,
    max_neighbours: usize,
    discount: f64,
    end: f64,
}

impl Graph {
    /// `end` is the progress at the end of the path.
    pub fn new(spine: Vec<Node>, end: f64, settings: &MastSettings, total: usize) -> Self {
        Self {
            spine: spine.len(),
            nodes: spine,
            edges: Vec::new(),
            arrivals: Vec::new(),
            joined: 0,
            limits: Limits::of(settings),
            max_neighbours: settings.max_neighbours.unwrap_or((2.0 * E * (total as f64).ln()).ceil() as usize),
            discount: settings.discount,
            end,
        }
    }

    pub fn nodes_of(&self, indices: &[usize]) -> Vec<Node> {
        indices.iter().map(|&index| self.nodes[index]).collect()
    }

    /// Joins new nodes to their neighbours, and whatever the cap, to the `best` plan so far or else the spine.
    pub fn add(&mut self, new: Vec<Node>, best: &[usize]) {
        self.nodes.extend(new);
        let (nodes, limits, old) = (&self.nodes, &self.limits, self.joined);
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_by(|&a, &b| nodes[a].progress.total_cmp(&nodes[b].progress));
        let trunk: Vec<usize> = if best.is_empty() { (0..self.spine).collect() } else { best.to_vec() };

        for (index, node) in nodes.iter().enumerate().skip(old) {
            for (list, cap) in [(&order, self.max_neighbours), (&trunk, self.max_neighbours.max(8))] {
                let place = |is_before: &dyn Fn(&Node) -> bool| list.partition_point(|&other| is_before(&nodes[other]));
                let here = place(&|other| other.progress < node.progress);
                let first = place(&|other| other.driven < node.driven - limits.max_step - 2.0 * SLACK);
                let end = place(&|other| other.driven <= node.driven + limits.max_step + 2.0 * SLACK);
                let earlier = spread_over(first..here, cap, index, |at| limits.allow(&nodes[list[at]], node));
                // A later node that is also new looks back for itself.
                let is_fixed = |other: usize| other < old.max(self.spine);
                let later =
                    spread_over(here..end, cap, index, |at| is_fixed(list[at]) && limits.allow(node, &nodes[list[at]]));
                let pairs = earlier.map(|at| (list[at], index)).chain(later.map(|at| (index, list[at])));
                self.edges.extend(pairs.map(|(from, to)| Edge { from: from as u32, to: to as u32, cost: None }));
            }
        }
        if old == 0 {
            self.edges.extend((1..self.spine as u32).map(|to| Edge { from: to - 1, to, cost: None }));
        }
        let mut rank = vec![0; nodes.len()];
        order.iter().zip(0u32..).for_each(|(&index, place)| rank[index] = place);
        self.edges.sort_unstable_by_key(|edge| (rank[edge.to as usize], edge.from));
        self.edges.dedup_by_key(|edge| (edge.to, edge.from));
        self.joined = nodes.len();
    }

    /// The edges that are not yet scored, and lie on some way from the start to the end.
    fn worth_scoring(&self) -> Vec<usize> {
        let mut reached: Vec<bool> = (0..self.nodes.len()).map(|index| index == 0).collect();
        let mut leads_on: Vec<bool> = self.nodes.iter().map(|node| node.progress == self.end).collect();
        self.edges.iter().for_each(|edge| reached[edge.to as usize] |= reached[edge.from as usize]);
        self.edges.iter().rev().for_each(|edge| leads_on[edge.from as usize] |= leads_on[edge.to as usize]);
        let wanted = |edge: &Edge| edge.cost.is_none() && reached[edge.from as usize] && leads_on[edge.to as usize];
        (0..self.edges.len()).filter(|&index| wanted(&self.edges[index])).collect()
    }

    /// Scores in time order, so that a cost can forget the views that the sweep has passed.
    pub fn score(&mut self, cost: &mut dyn Cost, progress: &mut dyn Progress) -> Result<(), PlanError> {
        let (pending, mut done) = (self.worth_scoring(), 0);
        for batch in pending.chunks(BATCH) {
            let (mut views, mut places) = (Vec::new(), HashMap::new());
            let mut place = |node: u32| {
                *places.entry(node).or_insert_with(|| {
                    views.push(self.nodes[node as usize].shown());
                    views.len() - 1
                })
            };
            let steps: Vec<_> =
                batch.iter().map(|&edge| [self.edges[edge].from, self.edges[edge].to].map(&mut place)).collect();
            for (&edge, value) in batch.iter().zip(super::cost::checked(cost, &views, &steps)?) {
                self.edges[edge].cost = Some(value);
            }
            done += batch.len();
            if progress.update(done, pending.len()).is_break() {
                return Err(PlanError::Cancelled);
            }
        }
        Ok(())
    }

    /// The nodes of the best plan, or none if no way reaches the end.
    pub fn sweep(&mut self, failure: f64) -> Vec<usize> {
        let weights: Vec<f64> = self.nodes.iter().map(|node| self.discount.powf(node.driven)).collect();
        self.arrivals = vec![None; self.nodes.len()];
        self.arrivals[0] = Some(Arrival { total: 0.0, by: None });
        for edge in &self.edges {
            let (from, to) = (edge.from as usize, edge.to as usize);
            let Some((before, cost)) = self.arrivals[from].zip(edge.cost) else { continue };
            let total = before.total + weights[from] * cost.unwrap_or(failure);
            if self.arrivals[to].is_none_or(|other| total < other.total) {
                self.arrivals[to] = Some(Arrival { total, by: Some(*edge) });
            }
        }
        let ends = (0..self.nodes.len()).filter(|&index| self.nodes[index].progress == self.end);
        let best =
            ends.filter_map(|index| Some((self.arrivals[index]?.total, index))).min_by(|a, b| a.0.total_cmp(&b.0));
        let parent = |&index: &usize| Some(self.arrivals[index]?.by?.from as usize);
        let mut plan: Vec<usize> = std::iter::successors(best.map(|(_, index)| index), parent).collect();
        plan.reverse();
        plan
    }

    /// `best` is what the last sweep returned, and is not empty.
    pub fn into_plan(self, best: &[usize]) -> Plan {
        let tree: Vec<TreeNode> = (self.nodes.iter().zip(&self.arrivals))
            .map(|(node, arrival)| {
                let edge = arrival.and_then(|arrival| arrival.by);
                let cost = edge.map_or(Some(0.0), |edge| edge.cost.flatten());
                TreeNode {
                    step: Step { time: node.time, distance: node.driven, view: node.shown(), cost },
                    parent: edge.map(|edge| edge.from as usize),
                    total_cost: arrival.map(|arrival| arrival.total),
                }
            })
            .collect();
        Plan {
            steps: best.iter().map(|&index| tree[index].step).collect(),
            cost: best.last().and_then(|&index| tree[index].total_cost).unwrap_or(0.0),
            edges: self.edges.iter().filter(|edge| edge.cost.is_some()).count(),
            tree,
        }
    }
}
