//! The nodes, and the allowed steps between them.

use std::{collections::HashMap, f64::consts::E};

use super::{
    Cost, MastSettings,
    limits::{Limits, SLACK},
    neighbours::spread_over,
    node::Node,
};
use crate::PlanError;

/// The longest steps of path whose nodes set the number of neighbours.
const LOCALITY: f64 = 4.0;
/// The most nodes within a step of each other whose features a cost is expected to hold at once.
const CROWD: usize = 800;
/// The most earlier nodes, and later ones, that a node of the grid is joined to, beside the best plan's.
const MAX_GRID_NEIGHBOURS: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: u32,
    pub to: u32,
    /// NaN until it is scored, and infinite if it failed. There can be millions of edges.
    cost: f64,
}

impl Edge {
    fn new(from: usize, to: usize) -> Self {
        Self { from: from as u32, to: to as u32, cost: f64::NAN }
    }

    pub fn between(self, from: u32, to: u32) -> Self {
        Self { from, to, ..self }
    }

    /// `None` until it is scored, and then `Some(None)` if it failed.
    pub fn cost(&self) -> Option<Option<f64>> {
        (!self.cost.is_nan()).then(|| self.cost.is_finite().then_some(self.cost))
    }
}

pub(super) struct Graph {
    /// In the order of sampling. The start is first, and the rest of the spine follows.
    pub nodes: Vec<Node>,
    /// Sorted by the time of their ends, so every edge into a node comes before any edge out of it.
    pub edges: Vec<Edge>,
    /// The number of the spine's nodes.
    pub spine: usize,
    /// Where nodes crowd, the newest are joined only to those of their own family, and a family is scored at a time.
    /// That bounds the views that are in use at once, however dense the nodes.
    families: usize,
    limits: Limits,
    max_neighbours: usize,
    end: f64,
}

impl Graph {
    /// `end` is the progress at the end of the path.
    pub fn new(spine: Vec<Node>, end: f64, settings: &MastSettings, total: usize) -> Self {
        let nearby = total as f64 * (LOCALITY * settings.max_step / end).min(1.0);
        Self {
            edges: (1..spine.len()).map(|to| Edge::new(to - 1, to)).collect(),
            spine: spine.len(),
            nodes: spine,
            families: 1,
            limits: Limits::of(settings),
            max_neighbours: settings.max_neighbours.unwrap_or((2.0 * E * nearby.max(E).ln()).ceil() as usize),
            end,
        }
    }

    pub fn is_at_end(&self, node: usize) -> bool {
        self.nodes[node].progress == self.end
    }

    /// Adds nodes with edges that are scored already, and joins them to the spine. Returns how many of those edges
    /// the limits still allow.
    pub fn take_over(&mut self, nodes: Vec<Node>, mut edges: Vec<Edge>) -> usize {
        edges.retain(|edge| self.limits.allow(&nodes[edge.from as usize], &nodes[edge.to as usize]));
        let first = self.nodes.len();
        self.edges.extend(edges.iter().map(|edge| edge.between(edge.from + first as u32, edge.to + first as u32)));
        self.nodes.extend(nodes);
        self.join(first, &(0..self.spine).collect::<Vec<_>>(), self.max_neighbours);
        self.sort_edges();
        edges.len()
    }

    /// Joins new nodes to their neighbours, and whatever the cap, to the `best` plan so far or else the spine.
    /// If only the `promising` old nodes may be neighbours, half as many are needed.
    pub fn add(&mut self, new: Vec<Node>, best: &[usize], promising: Option<&[bool]>) {
        let first = self.nodes.len();
        self.nodes.extend(new);
        let mut order = self.in_time_order();
        let cap = self.max_neighbours.div_ceil(1 + usize::from(promising.is_some()));
        order.retain(|&node| node >= first || promising.is_none_or(|promising| promising[node]));
        let crowd = order.iter().enumerate().map(|(place, &node)| {
            let earliest = self.nodes[node].driven - self.limits.max_step;
            place - order.partition_point(|&other| self.nodes[other].driven < earliest)
        });
        self.families = crowd.max().unwrap_or(0) / CROWD + 1;
        let mut families = vec![Vec::new(); self.families];
        order.iter().for_each(|&node| families[self.family_of(node)].push(node));
        for (family, members) in families.iter().enumerate() {
            let newest = (first..self.nodes.len()).filter(|&node| self.family_of(node) == family);
            let edges = newest.flat_map(|node| self.edges_of(node, members, first, cap));
            self.edges.extend(edges.collect::<Vec<_>>());
        }
        let trunk: Vec<usize> = if best.is_empty() { (0..self.spine).collect() } else { best.to_vec() };
        self.join(first, &trunk, self.max_neighbours.max(8));
        self.sort_edges();
    }

    /// Joins new nodes to those that point most alike, up to `reach` radians apart. Of the old nodes, only the
    /// `promising` ones are joined. The `best` plan's are, however they point.
    pub fn add_grid_nodes(&mut self, new: Vec<Node>, best: &[usize], promising: &[bool], reach: f64) {
        let first = self.nodes.len();
        self.nodes.extend(new);
        self.families = 1;
        let mut order = self.in_time_order();
        order.retain(|&node| node >= first || promising[node]);

        let nodes = &self.nodes;
        for index in first..nodes.len() {
            let node = &nodes[index];
            let place = |driven: f64| order.partition_point(|&other| nodes[other].driven < driven);
            let longest = self.limits.max_step + 2.0 * SLACK;
            let nearby = &order[place(node.driven - longest)..place(node.driven + longest)];
            let earlier = nearby.iter().map(|&other| [other, index]);
            // A later new node looks back for itself.
            let later = nearby.iter().filter(|&&other| other < first).map(|&other| [index, other]);
            for steps in [earlier.collect::<Vec<_>>(), later.collect()] {
                let allowed = steps.into_iter().filter(|&[from, to]| self.limits.allow(&nodes[from], &nodes[to]));
                let mut alike: Vec<_> =
                    allowed.map(|[from, to]| (nodes[from].turn_to(&nodes[to]), [from, to])).collect();
                alike.retain(|(turn, _)| *turn <= reach);
                alike.sort_by(|a, b| a.0.total_cmp(&b.0));
                let cap = self.max_neighbours.min(MAX_GRID_NEIGHBOURS);
                self.edges.extend(alike.iter().take(cap).map(|&(_, [from, to])| Edge::new(from, to)));
            }
        }
        self.join(first, best, self.max_neighbours.max(8));
        self.sort_edges();
    }

    /// Not the number's remainder, which would follow the sampler's own lattice.
    fn family_of(&self, node: usize) -> usize {
        ((node as u64).wrapping_mul(node as u64 | 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % self.families
    }

    fn join(&mut self, first: usize, list: &[usize], cap: usize) {
        let edges: Vec<_> = (first..self.nodes.len()).flat_map(|node| self.edges_of(node, list, first, cap)).collect();
        self.edges.extend(edges);
    }

    /// To up to `cap` earlier nodes of `list`, which is in time order, and to later ones among the first `settled`, by
    /// their share of all. The other later nodes look back for themselves.
    fn edges_of(&self, index: usize, list: &[usize], settled: usize, cap: usize) -> impl Iterator<Item = Edge> {
        let nodes = &self.nodes;
        let limits = &self.limits;
        let node = &self.nodes[index];
        let place = |is_before: &dyn Fn(&Node) -> bool| list.partition_point(|&other| is_before(&nodes[other]));
        let here = place(&|other| other.progress < node.progress);
        let first = place(&|other| other.driven < node.driven - limits.max_step - 2.0 * SLACK);
        let end = place(&|other| other.driven <= node.driven + limits.max_step + 2.0 * SLACK);
        let earlier = spread_over(first..here, cap, index, move |at| limits.allow(&nodes[list[at]], node));
        let share = (cap * settled).div_ceil(nodes.len()).max(cap.min(8));
        let later =
            spread_over(here..end, share, index, move |at| list[at] < settled && limits.allow(node, &nodes[list[at]]));
        earlier.map(move |at| Edge::new(list[at], index)).chain(later.map(move |at| Edge::new(index, list[at])))
    }

    fn in_time_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.nodes.len()).collect();
        order.sort_by(|&a, &b| self.nodes[a].progress.total_cmp(&self.nodes[b].progress));
        order
    }

    fn sort_edges(&mut self) {
        let mut rank = vec![0; self.nodes.len()];
        self.in_time_order().into_iter().zip(0u32..).for_each(|(index, place)| rank[index] = place);
        self.edges.sort_unstable_by_key(|edge| (rank[edge.to as usize], edge.from, edge.cost.is_nan()));
        self.edges.dedup_by_key(|edge| (edge.to, edge.from));
    }

    /// The edges that are not yet scored, and lie on some way from the start to the end. Each family's are in time
    /// order, so that a cost can forget the views that it has passed.
    pub fn worth_scoring(&self) -> Vec<u32> {
        let mut reached: Vec<bool> = (0..self.nodes.len()).map(|index| index == 0).collect();
        let mut leads_on: Vec<bool> = (0..self.nodes.len()).map(|index| self.is_at_end(index)).collect();
        self.edges.iter().for_each(|edge| reached[edge.to as usize] |= reached[edge.from as usize]);
        self.edges.iter().rev().for_each(|edge| leads_on[edge.from as usize] |= leads_on[edge.to as usize]);
        let wanted = |edge: &Edge| edge.cost().is_none() && reached[edge.from as usize] && leads_on[edge.to as usize];
        let mut pending: Vec<u32> = (0..).zip(&self.edges).filter(|(_, edge)| wanted(edge)).map(|it| it.0).collect();
        pending.sort_by_key(|&index| {
            let edge = self.edges[index as usize];
            self.family_of(edge.from.max(edge.to) as usize)
        });
        pending
    }

    pub fn score(&mut self, batch: &[u32], cost: &mut dyn Cost) -> Result<(), PlanError> {
        let mut views = Vec::new();
        let mut places = HashMap::new();
        let mut place = |node: u32| {
            *places.entry(node).or_insert_with(|| {
                views.push(self.nodes[node as usize].scored());
                views.len() - 1
            })
        };
        let ends = batch.iter().map(|&edge| self.edges[edge as usize]).map(|edge| [edge.from, edge.to]);
        let steps: Vec<_> = ends.map(|ends| ends.map(&mut place)).collect();
        for (&edge, value) in batch.iter().zip(super::cost::checked(cost, &views, &steps)?) {
            self.edges[edge as usize].cost = value.unwrap_or(f64::INFINITY);
        }
        Ok(())
    }
}
