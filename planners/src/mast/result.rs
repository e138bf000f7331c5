//! Defines the mast planner's output: the camera views to take along the path, and the search tree that they were
//! chosen from.

use viewcast_core::View;

/// The views to take, and the search that chose them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The views, from the start of the path to its very end.
    pub steps: Vec<Step>,
    /// The discounted sum of the steps' costs. A failed step counts as [`Cost::failure`](super::Cost::failure).
    pub cost: f64,
    /// Every node that was sampled. The first is the start.
    pub tree: Vec<TreeNode>,
    /// How many edges were scored.
    pub edges: usize,
}

/// One view of a plan.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// When to take the view, in seconds: on the path's clock if it has one, and otherwise from its start.
    pub time: f64,
    /// Metres driven by then.
    pub distance: f64,
    /// Where the rover is, and where the mast points.
    pub view: View,
    /// The undiscounted cost from the view before: 0 if there is none, and `None` if the step fails.
    pub cost: Option<f64>,
}

/// A sampled node, and the cheapest path to it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TreeNode {
    /// The node, with the cost from its parent.
    pub step: Step,
    /// The node before it on that path. It is `None` for the start, and for a node that no complete plan passes
    /// through.
    pub parent: Option<usize>,
    /// The discounted cost from the start.
    pub total_cost: Option<f64>,
}
