//! Turns edges of the mast planner's search graph into the views and steps that a cost takes.

use viewcast_core::View;

use super::graph::{EdgeId, Graph};

/// Some edges as a cost takes them. Each view is listed once.
pub(super) struct Batch {
    pub views: Vec<View>,
    pub steps: Vec<[usize; 2]>,
}

#[derive(Default)]
pub(super) struct BatchBuilder {
    /// Each node's place among the views of the batch that is being built. It is kept from one batch to the next, so
    /// that a small batch of a large graph costs little.
    places: Vec<Option<u32>>,
}

impl BatchBuilder {
    /// Makes a batch of the first `size` edges, or of all if there are fewer.
    pub fn build(&mut self, graph: &Graph, edges: &[EdgeId], size: usize) -> Batch {
        self.places.resize(graph.nodes.len(), None);
        let mut nodes = Vec::new();
        let mut place_of = |node: usize| {
            let place = self.places[node].get_or_insert_with(|| {
                nodes.push(node);
                nodes.len() as u32 - 1
            });
            *place as usize
        };
        let step = |&edge: &EdgeId| {
            let [from, to] = graph.ends_of(edge);
            [place_of(from), place_of(to)]
        };
        let steps = edges.iter().take(size).map(step).collect();

        nodes.iter().for_each(|&node| self.places[node] = None);
        Batch { views: nodes.iter().map(|&node| graph.nodes[node].scored_view()).collect(), steps }
    }
}
