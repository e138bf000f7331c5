//! Finds the paths through a graph that no other beats on both cost and length: the Pareto front of a shortest-path
//! problem with a limit on length.
//!
//! Labels are settled in order of cost. So one is worth keeping only if it is shorter than every label that has been
//! settled at its state.

use std::{cmp::Reverse, collections::BinaryHeap};

const NO_PARENT: u32 = u32::MAX;

/// A graph whose edges have a cost and a length. Neither may be negative.
pub(super) trait Graph {
    fn state_count(&self) -> usize;
    fn sources(&self) -> Vec<usize>;
    /// The length of the shortest path from a state to a target. It is 0 only at a target.
    fn remaining(&self, state: usize) -> f64;
    /// Calls `visit` with the end, the cost and the length of each edge from a state.
    fn edges(&self, state: usize, visit: impl FnMut(usize, f64, f64));
}

pub(super) struct Found {
    pub states: Vec<usize>,
    pub length: f64,
}

/// A way to reach a state. These sort by cost, whose bits sort as it does.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Label {
    cost_bits: u64,
    length_bits: u64,
    state: u32,
    /// The settled label that this one extends.
    parent: u32,
}

/// Returns the front among paths of at most `max_length`, from the cheapest to the shortest.
///
/// A path is dropped unless it is over `resolution` shorter than each cheaper one to the same state, which bounds the
/// time. At 0, the front is exact.
pub(super) fn find(graph: &impl Graph, max_length: f64, resolution: f64) -> Vec<Found> {
    // A label must be shorter than this, both to beat those that are settled and to reach a target in time.
    let mut max_lengths: Vec<f64> =
        (0..graph.state_count()).map(|state| (max_length - graph.remaining(state)).next_up()).collect();
    // The cheapest label that waits at each state, as its cost and length. It rules out most others early.
    let mut waiting = vec![[f64::INFINITY; 2]; graph.state_count()];
    let mut settled: Vec<[u32; 2]> = Vec::new();
    let mut front: Vec<Found> = Vec::new();

    let at_source =
        |state: usize| Reverse(Label { cost_bits: 0, length_bits: 0, state: state as u32, parent: NO_PARENT });
    let mut queue: BinaryHeap<_> = graph.sources().into_iter().map(at_source).collect();
    while let Some(Reverse(label)) = queue.pop() {
        let state = label.state as usize;
        let cost = f64::from_bits(label.cost_bits);
        let length = f64::from_bits(label.length_bits);
        waiting[state] = [f64::INFINITY; 2];
        let is_beaten = front.last().is_some_and(|found| length + graph.remaining(state) >= found.length - resolution);
        if length >= max_lengths[state] || is_beaten {
            continue;
        }
        max_lengths[state] = length - resolution;
        let parent = settled.len() as u32;
        settled.push([label.state, label.parent]);

        if graph.remaining(state) == 0.0 {
            front.push(Found { states: states_to(&settled, parent), length });
            continue;
        }
        graph.edges(state, |to, edge_cost, edge_length| {
            let next = [cost + edge_cost, length + edge_length];
            let is_dominated = next[0] >= waiting[to][0] && next[1] >= waiting[to][1] - resolution;
            if next[1] < max_lengths[to] && !is_dominated {
                if next[0] < waiting[to][0] {
                    waiting[to] = next;
                }
                let [cost_bits, length_bits] = next.map(f64::to_bits);
                queue.push(Reverse(Label { cost_bits, length_bits, state: to as u32, parent }));
            }
        });
    }
    front
}

fn states_to(settled: &[[u32; 2]], last: u32) -> Vec<usize> {
    let parent = |&label: &u32| Some(settled[label as usize][1]).filter(|&parent| parent != NO_PARENT);
    let labels = std::iter::successors(Some(last), parent);
    let mut states: Vec<usize> = labels.map(|label| settled[label as usize][0] as usize).collect();
    states.reverse();
    states
}
