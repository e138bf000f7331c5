//! The mast planner's search graph. A node is a candidate camera view along the rover's path, and an edge is a move
//! between two views that the step limits allow. The graph starts from the seed path (the fewest steps in which a fixed
//! mast reaches the end) and grows in rounds of sampling.

use super::{
    Steering,
    joining::{Addition, AllNodes, Joiner, Neighbours, Partitions},
    node::Node,
    trajectory::Trajectory,
};

/// An edge, as the node that it leads to holds it. There may be tens of millions, so it has no padding.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
pub(super) struct Edge {
    pub from: u32,
    /// NaN until the edge is scored, and infinite if the step fails.
    cost: f64,
}

impl Edge {
    fn unscored(from: u32) -> Self {
        Self { from, cost: f64::NAN }
    }

    /// Returns an edge of the same cost from another node.
    pub fn with_start(self, from: u32) -> Self {
        Self { from, ..self }
    }

    pub fn is_scored(self) -> bool {
        !self.cost.is_nan()
    }

    /// The cost, unless the step fails or has not been scored.
    pub fn cost(self) -> Option<f64> {
        self.cost.is_finite().then_some(self.cost)
    }

    /// The cost, or `failure_cost` if the step fails, or NaN if it has not been scored.
    pub fn cost_or(self, failure_cost: f64) -> f64 {
        if self.cost == f64::INFINITY { failure_cost } else { self.cost }
    }
}

/// An edge's place among those into a node.
#[derive(Clone, Copy)]
pub(super) struct EdgeId {
    to: u32,
    place: u32,
}

pub(super) struct Graph {
    /// The nodes in the order of sampling. The start is first, and the rest of the seed path follows.
    pub nodes: Vec<Node>,
    /// The edges into each node, sorted by where they come from. Newer nodes have higher indices, so their edges are
    /// appended and nothing is sorted twice.
    pub incoming: Vec<Vec<Edge>>,
    /// The nodes in time order, which every edge follows.
    pub order: Vec<u32>,
    /// The number of nodes in the seed path.
    pub seed_nodes: usize,
    pub joiner: Joiner,
    /// Those of the latest round.
    partitions: Partitions,
    /// The progress (distance driven plus an allowance for turning) at the end of the path.
    end: f64,
    has_free_start: bool,
    /// Whether a plan may pass from a node to any other at the same stop, as from one fixed camera to another.
    pub hands_over: bool,
}

impl Graph {
    /// Starts with the seed path alone.
    pub fn new(seed_path: Vec<Node>, trajectory: &Trajectory, joiner: Joiner) -> Self {
        let order: Vec<u32> = (0..seed_path.len() as u32).collect();
        Self {
            incoming: order.iter().map(|to| to.checked_sub(1).map(Edge::unscored).into_iter().collect()).collect(),
            order,
            seed_nodes: seed_path.len(),
            nodes: seed_path,
            joiner,
            partitions: Partitions(1),
            end: trajectory.progress(),
            has_free_start: trajectory.has_free_start,
            hands_over: matches!(trajectory.steering, Steering::Cameras(_)),
        }
    }

    #[inline]
    pub fn is_at_start(&self, node: usize) -> bool {
        node == 0 || (self.has_free_start && self.nodes[node].progress == 0.0)
    }

    pub fn is_at_end(&self, node: usize) -> bool {
        self.nodes[node].progress == self.end
    }

    fn with<'a>(&'a self, new: &'a [Node]) -> AllNodes<'a> {
        AllNodes { old: &self.nodes, old_order: &self.order, new }
    }

    fn seed_path(&self) -> Vec<u32> {
        (0..self.seed_nodes as u32).collect()
    }

    /// Prepares random nodes for [`add`](Self::add).
    pub fn join_random(&self, new: &[Node], promising: Option<&[bool]>) -> Addition {
        self.joiner.join_random(self.with(new), promising)
    }

    /// Prepares grid nodes for [`add`](Self::add).
    pub fn join_grid(&self, new: &[Node], promising: &[bool], max_angle: f64) -> Addition {
        self.joiner.join_grid(self.with(new), promising, max_angle)
    }

    /// Adds nodes that were prepared since the graph last grew. They are also joined to the `best` plan so far, or to
    /// the seed path if there is none.
    pub fn add(&mut self, mut addition: Addition, best: &[usize]) {
        let plan = if best.is_empty() { self.seed_path() } else { best.iter().map(|&node| node as u32).collect() };
        let join_to_plan = self.joiner.to_plan(self.with(&addition.nodes), plan);
        let edges = self.joiner.workers.map(std::mem::take(&mut addition.neighbours), move |mut neighbours| {
            join_to_plan(&mut neighbours);
            NewEdges::of(neighbours)
        });
        self.insert(addition, edges);
    }

    /// Adds nodes with the edges into each that an earlier search scored, and joins them to the seed path. Returns how
    /// many of those edges the limits still allow.
    pub fn add_scored(&mut self, nodes: &[Node], incoming: Vec<Vec<Edge>>) -> usize {
        let first = self.nodes.len() as u32;
        let mut addition = self.joiner.join_reused(self.with(nodes), self.seed_path());
        let mut edges: Vec<_> = addition.neighbours.drain(..).map(NewEdges::of).collect();

        let mut reused = 0;
        for ((to, mut scored), edges) in nodes.iter().zip(incoming).zip(&mut edges) {
            scored.retain(|edge| self.joiner.limits.allows(&nodes[edge.from as usize], to));
            reused += scored.len();
            edges.incoming.extend(scored.iter().map(|edge| edge.with_start(edge.from + first)));
        }
        self.insert(addition, edges);
        reused
    }

    fn insert(&mut self, addition: Addition, edges: Vec<NewEdges>) {
        // Exact sizes save the memory that doubling would waste.
        let mut added = vec![0; self.nodes.len()];
        edges.iter().flat_map(|edges| &edges.later).for_each(|&to| added[to as usize] += 1);
        self.incoming.iter_mut().zip(added).for_each(|(incoming, added)| incoming.reserve_exact(added));

        for (from, NewEdges { incoming, later }) in (self.nodes.len() as u32..).zip(edges) {
            self.incoming.push(incoming);
            for to in later {
                let into_old = &mut self.incoming[to as usize];
                if into_old.last().is_none_or(|last| last.from != from) {
                    into_old.push(Edge::unscored(from));
                }
            }
        }

        self.nodes.extend(addition.nodes);
        self.order = addition.order;
        self.partitions = addition.partitions;
    }

    /// The unscored edges that lie on some path from the start to the end. They are in time order within each
    /// partition, so that a cost can drop the views that it has passed from its cache.
    pub fn edges_to_score(&self) -> Vec<EdgeId> {
        let mut reaches_end: Vec<bool> = (0..self.nodes.len()).map(|node| self.is_at_end(node)).collect();
        for &to in self.order.iter().rev() {
            if reaches_end[to as usize] {
                self.incoming[to as usize].iter().for_each(|edge| reaches_end[edge.from as usize] = true);
            }
        }

        let partition_of: Vec<usize> = (0..self.nodes.len() as u32).map(|node| self.partitions.of(node)).collect();
        let mut pending = vec![Vec::new(); self.partitions.0];
        let mut is_reachable = vec![false; self.nodes.len()];
        for &to in self.order.iter().filter(|&&to| reaches_end[to as usize]) {
            let incoming = &self.incoming[to as usize];
            is_reachable[to as usize] =
                self.is_at_start(to as usize) || incoming.iter().any(|edge| is_reachable[edge.from as usize]);
            for (place, edge) in (0..).zip(incoming) {
                if !edge.is_scored() && is_reachable[edge.from as usize] {
                    pending[partition_of[to.max(edge.from) as usize]].push(EdgeId { to, place });
                }
            }
        }
        let in_turn = pending.into_iter().reduce(|mut all, next| {
            all.extend(next);
            all
        });
        in_turn.unwrap_or_default()
    }

    /// The nodes that an edge leads from and to.
    #[inline]
    pub fn ends_of(&self, EdgeId { to, place }: EdgeId) -> [usize; 2] {
        [self.incoming[to as usize][place as usize].from as usize, to as usize]
    }

    pub fn set_costs(&mut self, edges: &[EdgeId], costs: Vec<Option<f64>>) {
        for (&EdgeId { to, place }, cost) in edges.iter().zip(costs) {
            self.incoming[to as usize][place as usize].cost = cost.unwrap_or(f64::INFINITY);
        }
    }
}

/// The edges into a new node, and the old nodes that it leads to.
struct NewEdges {
    incoming: Vec<Edge>,
    later: Vec<u32>,
}

impl NewEdges {
    fn of(Neighbours { mut earlier, later, .. }: Neighbours) -> Self {
        earlier.sort_unstable();
        earlier.dedup();
        Self { incoming: earlier.into_iter().map(Edge::unscored).collect(), later }
    }
}
