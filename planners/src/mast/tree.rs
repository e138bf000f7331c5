//! Builds the shortest-path tree of the mast planner's search graph, and reads the best plan from it. Edges only go
//! forward in time, so one pass in time order is enough.

use super::{
    Plan, Step, TreeNode,
    graph::{Edge, Graph},
};

/// The cheapest path to a node.
#[derive(Clone, Copy)]
struct Arrival {
    total: f64,
    /// The path's last edge, or `None` at the start.
    last_edge: Option<Edge>,
}

pub(super) struct Tree<'a> {
    graph: &'a Graph,
    arrivals: Vec<Option<Arrival>>,
    /// The discount on the cost of a step from each node.
    weights: Vec<f64>,
    failure_cost: f64,
}

impl<'a> Tree<'a> {
    /// Builds the tree over the edges that have been scored.
    pub fn sweep(graph: &'a Graph, discount: f64, failure_cost: f64) -> Self {
        let weights: Vec<f64> = graph.nodes.iter().map(|node| discount.powf(node.driven)).collect();
        let mut arrivals = vec![None; graph.nodes.len()];
        arrivals[0] = Some(Arrival { total: 0.0, last_edge: None });

        for edge in &graph.edges {
            let from = edge.from as usize;
            let to = edge.to as usize;
            let Some((before, cost)) = arrivals[from].zip(edge.cost()) else { continue };
            let total = before.total + weights[from] * cost.unwrap_or(failure_cost);
            if arrivals[to].is_none_or(|other| total < other.total) {
                arrivals[to] = Some(Arrival { total, last_edge: Some(*edge) });
            }
        }

        Self { graph, arrivals, weights, failure_cost }
    }

    /// The nodes of the best plan, or none if no path reaches the end.
    pub fn best_path(&self) -> Vec<usize> {
        let ends = (0..self.arrivals.len()).filter(|&index| self.graph.is_at_end(index));
        let reached = ends.filter_map(|index| Some((self.arrivals[index]?.total, index)));
        let best_end = reached.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index);

        let parent = |&index: &usize| Some(self.arrivals[index]?.last_edge?.from as usize);
        let mut plan: Vec<usize> = std::iter::successors(best_end, parent).collect();
        plan.reverse();
        plan
    }

    /// Ranks the nodes by the cheapest plan through each, and returns for each whether it is among the best `count`.
    pub fn most_promising(&self, count: usize) -> Vec<bool> {
        let nodes = 0..self.arrivals.len();
        let mut cost_to_go: Vec<f64> =
            nodes.clone().map(|node| if self.graph.is_at_end(node) { 0.0 } else { f64::INFINITY }).collect();
        for edge in self.graph.edges.iter().rev() {
            let Some(cost) = edge.cost() else { continue };
            let from = edge.from as usize;
            let total = cost_to_go[edge.to as usize] + self.weights[from] * cost.unwrap_or(self.failure_cost);
            cost_to_go[from] = cost_to_go[from].min(total);
        }

        let cost_through =
            |node: usize| self.arrivals[node].map_or(f64::INFINITY, |arrival| arrival.total + cost_to_go[node]);
        let mut order: Vec<usize> = nodes.collect();
        order.sort_by(|&a, &b| cost_through(a).total_cmp(&cost_through(b)));

        let mut is_promising = vec![false; order.len()];
        for node in order.into_iter().take(count) {
            is_promising[node] = true;
        }
        is_promising
    }

    pub fn into_plan(self) -> Option<Plan> {
        let best = self.best_path();
        let cost = self.arrivals[*best.last()?]?.total;

        let tree: Vec<TreeNode> = (self.graph.nodes.iter().zip(&self.arrivals))
            .map(|(node, arrival)| {
                let edge = arrival.and_then(|arrival| arrival.last_edge);
                let cost = edge.map_or(Some(0.0), |edge| edge.cost().flatten());
                TreeNode {
                    step: Step { time: node.time, distance: node.driven, view: node.wrapped_view(), cost },
                    parent: edge.map(|edge| edge.from as usize),
                    total_cost: arrival.map(|arrival| arrival.total),
                }
            })
            .collect();

        let edges = self.graph.edges.iter().filter(|edge| edge.cost().is_some()).count();
        Some(Plan { steps: best.iter().map(|&index| tree[index].step).collect(), cost, edges, tree })
    }
}
