//! The sweep in time order that finds the best way to every node.

use super::{
    Plan, Step, TreeNode,
    graph::{Edge, Graph},
};

#[derive(Clone, Copy)]
struct Arrival {
    total: f64,
    by: Option<Edge>,
}

pub(super) struct Tree<'a> {
    graph: &'a Graph,
    arrivals: Vec<Option<Arrival>>,
    /// Each node's discount.
    weights: Vec<f64>,
    failure: f64,
}

impl<'a> Tree<'a> {
    /// Over the edges that are scored.
    pub fn sweep(graph: &'a Graph, discount: f64, failure: f64) -> Self {
        let weights: Vec<f64> = graph.nodes.iter().map(|node| discount.powf(node.driven)).collect();
        let mut arrivals = vec![None; graph.nodes.len()];
        arrivals[0] = Some(Arrival { total: 0.0, by: None });
        for edge in &graph.edges {
            let from = edge.from as usize;
            let to = edge.to as usize;
            let Some((before, cost)) = arrivals[from].zip(edge.cost()) else { continue };
            let total = before.total + weights[from] * cost.unwrap_or(failure);
            if arrivals[to].is_none_or(|other| total < other.total) {
                arrivals[to] = Some(Arrival { total, by: Some(*edge) });
            }
        }
        Self { graph, arrivals, weights, failure }
    }

    /// The nodes of the best plan, or none if no way reaches the end.
    pub fn best_way(&self) -> Vec<usize> {
        let ends = (0..self.arrivals.len()).filter(|&index| self.graph.is_at_end(index));
        let best =
            ends.filter_map(|index| Some((self.arrivals[index]?.total, index))).min_by(|a, b| a.0.total_cmp(&b.0));
        let parent = |&index: &usize| Some(self.arrivals[index]?.by?.from as usize);
        let mut plan: Vec<usize> = std::iter::successors(best.map(|(_, index)| index), parent).collect();
        plan.reverse();
        plan
    }

    /// For each node, whether it is among the `count` whose best plans cost least. A sweep backwards finds those.
    pub fn most_promising(&self, count: usize) -> Vec<bool> {
        let nodes = 0..self.arrivals.len();
        let mut rest: Vec<f64> =
            nodes.clone().map(|it| if self.graph.is_at_end(it) { 0.0 } else { f64::INFINITY }).collect();
        for (edge, cost) in self.graph.edges.iter().rev().filter_map(|edge| Some((edge, edge.cost()?))) {
            let from = edge.from as usize;
            let to = edge.to as usize;
            rest[from] = rest[from].min(rest[to] + self.weights[from] * cost.unwrap_or(self.failure));
        }
        let through = |node: usize| self.arrivals[node].map_or(f64::INFINITY, |arrival| arrival.total + rest[node]);
        let mut order: Vec<usize> = nodes.collect();
        let mut is_among = vec![false; rest.len()];
        order.sort_by(|&a, &b| through(a).total_cmp(&through(b)));
        order.into_iter().take(count).for_each(|node| is_among[node] = true);
        is_among
    }

    pub fn into_plan(self) -> Option<Plan> {
        let best = self.best_way();
        let cost = self.arrivals[*best.last()?]?.total;
        let tree: Vec<TreeNode> = (self.graph.nodes.iter().zip(&self.arrivals))
            .map(|(node, arrival)| {
                let edge = arrival.and_then(|arrival| arrival.by);
                let cost = edge.map_or(Some(0.0), |edge| edge.cost().flatten());
                TreeNode {
                    step: Step { time: node.time, distance: node.driven, view: node.shown(), cost },
                    parent: edge.map(|edge| edge.from as usize),
                    total_cost: arrival.map(|arrival| arrival.total),
                }
            })
            .collect();
        let edges = self.graph.edges.iter().filter(|edge| edge.cost().is_some()).count();
        Some(Plan { steps: best.iter().map(|&index| tree[index].step).collect(), cost, edges, tree })
    }
}
