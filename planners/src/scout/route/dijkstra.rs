//! Dijkstra's search over the cells of a grid.

use std::{cmp::Reverse, collections::BinaryHeap};

/// The cheapest way from one of `entries` to one of `exits`, each of which is a node with a cost of its own.
/// `expand` offers each neighbour of a node, with the cost of the edge to it.
pub(super) fn cheapest(
    nodes: usize,
    entries: &[(usize, f64)],
    exits: &[(usize, f64)],
    expand: impl Fn(usize, &mut Frontier),
) -> Option<Vec<usize>> {
    let mut frontier = Frontier {
        costs: vec![f64::INFINITY; nodes],
        parents: vec![NONE; nodes],
        open: BinaryHeap::new(),
        at: (NONE, 0.0),
    };
    entries.iter().for_each(|&(node, cost)| frontier.offer(node, cost));
    let mut is_exit = vec![false; nodes];
    exits.iter().for_each(|exit| is_exit[exit.0] = true);
    let mut best = f64::INFINITY;
    let mut last = None;
    while let Some(Reverse((bits, node))) = frontier.open.pop() {
        let cost = f64::from_bits(bits);
        let index = node as usize;
        if cost >= best {
            break;
        } else if cost > frontier.costs[index] {
            continue;
        }
        if is_exit[index] {
            for total in exits.iter().filter(|exit| exit.0 == index).map(|exit| cost + exit.1) {
                (best, last) = if total < best { (total, Some(node)) } else { (best, last) };
            }
        }
        frontier.at = (node, cost);
        expand(index, &mut frontier);
    }
    let back =
        std::iter::successors(Some(last?), |&node| Some(frontier.parents[node as usize]).filter(|&it| it != NONE));
    let mut way: Vec<usize> = back.map(|node| node as usize).collect();
    way.reverse();
    Some(way)
}

const NONE: u32 = u32::MAX;

pub(super) struct Frontier {
    costs: Vec<f64>,
    parents: Vec<u32>,
    /// Costs are not negative, so their bits are in their order.
    open: BinaryHeap<Reverse<(u64, u32)>>,
    /// The node that is being expanded, and its cost.
    at: (u32, f64),
}

impl Frontier {
    #[inline]
    pub fn offer(&mut self, node: usize, edge: f64) {
        let cost = self.at.1 + edge;
        if cost < self.costs[node] {
            self.costs[node] = cost;
            self.parents[node] = self.at.0;
            self.open.push(Reverse((cost.to_bits(), node as u32)));
        }
    }
}
