//! Dijkstra's shortest-path search over nodes indexed from 0. The rover's route planners (`route` and `scout`) use it.
//!
//! The `pathfinding` crate keeps its nodes in a hash map. On a grid of 4 million nodes, which the scout planner may
//! search, version 4.17 of that crate took 2.0 s and this code took 0.85 s.

use std::{cmp::Reverse, collections::BinaryHeap};

const NO_PARENT: u32 = u32::MAX;

/// Finds the cheapest path from any of `sources` to any of `targets`. Each source or target is a node, with the extra
/// cost of starting or ending there.
///
/// `expand` is called once for each node that is reached, cheapest first, and relaxes the edges that leave it. No cost
/// may be negative. Among nodes of equal cost, the lower index is expanded first.
pub(crate) fn shortest_path(
    node_count: usize,
    sources: &[(usize, f64)],
    targets: &[(usize, f64)],
    mut expand: impl FnMut(usize, &mut Frontier),
) -> Option<Vec<usize>> {
    let mut frontier = Frontier::new(node_count);
    for &(node, cost) in sources {
        frontier.relax(node, cost);
    }
    let mut is_target = vec![false; node_count];
    for &(node, _) in targets {
        is_target[node] = true;
    }

    let mut best_cost = f64::INFINITY;
    let mut best_target = None;
    while let Some((node, cost)) = frontier.pop() {
        if cost >= best_cost {
            break;
        }
        if is_target[node] {
            for &(target, extra_cost) in targets {
                if target == node && cost + extra_cost < best_cost {
                    best_cost = cost + extra_cost;
                    best_target = Some(node);
                }
            }
        }
        expand(node, &mut frontier);
    }

    Some(frontier.path_to(best_target?))
}

/// The cost of the cheapest path from `source` to each node, which is infinite if there is none. `expand` is as for
/// [`shortest_path`].
pub(crate) fn costs_from(node_count: usize, source: usize, mut expand: impl FnMut(usize, &mut Frontier)) -> Vec<f64> {
    let mut frontier = Frontier::new(node_count);
    frontier.relax(source, 0.0);
    while let Some((node, _)) = frontier.pop() {
        expand(node, &mut frontier);
    }
    frontier.costs
}

/// The state of a search: the cheapest known path to each node, and the nodes that wait to be expanded.
pub(crate) struct Frontier {
    costs: Vec<f64>,
    parents: Vec<u32>,
    /// The keys are the costs' bits, which sort as the costs do because none is negative.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    /// The node that is being expanded.
    current: u32,
    current_cost: f64,
}

impl Frontier {
    fn new(node_count: usize) -> Self {
        Self {
            costs: vec![f64::INFINITY; node_count],
            parents: vec![NO_PARENT; node_count],
            queue: BinaryHeap::new(),
            current: NO_PARENT,
            current_cost: 0.0,
        }
    }

    /// Whether an edge from the current node would give `node` a cheaper path. A caller can use it to put off a slow
    /// collision check.
    #[inline]
    pub fn would_improve(&self, node: usize, edge_cost: f64) -> bool {
        self.current_cost + edge_cost < self.costs[node]
    }

    /// Takes the edge from the current node to `node`, if that gives it a cheaper path.
    #[inline]
    pub fn relax(&mut self, node: usize, edge_cost: f64) {
        if self.would_improve(node, edge_cost) {
            let cost = self.current_cost + edge_cost;
            self.costs[node] = cost;
            self.parents[node] = self.current;
            self.queue.push(Reverse((cost.to_bits(), node as u32)));
        }
    }

    /// Makes the cheapest waiting node the current one, and returns it with its cost.
    #[inline]
    fn pop(&mut self) -> Option<(usize, f64)> {
        loop {
            let Reverse((bits, node)) = self.queue.pop()?;
            let cost = f64::from_bits(bits);
            // An entry is out of date if a cheaper path was found after it was queued.
            if cost <= self.costs[node as usize] {
                self.current = node;
                self.current_cost = cost;
                return Some((node as usize, cost));
            }
        }
    }

    fn path_to(&self, mut node: usize) -> Vec<usize> {
        let mut path = vec![node];
        while self.parents[node] != NO_PARENT {
            node = self.parents[node] as usize;
            path.push(node);
        }
        path.reverse();
        path
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two routes from 0 to 3 cost the same, 4 lies beyond 3, and no edge leads to 5.
    const EDGES: [(usize, usize, f64); 6] =
        [(0, 2, 1.0), (0, 1, 1.0), (0, 3, 5.0), (1, 3, 1.0), (2, 3, 1.0), (3, 4, 1.0)];

    fn search(sources: &[(usize, f64)], targets: &[(usize, f64)]) -> Option<Vec<usize>> {
        let mut is_expanded = [false; 6];
        shortest_path(6, sources, targets, |node, frontier| {
            assert!(!is_expanded[node], "node {node} is expanded twice");
            is_expanded[node] = true;
            for (_, to, cost) in EDGES.into_iter().filter(|edge| edge.0 == node) {
                frontier.relax(to, cost);
            }
        })
    }

    #[test]
    fn a_tie_goes_to_the_lower_node() {
        assert_eq!(search(&[(0, 0.0)], &[(3, 0.0)]), Some(vec![0, 1, 3]));
    }

    #[test]
    fn the_costs_of_starting_and_ending_count() {
        assert_eq!(search(&[(1, 0.5), (2, 0.0)], &[(3, 2.0), (4, 0.5)]), Some(vec![2, 3, 4]));
    }

    #[test]
    fn an_unreachable_target_has_no_path() {
        assert_eq!(search(&[(0, 0.0)], &[(5, 0.0)]), None);
    }
}
