//! Warm-starts the mast planner during a drive, which replans after every step. The new search uses the previous
//! search's best plan to guide its sampling, and reuses the scores that changes to the map have not affected.

use viewcast_core::View;

use super::{
    MastSettings,
    graph::{Edge, Graph},
    node::Node,
    trajectory::Trajectory,
};
use crate::geometry::distance;

/// An old view's scores are reused for a view on the new path within this distance, in camera heights.
const MAX_REUSE_DISTANCE: f64 = 0.02;
/// The headings of the two views must also differ by less than this, in radians.
const MAX_REUSE_ANGLE: f64 = 1f64.to_radians();

/// What an earlier search can give to a new one. Every node has been moved onto the new path.
pub(super) struct WarmStart {
    /// The rest of the earlier best plan.
    pub plan: Vec<Node>,
    /// The nodes whose scores can be reused.
    pub nodes: Vec<Node>,
    /// The scored edges into each of `nodes` from the others.
    pub incoming: Vec<Vec<Edge>>,
}

impl WarmStart {
    /// The rover must have taken the first step of `best`, apart from slip. `is_unchanged` tells whether a view still
    /// shows what it did in the earlier search.
    pub fn new(
        earlier: &Graph,
        best: &[usize],
        trajectory: &Trajectory,
        settings: &MastSettings,
        is_unchanged: impl Fn(&View) -> bool,
    ) -> Option<Self> {
        // Find how far along the earlier path the new one starts.
        let planned = earlier.nodes[*best.get(1)?];
        let start = trajectory.node(0.0, [0.0, 1.0]).view;
        let (sin, cos) = start.heading.sin_cos();
        let offset = planned.progress + (start.x - planned.view.x) * cos + (start.y - planned.view.y) * sin;

        let is_within = |angle: f64, [min, max]: [f64; 2]| (min..=max).contains(&angle);
        let onto_new_path = |old: &Node| {
            let is_ahead = old.progress > offset && old.progress - offset < trajectory.progress();
            let is_in_range = is_within(old.view.pan, settings.pan) && is_within(old.view.tilt, settings.tilt);
            (is_ahead && is_in_range).then(|| trajectory.node(old.progress - offset, old.pointing))
        };

        let mut nodes = Vec::new();
        let mut new_indices = vec![None; earlier.nodes.len()];
        for (old, new_index) in earlier.nodes.iter().zip(&mut new_indices) {
            let Some(node) = onto_new_path(old) else { continue };
            let view = old.scored_view();
            let shift = distance([view.x, view.y], [node.view.x, node.view.y]);
            let rotation = (view.heading - node.wrapped_view().heading).abs();
            if shift < MAX_REUSE_DISTANCE * trajectory.camera_height
                && rotation < MAX_REUSE_ANGLE
                && is_unchanged(&view)
            {
                *new_index = Some(nodes.len() as u32);
                nodes.push(Node { reused_view: Some(view), ..node });
            }
        }

        let renumber = |edge: &Edge| Some(edge.with_start(new_indices[edge.from as usize]?));
        let scored = |edges: &[Edge]| edges.iter().filter(|edge| edge.is_scored()).filter_map(renumber).collect();
        let reused = earlier.incoming.iter().zip(&new_indices).filter(|(_, new_index)| new_index.is_some());
        let incoming = reused.map(|(edges, _)| scored(edges)).collect();
        let plan = best[2..].iter().filter_map(|&index| onto_new_path(&earlier.nodes[index])).collect();
        Some(Self { plan, nodes, incoming })
    }
}
