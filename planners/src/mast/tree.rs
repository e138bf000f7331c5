//! Builds the shortest-path tree of the mast planner's search graph, and reads the best plan from it. Edges only go
//! forward in time, so one pass in time order is enough.

use foldhash::HashMap;

use super::{
    Plan, Step, TreeNode,
    graph::{Edge, Graph},
};

/// A hand-over from one fixed camera to another costs this fraction of the cheapest step to its stop. It adds no error,
/// but takes another frame, and a plan should not change cameras for a gain that is only noise.
const HAND_OVER_FRACTION: f64 = 0.2;

/// The way by which the cheapest path reaches a node.
#[derive(Clone, Copy)]
struct Arrival {
    from: usize,
    /// `None` for a step that fails.
    cost: Option<f64>,
}

pub(super) struct Tree<'a> {
    graph: &'a Graph,
    /// The cost of the cheapest path to each node, or NaN if the scored edges do not reach it.
    totals: Vec<f64>,
    /// The discount on the cost of a step from each node.
    weights: Vec<f64>,
    failure_cost: f64,
    /// The nodes that are best reached by a hand-over.
    hand_overs: HashMap<usize, Arrival>,
}

impl<'a> Tree<'a> {
    /// Builds the tree over the edges that have been scored.
    pub fn sweep(graph: &'a Graph, discount: f64, failure_cost: f64) -> Self {
        let weight = |driven: f64| if discount == 1.0 { 1.0 } else { discount.powf(driven) };
        let weights: Vec<f64> = graph.nodes.iter().map(|node| weight(node.driven)).collect();
        let totals = vec![f64::NAN; graph.nodes.len()];
        let mut tree = Self { graph, totals, weights, failure_cost, hand_overs: HashMap::default() };

        if graph.hands_over {
            let progress = |node: &u32| graph.nodes[*node as usize].progress;
            for stop in graph.order.chunk_by(|a, b| progress(a) == progress(b)) {
                tree.step_to(stop);
                tree.hand_over_at(stop);
            }
        } else {
            tree.step_to(&graph.order);
        }
        tree
    }

    /// Finds the cheapest step to each of these nodes, which are in time order.
    fn step_to(&mut self, nodes: &[u32]) {
        for to in nodes.iter().map(|&node| node as usize) {
            let totals = self.graph.incoming[to].iter().map(|&edge| self.total_by(edge));
            // `min` ignores NaN, unless there is nothing else.
            self.totals[to] = if self.graph.is_at_start(to) { 0.0 } else { totals.fold(f64::NAN, f64::min) };
        }
    }

    /// Reaches each of a stop's nodes from the best of them, where that is cheaper.
    fn hand_over_at(&mut self, stop: &[u32]) {
        let nodes = stop.iter().map(|&node| node as usize);
        let Some((best_total, from)) = self.cheapest(nodes.clone()) else { return };
        let steps = nodes.clone().flat_map(|node| &self.graph.incoming[node]);
        let cheapest_step = steps.map(|edge| edge.cost_or(self.failure_cost)).fold(f64::NAN, f64::min);
        // The start has no steps.
        let cost = (HAND_OVER_FRACTION * cheapest_step).abs().max(0.0);

        let total = best_total + self.weights[from] * cost;
        for to in nodes {
            if self.total(to).is_none_or(|by_step| total < by_step) {
                self.totals[to] = total;
                self.hand_overs.insert(to, Arrival { from, cost: Some(cost) });
            }
        }
    }

    /// The least total among some nodes, and its node. Of equal ones, the first is taken.
    fn cheapest(&self, nodes: impl Iterator<Item = usize>) -> Option<(f64, usize)> {
        nodes.filter_map(|node| Some((self.total(node)?, node))).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The cost of the cheapest path that ends with an edge, or NaN if it is not scored or its start is not reached.
    #[inline]
    fn total_by(&self, edge: Edge) -> f64 {
        let from = edge.from as usize;
        self.totals[from] + self.weights[from] * edge.cost_or(self.failure_cost)
    }

    /// Of equal paths, that from the oldest node is taken.
    fn arrival(&self, node: usize) -> Option<Arrival> {
        self.hand_overs.get(&node).copied().or_else(|| {
            let edge = self.graph.incoming[node].iter().find(|&&edge| self.total_by(edge) == self.totals[node])?;
            Some(Arrival { from: edge.from as usize, cost: edge.cost() })
        })
    }

    fn total(&self, node: usize) -> Option<f64> {
        Some(self.totals[node]).filter(|total| !total.is_nan())
    }

    /// The nodes of the best plan, or none if no path reaches the end.
    pub fn best_path(&self) -> Vec<usize> {
        let ends = (0..self.totals.len()).filter(|&index| self.graph.is_at_end(index));
        let best_end = self.cheapest(ends).map(|(_, index)| index);

        let parent = |&index: &usize| Some(self.arrival(index)?.from);
        let mut plan: Vec<usize> = std::iter::successors(best_end, parent).collect();
        plan.reverse();
        plan
    }

    /// Ranks the nodes by the cheapest plan through each, and returns for each whether it is among the best `count`,
    /// which must be fewer than all.
    pub fn most_promising(&self, count: usize) -> Vec<bool> {
        let mut is_promising = vec![false; self.totals.len()];
        if count == 0 {
            return is_promising;
        }

        let cost_to_go = self.cost_to_go();
        let cost_through = |node: usize| self.total(node).map_or(f64::INFINITY, |total| total + cost_to_go[node]);
        let mut ranking: Vec<(f64, usize)> = (0..self.totals.len()).map(|node| (cost_through(node), node)).collect();
        let (best, ..) = ranking.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        for &(_, node) in &*best {
            is_promising[node] = true;
        }
        is_promising
    }

    /// The cost of the cheapest path from each node to the end.
    fn cost_to_go(&self) -> Vec<f64> {
        let at_first = |node: usize| if self.graph.is_at_end(node) { 0.0 } else { f64::INFINITY };
        let mut cost_to_go: Vec<f64> = (0..self.totals.len()).map(at_first).collect();
        for &to in self.graph.order.iter().rev() {
            let rest = cost_to_go[to as usize];
            for edge in &self.graph.incoming[to as usize] {
                let from = edge.from as usize;
                // `min` ignores the NaN of an edge that is not scored.
                cost_to_go[from] = cost_to_go[from].min(rest + self.weights[from] * edge.cost_or(self.failure_cost));
            }
        }
        cost_to_go
    }

    pub fn into_plan(self) -> Option<Plan> {
        let best = self.best_path();
        let cost = self.total(*best.last()?)?;

        let tree: Vec<TreeNode> = (self.graph.nodes.iter().enumerate())
            .map(|(index, node)| {
                let arrival = self.arrival(index);
                let cost = arrival.map_or(Some(0.0), |arrival| arrival.cost);
                TreeNode {
                    step: Step { time: node.time, distance: node.driven, view: node.wrapped_view(), cost },
                    parent: arrival.map(|arrival| arrival.from),
                    total_cost: self.total(index),
                }
            })
            .collect();

        let edges = self.graph.incoming.iter().flatten().filter(|edge| edge.is_scored()).count();
        Some(Plan { steps: best.iter().map(|&index| tree[index].step).collect(), cost, edges, tree })
    }
}
