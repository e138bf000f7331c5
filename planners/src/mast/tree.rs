//! Builds the shortest-path tree of the mast planner's search graph, and reads the best plan from it. Edges only go
//! forward in time, so one pass in time order is enough.

use super::{
    Plan, Step, TreeNode,
    graph::{Edge, Graph},
};

pub(super) struct Tree<'a> {
    graph: &'a Graph,
    /// The cost of the cheapest path to each node, or NaN if the scored edges do not reach it.
    totals: Vec<f64>,
    /// The discount on the cost of a step from each node.
    weights: Vec<f64>,
    failure_cost: f64,
}

impl<'a> Tree<'a> {
    /// Builds the tree over the edges that have been scored.
    pub fn sweep(graph: &'a Graph, discount: f64, failure_cost: f64) -> Self {
        let weight = |driven: f64| if discount == 1.0 { 1.0 } else { discount.powf(driven) };
        let weights: Vec<f64> = graph.nodes.iter().map(|node| weight(node.driven)).collect();
        let mut tree = Self { graph, totals: vec![f64::NAN; graph.nodes.len()], weights, failure_cost };
        tree.totals[0] = 0.0;

        // The start comes first in time.
        for &to in &graph.order[1..] {
            let totals = graph.incoming[to as usize].iter().map(|&edge| tree.total_by(edge));
            // `min` ignores NaN, unless there is nothing else.
            tree.totals[to as usize] = totals.fold(f64::NAN, f64::min);
        }
        tree
    }

    /// The cost of the cheapest path that ends with an edge, or NaN if it is not scored or its start is not reached.
    #[inline]
    fn total_by(&self, edge: Edge) -> f64 {
        let from = edge.from as usize;
        self.totals[from] + self.weights[from] * edge.cost_or(self.failure_cost)
    }

    /// The last edge of the cheapest path to a node. Of equal paths, that from the oldest node is taken.
    fn last_edge(&self, node: usize) -> Option<Edge> {
        self.graph.incoming[node].iter().copied().find(|&edge| self.total_by(edge) == self.totals[node])
    }

    fn total(&self, node: usize) -> Option<f64> {
        Some(self.totals[node]).filter(|total| !total.is_nan())
    }

    /// The nodes of the best plan, or none if no path reaches the end.
    pub fn best_path(&self) -> Vec<usize> {
        let ends = (0..self.totals.len()).filter(|&index| self.graph.is_at_end(index));
        let reached = ends.filter_map(|index| Some((self.total(index)?, index)));
        let best_end = reached.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index);

        let parent = |&index: &usize| Some(self.last_edge(index)?.from as usize);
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
                let edge = self.last_edge(index);
                let cost = edge.map_or(Some(0.0), Edge::cost);
                TreeNode {
                    step: Step { time: node.time, distance: node.driven, view: node.wrapped_view(), cost },
                    parent: edge.map(|edge| edge.from as usize),
                    total_cost: self.total(index),
                }
            })
            .collect();

        let edges = self.graph.incoming.iter().flatten().filter(|edge| edge.is_scored()).count();
        Some(Plan { steps: best.iter().map(|&index| tree[index].step).collect(), cost, edges, tree })
    }
}
