//! What one step of a drive leaves to the next: its plan as a lead, and the scores that the map's changes did not touch.

use viewcast_core::View;

use super::{
    MastSettings,
    graph::{Edge, Graph},
    node::Node,
    trajectory::Trajectory,
};
use crate::geometry::distance;

/// A view stands in for one on the new path that is within this share of the camera's height, and these radians.
const NEAR: f64 = 0.02;
const ALIKE: f64 = 1f64.to_radians();

/// All of it lies on the new path.
pub(super) struct Legacy {
    pub plan: Vec<Node>,
    pub nodes: Vec<Node>,
    /// Scored, and between `nodes`.
    pub edges: Vec<Edge>,
}

impl Legacy {
    /// The body has taken the first step of `best`, give or take its slip.
    pub fn of(
        earlier: &Graph,
        best: &[usize],
        trajectory: &Trajectory,
        settings: &MastSettings,
        holds: impl Fn(&View) -> bool,
    ) -> Option<Self> {
        let meant = earlier.nodes[*best.get(1)?];
        let start = trajectory.node(0.0, [0.0, 1.0]).view;
        let (sin, cos) = start.heading.sin_cos();
        let passed = meant.progress + (start.x - meant.view.x) * cos + (start.y - meant.view.y) * sin;
        let is_within = |angle: f64, [least, greatest]: [f64; 2]| (least..=greatest).contains(&angle);
        let moved = |old: &Node| {
            let is_ahead = old.progress > passed && old.progress - passed < trajectory.progress();
            (is_ahead && is_within(old.view.pan, settings.pan) && is_within(old.view.tilt, settings.tilt))
                .then(|| trajectory.node(old.progress - passed, [old.view.pan, old.view.tilt]))
        };
        let mut nodes = Vec::new();
        let mut keep = |old: &Node| {
            let scored = old.scored();
            let node = moved(old)?;
            let is_near = distance([scored.x, scored.y], [node.view.x, node.view.y]) < NEAR * trajectory.camera_height;
            (is_near && (scored.heading - node.shown().heading).abs() < ALIKE && holds(&scored)).then(|| {
                nodes.push(Node { stand_in: Some(scored), ..node });
                nodes.len() as u32 - 1
            })
        };
        let places: Vec<Option<u32>> = earlier.nodes.iter().map(&mut keep).collect();
        let scored = earlier.edges.iter().filter(|edge| edge.cost().is_some());
        let edges =
            scored.filter_map(|edge| Some(edge.between(places[edge.from as usize]?, places[edge.to as usize]?)));
        let plan = best[2..].iter().filter_map(|&index| moved(&earlier.nodes[index])).collect();
        Some(Self { plan, edges: edges.collect(), nodes })
    }
}
